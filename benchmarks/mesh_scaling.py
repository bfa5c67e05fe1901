"""Time the making and loading of meshes of about 10^5 and 10^6 cells, and print a table.

Run `.venv/bin/python benchmarks/mesh_scaling.py [CELLS ...]`.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import meshio
import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.case.model import Box, MeshFile
from hho_mpi.mesh.load import load_with_nodes

CORNERS = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]]
TETRAHEDRA = [[0, 1, 2, 6], [0, 2, 3, 6], [0, 3, 7, 6], [0, 7, 4, 6], [0, 4, 5, 6], [0, 5, 1, 6]]


def lattice(cells: float, dimension: int) -> tuple[Floats, Integers]:
    """The points and the quadrilaterals or hexahedra of a unit box."""
    side = round(cells ** (1 / dimension))
    indices = np.indices((side + 1,) * dimension).reshape(dimension, -1).T
    steps = np.array(CORNERS)[: 2**dimension, :dimension] @ (side + 1) ** np.arange(dimension)[::-1]
    points = np.pad(indices / side, [(0, 0), (0, 3 - dimension)])
    return points, np.flatnonzero((indices < side).all(axis=1))[:, None] + steps


def box(shape: str, dimension: int, cells: int, _: Path) -> Box:
    side = round(cells ** (1 / dimension))
    return Box((side,) * dimension, (0,) * dimension, (1,) * dimension, shape, (1,) * dimension)


def saved(path: Path, kind: str, points: Floats, cells: Integers) -> MeshFile:
    meshio.write_points_cells(path, points, [(kind, cells)], compression=None)
    return MeshFile(path, 1.0)


def quadrilaterals(cells: int, path: Path) -> MeshFile:
    return saved(path, "quad", *lattice(cells, 2))


def tetrahedra(cells: int, path: Path) -> MeshFile:
    points, cubes = lattice(cells / 6, 3)
    return saved(path, "tetra", points, cubes[:, TETRAHEDRA].reshape(-1, 4))


def hexahedra(jitter: float, cells: int, path: Path) -> MeshFile:
    points, cubes = lattice(cells, 3)
    points += jitter / cells ** (1 / 3) * np.random.default_rng(0).uniform(-1, 1, points.shape)
    return saved(path, "hexahedron", points, cubes)


def two_blocks(cells: int, path: Path) -> MeshFile:
    (left, coarse), (right, fine) = lattice(0.3 * cells, 3), lattice(0.7 * cells, 3)
    right[:, 0] += 1
    cubes = np.vstack([coarse, fine + len(left)])
    return saved(path, "hexahedron", np.vstack([left, right]), cubes)


SOURCES: dict[str, Callable[[int, Path], Box | MeshFile]] = {
    "box, cartesian, 3D": partial(box, "cartesian", 3),
    "box, Voronoi, 2D": partial(box, "voronoi", 2),
    "file, quadrilaterals": quadrilaterals,
    "file, tetrahedra": tetrahedra,
    "file, hexahedra": partial(hexahedra, 0),
    "file, hexahedra, all faces warped": partial(hexahedra, 0.1),
    "file, hexahedra, two non-matching blocks": two_blocks,
}


def seconds(source: Box | MeshFile) -> float:
    start = time.process_time()
    load_with_nodes(source)
    return time.process_time() - start


def main(sizes: list[int]) -> None:
    print("| mesh |", " | ".join(f"{size:,} cells" for size in sizes), "|")
    print("| --- " * (len(sizes) + 1) + "|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "mesh.vtu"
        for name, make in SOURCES.items():
            load_with_nodes(make(100, path))  # so that imports are not timed
            times = [f"{seconds(make(size, path)):.2f} s" for size in sizes]
            print(f"| {name} |", " | ".join(times), "|", flush=True)


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or [10**5, 10**6])
