"""Meshes of every cell that can be split, and refining them at random."""

from dataclasses import replace
from itertools import product

import numpy as np
from mpi4py import MPI

from hho_mpi import simulation
from hho_mpi.case.load import load_case
from hho_mpi.distributed import domain
from hho_mpi.distributed.refinement import refine
from hho_mpi.mesh.repair.build import build_mesh
from tests.curved import mapped, mapped_box
from tests.mesh import samples
from tests.shapes import distorted, unit_mesh

DEPTHS = [0, 1e-3, 3e-3, 1e-2, 0.1, 1]
PLAIN = {
    "flow": {"viscosity": 1},
    "boundary": {"all": {"on": "rest", "type": "wall"}},
}


def mixed():
    """The unit cube in three slabs: a hexahedron, pyramids with two tetrahedra, and prisms."""
    row = samples.grid([0, 0.3, 0.7, 1], [0, 1], [0, 1])
    first, second, _ = (np.array(samples.CUBE) + 4 * slab for slab in range(3))
    bases = [*second[1:], second[0, :3], second[0, [0, 2, 3]]]
    cones = [[base, *([*edge, 16] for edge in samples.ring(base))] for base in bases]
    prisms = [
        [low, low + 1, *([a, b, b + 1, a + 1] for a, b in samples.ring(low))]
        for low in np.array([[8, 10, 14], [8, 14, 12]])
    ]
    return samples.raw_cells([*row.points, (0.5, 0.5, 0.5)], [first, *cones, *prisms])


def hanging(dimension, cells=2):
    """The unit box: one cell beside a block of finer ones."""
    lines = [np.linspace(0, 1, cells + 1)] * (dimension - 1)
    coarse = samples.grid([0, 0.5], *[[0, 1]] * (dimension - 1))
    return samples.together(coarse, samples.grid([0.5, 0.75, 1], *lines))


def nook():
    """A slab: one cube, and finer cells on two of its sides, which share an edge."""
    low, high, fine = [0, 0.5], [0.5, 1], [0, 0.25, 0.5]
    blocks = (low, low, low), (high, fine, fine), (fine, high, fine), (high, high, fine)
    return samples.together(*(samples.grid(*lines) for lines in blocks))


def layers(mapping, cells, prisms=False, order=1):
    """As `mapped_box`, of layers at the depths x = `DEPTHS`, which may be prisms along x."""

    def place(points):
        depths = np.interp(points[..., :1], np.linspace(0, 1, len(DEPTHS)), DEPTHS)
        return mapping(np.concatenate([depths, points[..., 1:]], axis=-1))

    counts = [len(DEPTHS) - 1, *cells]
    if not prisms:
        return mapped_box(place, counts, "cartesian", order)
    raw = samples.grid(*(np.linspace(0, 1, count + 1) for count in counts))
    step, ends = np.prod(np.add(cells, 1)), np.array(samples.rows_of(raw.face_vertices))[::6]
    solids = [
        [low, low + step, *([a, b, b + step, a + step] for a, b in samples.ring(low))]
        for low in ends[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3)
    ]
    raw = samples.raw_cells(raw.points, solids)
    for name, end in (("xmin", 0), ("xmax", 1)):
        raw = samples.tagged(raw, name, lambda x, *_, end=end: abs(x - end) < 1e-9)
    return mapped(build_mesh(raw), place, order)


def warped():
    """The unit cube, whose inner faces are warped and so split in two."""
    raw = samples.grid(*[[0, 0.5, 1]] * 3)
    return samples.moved(raw, lambda x: x + 0.1 * (x == 0.5).all(axis=1)[:, None] * [1, 0.6, -0.8])


MESHES = {
    **{
        f"{shape}-{dimension}": lambda dimension=dimension, shape=shape: unit_mesh(dimension, shape)
        for dimension, shape in product((2, 3), ("cartesian", "simplex"))
    },
    "voronoi-2": lambda: unit_mesh(2, "voronoi", 3),
    "hanging-2": lambda: build_mesh(hanging(2)),
    "thirds-2": lambda: build_mesh(hanging(2, 3)),
    "hanging-3": lambda: build_mesh(hanging(3)),
    "nook-3": lambda: build_mesh(nook()),
    "mixed-3": lambda: build_mesh(mixed()),
    "warped-3": lambda: build_mesh(warped()),
    "tapered-3": lambda: distorted(unit_mesh(3, "cartesian")),
    "thirds-3": lambda: build_mesh(hanging(3, 3)),
    "nonconvex-3": lambda: unit_mesh(3, "nonconvex"),
}


def plain(mesh):
    """The mesh within one wall, and its case."""
    boundaries = np.where(mesh.face_cells.min(axis=1) < 0, 0, -1)
    case = load_case({**PLAIN, "mesh": {"cells": [1] * mesh.dimension}})
    return domain.WholeMesh(replace(mesh, notes=()), boundaries), case


def read(case):
    case = load_case(case)
    return domain.read_mesh(case, MPI.COMM_SELF), case


def at_random(whole, case, rounds, marks=2, seed=0):
    generator = np.random.default_rng(seed)
    for _ in range(rounds):
        marked = np.zeros(whole.mesh.cell_count, bool)
        marked[generator.integers(len(marked), size=marks)] = True
        whole, _ = refine(whole, marked, case)
    return whole


def uniformly(whole, case, rounds):
    for _ in range(rounds):
        whole, _ = refine(whole, np.ones(whole.mesh.cell_count, bool), case)
    return whole


def use(monkeypatch, whole):
    """Make this every case's mesh."""
    monkeypatch.setattr(simulation, "read_mesh", lambda *_: whole)
