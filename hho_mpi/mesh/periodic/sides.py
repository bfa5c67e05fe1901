"""The two sides of a periodic boundary, and which of their vertices and faces correspond."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.curved.ridges import outward_signs
from hho_mpi.mesh.geometry import FaceGeometry, loop_geometry
from hho_mpi.mesh.loops import fingerprints, look_up, reverse
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.repair.points import merging_reach


@dataclass(frozen=True)
class Side:
    mesh: Mesh
    faces: Integers

    @cached_property
    def loops(self) -> Ragged:
        """Turned so that the normals leave the mesh."""
        inward = outward_signs(self.mesh, self.faces) < 0
        return reverse(self.mesh.face_vertices.take(self.faces), inward)

    @cached_property
    def vertices(self) -> Integers:
        return np.unique(self.loops.values)

    @cached_property
    def geometry(self) -> FaceGeometry:
        return loop_geometry(self.mesh.points, self.loops)

    @property
    def centroid(self) -> Floats:
        return np.average(self.geometry.centres, axis=0, weights=self.geometry.areas)


def common_vertices(first: Side, second: Side, period: Floats) -> Integers:
    """(pair, side): the vertices that the translation by `period` would merge."""
    points = first.mesh.points
    distances, nearest = KDTree(points[first.vertices] + period).query(points[second.vertices])
    pairs = np.column_stack([first.vertices[nearest], second.vertices])
    reach = merging_reach(points, Ragged.stack([first.loops, second.loops]))
    return pairs[distances <= reach[pairs].min(axis=1)]


def renumbering(count: int, pairs: Integers) -> Integers:
    """(vertex,): the second of its pair, or else a number of its own from `count` on."""
    numbers = count + np.arange(count)
    numbers[pairs[:, 0]] = pairs[:, 1]
    return numbers


def twin_faces(first: Side, second: Side, pairs: Integers) -> Integers | None:
    """(pair, side), if the `pairs` of vertices take each face to one that looks the other way."""
    moved = first.loops.renumber(renumbering(len(first.mesh.points), pairs))
    (keys, senses), (other_keys, other_senses) = fingerprints(moved), fingerprints(second.loops)
    found = look_up(other_keys, keys)
    is_one_to_one = np.array_equal(np.sort(found), np.arange(len(second.faces)))
    if not is_one_to_one or (senses == other_senses[found]).any():
        return None
    return np.column_stack([first.faces, second.faces[found]])
