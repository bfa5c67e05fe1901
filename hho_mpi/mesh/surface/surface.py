"""The closed surface round the fluid."""

from dataclasses import dataclass
from functools import cached_property

import manifold3d
import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.facets import area_vectors
from hho_mpi.mesh.mesh import Tag


@dataclass(frozen=True, eq=False)
class Surface:
    """Each edge joins two triangles, no two triangles cross, and the normals leave the fluid."""

    points: Floats  # (vertex, axis)
    triangles: Integers  # (triangle, corner)
    tags: tuple[Tag, ...]  # their faces are triangles
    on_box: Booleans  # (triangle,): on a side of the case's box
    notes: tuple[str, ...] = ()  # what mending changed

    @cached_property
    def area_vectors(self) -> Floats:
        return area_vectors(self.points[self.triangles])

    @cached_property
    def solid(self) -> manifold3d.Manifold:
        """The fluid. Its faces' ids are the triangles' numbers."""
        return solid_of(self.points, self.triangles, np.arange(len(self.triangles)))

    def contains(self, points: Floats) -> Booleans:
        """(point,): whether it is in the fluid."""
        return np.array(self.solid.winding_number(np.ascontiguousarray(points)), int) != 0


def solid_of(points: Floats, triangles: Integers, ids: Integers) -> manifold3d.Manifold:
    """Whatever is cut from a triangle keeps that one's id (triangle,), as its `face_id`."""
    mesh = manifold3d.Mesh64(
        np.ascontiguousarray(points, float),
        np.ascontiguousarray(triangles, np.uint64),
        face_id=np.ascontiguousarray(ids, np.uint64),
    )
    return manifold3d.Manifold(mesh)


def triangles_of(solid: manifold3d.Manifold) -> tuple[Floats, Integers, Integers]:
    """The points, triangles and ids, as `solid_of` takes them."""
    mesh = solid.to_mesh64()
    points = np.array(mesh.vert_properties)[:, :3]
    return points, np.array(mesh.tri_verts, np.int64), np.array(mesh.face_id, np.int64)
