"""The boundary with its pressure and shear stress, sampled for pictures, tables and ParaView."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.case.conditions import Boundary
from hho_mpi.case.model import Case
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.distributed.domain import Domain
from hho_mpi.distributed.solution import Solution
from hho_mpi.figures.outlines import outlines
from hho_mpi.figures.stresses import Samples, boundary_stresses, gauss_count, to_nodes
from hho_mpi.mesh.curved import lagrange, sheets
from hho_mpi.mesh.curved.ridges import outward_signs
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.vectors import dot, norm, wedge
from hho_mpi.runtime.local_work import local_work
from hho_mpi.subcells.lattices import simplex_lattice

SEGMENTS = 4  # of a face in 2D, for each degree of the velocity
FEWEST_IF_CURVED = 3  # divisions of a face


@dataclass(frozen=True)
class Chain:
    """A connected piece of a boundary in 2D, with the fluid on its left. A closed one starts at
    its vertex of least x. Where two faces meet there are two points, so that jumps show."""

    s: Floats  # (point,): the arc length, which goes on from the boundary's chain before
    points: Floats  # (point, axis)
    pressure: Floats  # (point,)
    shear_stress: Floats  # (point,): positive if the fluid drags the wall towards a greater s


@dataclass(frozen=True)
class Walls:
    """All the boundaries, of any type. The points are on the true faces, which share none."""

    boundaries: tuple[Boundary, ...]
    points: Floats  # (point, axis)
    pressure: Floats  # (point,)
    shear_stress: Floats  # (point, axis): of the fluid on the boundary
    facets: Integers  # (facet, corner): segments or triangles, whose normal leaves the fluid
    facet_boundaries: Integers  # (facet,): the index in `boundaries`
    chains: tuple[tuple[Chain, ...], ...]  # of each boundary; none in 3D


@dataclass(frozen=True)
class _Lattices:
    """Patches of one shape, with the same points on each."""

    faces: Integers  # (patch,): in the whole mesh
    values: Floats  # (patch, point, column): the point, its pressure and its shear stress
    facets: Integers  # (facet, corner): in a patch, turning as its face does
    along: Floats  # (patch, point, 2): in 2D, a chain's s and shear stress; else empty


def sample_walls(case: Case, discretisation: Discretisation, solution: Solution) -> Walls | None:
    """The walls on rank 0, and None on the others. Collective."""
    domain = solution.domain
    samples = boundary_stresses(case.boundaries, discretisation, solution).samples
    with local_work(domain.comm):
        mine = [_lattices(case, solution, samples, is_simplex) for is_simplex in (True, False)]
    parts = domain.comm.gather(mine)
    with local_work(domain.comm):
        if parts is None:
            return None
        return _assemble(case, domain, [_joined(shape) for shape in zip(*parts, strict=True)])


def _lattices(case: Case, solution: Solution, samples: Samples, is_simplex: bool) -> _Lattices:
    domain, space = solution.domain, solution.space
    size, count, chosen = space.dimension - 1, gauss_count(space), samples.is_simplex == is_simplex
    faces, normals = samples.faces[chosen], samples.normals[chosen]
    divisions = space.degrees.higher * (SEGMENTS if size == 1 else 1)
    if any(kind.bending.order > 1 for kind in domain.statistics.kinds):
        divisions = max(divisions, FEWEST_IF_CURVED)
    places, facets = _lattice(size, divisions, is_simplex)

    traction = samples.traction[chosen]
    slips = np.array([boundary.slides for boundary in case.boundaries])
    shear = traction - dot(traction, normals)[..., None] * normals
    shear[slips[domain.face_boundaries[faces]]] = 0
    columns = [samples.points[chosen], samples.pressure[chosen, :, None], shear]
    interpolation = lagrange.shapes(count - 1, places) @ to_nodes(count, size)
    values, along = interpolation @ np.concatenate(columns, axis=2), np.empty((len(faces), 0, 2))
    if size == 1:
        lengths = _arc_lengths(to_nodes(count, size) @ samples.points[chosen], divisions)
        along = np.stack([lengths, wedge(normals, shear) @ interpolation.T], axis=2)
    return _Lattices(domain.face_ids[faces], values, facets, along)


@cache
def _lattice(size: int, divisions: int, is_simplex: bool) -> tuple[Floats, Integers]:
    """Evenly spaced places (point, parameter) of a patch, and its facets (facet, corner)."""
    if is_simplex or size == 1:
        lattice = simplex_lattice(size, divisions)
        places = lattice.weights[:, 1:] / divisions
        if size == 2:  # the patch's first parameter runs across what its second leaves
            places[:, 0] /= np.where(places[:, 1] < 1, 1 - places[:, 1], 1)
        return places, lattice.cells
    row = divisions + 1
    firsts = np.arange(row**2).reshape(row, row)[:-1, :-1].reshape(-1, 1, 1)
    facets = firsts + np.array([[0, row, row + 1], [0, row + 1, 1]])
    return np.indices((row, row)).reshape(2, -1).T / divisions, facets.reshape(-1, 3)


def _arc_lengths(nodes: Floats, divisions: int) -> Floats:
    """(patch, point): from the start of each curve (patch, node, axis)."""
    within, weights = lagrange.gauss(3, 1)
    places = (np.arange(divisions)[:, None, None] + within).reshape(-1, 1) / divisions
    speeds = norm(sheets.at(nodes - nodes[:, :1], places, 0)).reshape(-1, divisions, len(weights))
    return np.pad((speeds @ weights).cumsum(axis=1) / divisions, [(0, 0), (1, 0)])


def _joined(parts: tuple[_Lattices, ...]) -> _Lattices:
    """In the order of the faces, whatever the partition."""
    faces = np.concatenate([part.faces for part in parts])
    order = np.argsort(faces, kind="stable")
    values = np.concatenate([part.values for part in parts])[order]
    along = np.concatenate([part.along for part in parts])[order]
    return _Lattices(faces[order], values, parts[0].facets, along)


def _assemble(case: Case, domain: Domain, shapes: list[_Lattices]) -> Walls:
    assert domain.whole is not None
    mesh, boundary_indices, dimension = (
        domain.whole.mesh,
        domain.whole.face_boundaries,
        domain.mesh.dimension,
    )
    facets, owners, start = [], [], 0
    for shape in shapes:
        count, points, _ = shape.values.shape
        inward = outward_signs(mesh, shape.faces)[:, None, None] < 0
        turned = np.where(inward, shape.facets[:, ::-1], shape.facets)
        facets.append(
            (start + points * np.arange(count)[:, None, None] + turned).reshape(-1, dimension)
        )
        owners.append(np.repeat(boundary_indices[shape.faces], len(shape.facets)))
        start += count * points
    values = np.concatenate([shape.values.reshape(-1, 2 * dimension + 1) for shape in shapes])
    chains: list[list[Chain]] = [[] for _ in case.boundaries]
    for rows in outlines(mesh, shapes[0].faces, boundary_indices) if dimension == 2 else ():
        before = chains[boundary_indices[shapes[0].faces[rows[0]]]]
        before.append(_chain(mesh, shapes[0], rows, before[-1].s[-1] if before else 0.0))
    return Walls(
        boundaries=case.boundaries,
        points=values[:, :dimension],
        pressure=values[:, dimension],
        shear_stress=values[:, dimension + 1 :],
        facets=np.concatenate(facets),
        facet_boundaries=np.concatenate(owners),
        chains=tuple(map(tuple, chains)),
    )


def _chain(mesh: Mesh, segments: _Lattices, rows: Integers, start: float) -> Chain:
    """From some rows of the segments, which follow one another."""
    table = np.concatenate([segments.values[rows, :, :3], segments.along[rows]], axis=2)
    backward = outward_signs(mesh, segments.faces[rows]) < 0
    table[backward] = table[backward, ::-1]
    steps = abs(np.diff(table[..., 3], axis=1, prepend=table[:, :1, 3]))
    table = table.reshape(-1, table.shape[2])
    return Chain(start + steps.cumsum(), table[:, :2], table[:, 2], table[:, 4])
