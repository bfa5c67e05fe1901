"""The mesh that a case asks for."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from hho_mpi.case.model import Box, MeshFile
from hho_mpi.case.regions import Region
from hho_mpi.errors import InputError
from hho_mpi.mesh.box import box_mesh
from hho_mpi.mesh.curved.from_nodes import Nodes
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.regions import with_regions


def load_with_nodes(
    source: MeshFile | Box,
    walls: Collection[str | int] = (),
    regions: Sequence[Region] = (),
) -> tuple[Mesh, list[Nodes]]:
    """The flat mesh with its solids, and the nodes of its high-order cells, which will curve it.

    `walls` are the tags that the case's boundary sections name: inside, they are baffles.
    """
    if isinstance(source, Box):
        return with_regions(box_mesh(source), regions), []
    # These need scipy, which is slow to import.
    from hho_mpi.mesh.readers.boundary_files import with_boundary_files
    from hho_mpi.mesh.readers.detect import read_mesh
    from hho_mpi.mesh.repair.build import build_mesh
    from hho_mpi.mesh.repair.nodes import nodes_on

    raw = with_boundary_files(read_mesh(source.path), source.boundary_paths)
    with np.errstate(over="ignore", invalid="ignore"):
        points = np.asarray(raw.points, float) * source.scale
    raw = replace(raw, points=points)
    try:
        mesh = build_mesh(raw, walls, regions)
    except InputError as error:
        raise InputError(f"{source.path}: {error}") from None
    return mesh, nodes_on(mesh, raw)
