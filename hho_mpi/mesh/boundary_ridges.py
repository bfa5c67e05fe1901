"""The ridges of the boundary faces, with their quadrature, on any kind of mesh."""

from collections.abc import Callable
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.curved import lagrange
from hho_mpi.mesh.curved.ridge_rules import ridge_rule
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.periodic.classes import joined_ridges

RidgeRule = Callable[[Integers, int, float], tuple[Floats, Floats]]


@dataclass(frozen=True)
class BoundaryRidges:
    """An entry for each ridge of each boundary face that is not periodic, face by face.

    `rule` takes some entries, a count and an inset, and gives what `ridge_rule` does.
    """

    faces: Integers  # (entry,)
    numbers: Integers  # (entry,): the same for all on one ridge, also across a periodic side
    rule: RidgeRule


_of_cut_meshes: WeakKeyDictionary[Mesh, BoundaryRidges] = WeakKeyDictionary()


def boundary_ridges(mesh: Mesh) -> BoundaryRidges:
    if mesh.facets is None:
        return _of_loops(mesh)
    if mesh not in _of_cut_meshes:
        _of_cut_meshes[mesh] = _of_outlines(mesh)
    return _of_cut_meshes[mesh]


def _of_loops(mesh: Mesh) -> BoundaryRidges:
    outer, ridges = joined_ridges(mesh)
    faces, sides = outer[ridges.rows], np.arange(len(ridges.values)) - ridges.offsets[ridges.rows]

    def rule(entries: Integers, count: int, inset: float) -> tuple[Floats, Floats]:
        return ridge_rule(mesh, faces[entries], sides[entries], count, inset)

    return BoundaryRidges(faces, ridges.values, rule)


def _of_outlines(mesh: Mesh) -> BoundaryRidges:
    from hho_mpi.mesh.cut.outlines import find_outlines  # scipy is slow to import

    outlines = find_outlines(mesh)
    origins = mesh.points[mesh.face_vertices.firsts[outlines.faces], None]
    ends, insides = outlines.ends - origins, outlines.insides[:, None] - origins

    def rule(entries: Integers, count: int, inset: float) -> tuple[Floats, Floats]:
        (along, weights), ways = lagrange.gauss(count, 1), np.diff(ends[entries], axis=1)
        arms = ends[entries, :1] + along * ways
        return arms + inset * (insides[entries] - arms), weights[:, None] * ways

    return BoundaryRidges(outlines.faces, outlines.numbers, rule)
