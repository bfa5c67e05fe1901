"""What a plane meets of a mesh: its cells, and the outline of its true boundary."""

from dataclasses import dataclass, replace

import numpy as np

from hho_mpi.arrays import Booleans, Floats
from hho_mpi.mesh.curved.ridges import outward_signs
from hho_mpi.mesh.curved.sheets import largest_shifts
from hho_mpi.mesh.cut_locate import face_triangles, vertices_by_face
from hho_mpi.mesh.geometry import loop_geometry
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.vectors import cross, dot, unit
from hho_mpi.pictures.views.plane import Plane
from hho_mpi.subcells.facets import curved_facets, outward_facets

NUDGE = 1e-6 * np.e  # of the mesh's depth: a plane moves inwards, off any vertices and faces in it


@dataclass(frozen=True)
class Cut:
    plane: Plane  # nudged
    outline: Floats  # (segment, end, across and up): the fluid is on the same side of each
    normals: Floats  # (segment, axis): of the boundary; none in 2D
    depth: float  # of the mesh, along the normal


class Cutter:
    def __init__(self, mesh: Mesh) -> None:
        self.mesh, self._bulges = mesh, largest_shifts(mesh)
        self._vertices = vertices_by_face(mesh, np.arange(mesh.face_count))

    def spans(self, direction: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest height of each cell along a direction."""
        faces = self.mesh.cell_faces
        low, high = (heights[faces.values] for heights in self._face_spans(direction))
        return faces.reduce(np.minimum, low), faces.reduce(np.maximum, high)

    def meets(self, plane: Plane) -> Booleans:
        """(cell,): those that the plane may pass through."""
        if self.mesh.dimension == 2:
            return np.ones(self.mesh.cell_count, bool)
        (low, high), level = self.spans(plane.normal), dot(plane.origin, plane.normal)
        return (low <= level) & (level <= high)

    def nudged(self, plane: Plane) -> Plane:
        heights = plane.heights(self.mesh.points)
        side = 1 if heights.max() > -0.9 * heights.min() else -1
        return replace(plane, origin=plane.origin + side * NUDGE * np.ptp(heights) * plane.normal)

    def cut(self, plane: Plane, cells: Booleans | None = None) -> Cut:
        """Of a whole mesh. Some `cells` leave out the other parts that the plane cuts."""
        mesh = self.mesh
        chosen = mesh.face_cells.min(axis=1) < 0
        if mesh.dimension == 2:
            return Cut(plane, plane.flat(self._facets(chosen)), np.empty((0, 2)), np.inf)
        plane = self.nudged(plane)
        (low, high), level = self._face_spans(plane.normal), dot(plane.origin, plane.normal)
        chosen &= (low <= level) & (level <= high)
        if cells is not None:
            chosen &= cells[mesh.face_cells.max(axis=1)]
        return Cut(plane, *_cut_triangles(self._facets(chosen), plane), high.max() - low.min())

    def _face_spans(self, direction: Floats) -> tuple[Floats, Floats]:
        loops = self._vertices
        heights = dot(self.mesh.points, direction)[loops.values]
        low, high = loops.reduce(np.minimum, heights), loops.reduce(np.maximum, heights)
        return low - self._bulges, high + self._bulges

    def _facets(self, chosen: Booleans) -> Floats:
        """(facet, corner, axis) of some boundary faces."""
        mesh, faces = self.mesh, np.flatnonzero(chosen)
        if mesh.facets is not None:
            triangles, owners = face_triangles(mesh, faces)
            is_inward = outward_signs(mesh, faces)[owners, None] < 0
            return mesh.points[np.where(is_inward, triangles[:, ::-1], triangles)]
        entries = np.flatnonzero(chosen[mesh.cell_faces.values])
        normals = np.zeros((mesh.face_count, mesh.dimension))
        normals[faces] = loop_geometry(mesh.points, mesh.face_vertices.take(faces)).normals
        is_curved = mesh.curved_faces[mesh.cell_faces.values[entries]]
        flat = mesh.points[outward_facets(mesh, normals, entries[~is_curved])[0]]
        return np.concatenate([flat, curved_facets(mesh, entries[is_curved])])


def _cut_triangles(triangles: Floats, plane: Plane) -> tuple[Floats, Floats]:
    """The segments from where each triangle's edges rise through the plane to where they fall,
    and the normals of those triangles."""
    heights = plane.heights(triangles)
    next_heights, next_corners = (np.roll(each, -1, axis=1) for each in (heights, triangles))
    rises = (next_heights > 0).astype(int) - (heights > 0)
    ends = []
    for crossing in (rises > 0, rises < 0):
        shares = heights[crossing] / (heights - next_heights)[crossing]
        ends.append(triangles[crossing] + shares[:, None] * (next_corners - triangles)[crossing])
    first, second, third = triangles[rises.any(axis=1)].swapaxes(0, 1)
    return plane.flat(np.stack(ends, axis=1)), unit(cross(second - first, third - first))
