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
from hho_mpi.figures.boundary_patches import spans
from hho_mpi.figures.outlines import outlines
from hho_mpi.figures.stresses import boundary_stresses
from hho_mpi.figures.tiles import Tiles
from hho_mpi.figures.tractions import Samples
from hho_mpi.mesh.curved import lagrange, sheets
from hho_mpi.mesh.curved.ridges import outward_signs
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.vectors import norm, wedge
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


def sample_walls(case: Case, discretisation: Discretisation, solution: Solution) -> Walls | None:
    """The walls on rank 0, and None on the others. Collective."""
    domain = solution.domain
    every = boundary_stresses(case.boundaries, discretisation, solution).samples
    with local_work(domain.comm):
        mine = [_of_loops(solution, each) for each in every if not each.patches.rule.on_facets]
        if on_facets := [each for each in every if each.patches.rule.on_facets]:
            mine.append(_of_facets(solution, on_facets))
        outward = [each.outward(domain.mesh, domain.face_ids) for each in mine]
    parts = domain.comm.gather(outward)
    with local_work(domain.comm):
        if parts is None:
            return None
        return _assemble(case, domain, Tiles.stack([each for part in parts for each in part]))


def _of_loops(solution: Solution, samples: Samples) -> Tiles:
    """In 2D there are two more columns: the arc length, and a chain's shear stress."""
    patches, rule = samples.patches, samples.patches.rule
    divisions = solution.space.degrees.higher * (SEGMENTS if rule.size == 1 else 1)
    if any(kind.bending.order > 1 for kind in solution.domain.statistics.kinds):
        divisions = max(divisions, FEWEST_IF_CURVED)
    shear, parts = samples.shear, []
    columns = np.concatenate([samples.points, samples.pressure[..., None], shear], axis=2)
    for is_simplex in np.unique(patches.is_simplex).tolist():
        chosen = patches.is_simplex == is_simplex
        places, facets = _lattice(rule.size, divisions, is_simplex)
        values = rule.interpolation(places) @ columns[chosen]
        if rule.size == 1:
            along = wedge(samples.normals, shear) @ rule.interpolation(places).T
            values = np.dstack([values, _arc_lengths(patches.nodes, divisions), along])
        parts.append(Tiles.of_lattices(patches.faces[chosen], values, facets))
    return Tiles.stack(parts)


def _of_facets(solution: Solution, every: list[Samples]) -> Tiles:
    """A facet is divided as finely as a face of its length would be. Whole ones share points."""
    space, divided, whole, vertices = solution.space, list[Tiles](), list[Tiles](), []
    for samples in every:
        faces, corners = samples.patches.faces, samples.patches.corners
        shares = spans(space, faces, corners[:, :3]).clip(max=1)
        divisions = np.rint(space.degrees.higher * shares).astype(int).clip(min=1)
        columns = np.concatenate([samples.pressure[..., None], samples.shear], axis=2)
        for count in np.unique(divisions).tolist():
            chosen, (places, facets) = divisions == count, _lattice(2, count, True)
            weights, fields = lagrange.shapes(1, places), samples.patches.rule.interpolation(places)
            values = np.dstack(
                [weights @ space.mesh.points[corners[chosen]], fields @ columns[chosen]]
            )
            (whole if count == 1 else divided).append(
                Tiles.of_lattices(faces[chosen], values, facets)
            )
            if count == 1:
                vertices.append(corners[chosen][:, weights.argmax(axis=1)].ravel())
    if whole:
        divided.append(Tiles.stack(whole).welded(np.concatenate(vertices)))
    return Tiles.stack(divided)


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


def _assemble(case: Case, domain: Domain, tiles: Tiles) -> Walls:
    assert domain.whole is not None
    mesh, boundary_indices, tiles = (
        domain.whole.mesh,
        domain.whole.face_boundaries,
        tiles.in_order(),
    )
    chains: list[list[Chain]] = [[] for _ in case.boundaries]
    if (dimension := mesh.dimension) == 2:
        faces = np.unique(tiles.faces)
        segments = tiles.values.reshape(len(faces), -1, tiles.values.shape[1])
        for rows in outlines(mesh, faces, boundary_indices):
            before = chains[boundary_indices[faces[rows[0]]]]
            start = before[-1].s[-1] if before else 0.0
            before.append(_chain(mesh, faces[rows], segments[rows], start))
    return Walls(
        boundaries=case.boundaries,
        points=tiles.values[:, :dimension],
        pressure=tiles.values[:, dimension],
        shear_stress=tiles.values[:, dimension + 1 : 2 * dimension + 1],
        facets=tiles.facets,
        facet_boundaries=boundary_indices[tiles.faces[tiles.facets[:, 0]]],
        chains=tuple(map(tuple, chains)),
    )


def _chain(mesh: Mesh, faces: Integers, table: Floats, start: float) -> Chain:
    """From the values (face, point, column) of faces that follow one another."""
    backward = outward_signs(mesh, faces) < 0
    table[backward] = table[backward, ::-1]
    steps = abs(np.diff(table[..., 5], axis=1, prepend=table[:, :1, 5]))
    table = table.reshape(-1, table.shape[2])
    return Chain(start + steps.cumsum(), table[:, :2], table[:, 2], table[:, 6])
