"""Keeping periodic twins alike while the mesh is curved."""

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.errors import InputError
from hho_mpi.mesh.faults import coordinates
from hho_mpi.mesh.geometry import loop_geometry
from hho_mpi.mesh.loops import edges_of
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.periodic.classes import leaders
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.tolerances import JOIN
from hho_mpi.mesh.vectors import dot, norm, unit

# Of an edge's length. Two fits to the vertices of one wall differ by less, and are averaged.
WIDEST_GAP = 0.02


class TwinBends:
    """The classes of the vertices, edges and patches of a mesh, as `Bends` numbers them."""

    def __init__(self, mesh: Mesh, edges: Integers, face_edges: Ragged, patches: Ragged) -> None:
        self._mesh, self._edges, self._face_edges = mesh, edges, face_edges
        self.vertices = leaders(mesh.face_vertices, mesh.twins, len(mesh.points))
        self.edges = leaders(face_edges, mesh.twins, len(edges))
        self.patches = leaders(patches, mesh.twins, len(patches.values))

    def average(self, vertices: Floats, bulges: Floats, bubbles: Floats, is_exact: bool) -> None:
        """Give all of a class its mean shift, in place. Exact shifts must agree already."""
        if not len(self._mesh.twins):
            return
        along = np.subtract(*self._mesh.points[self._edges.T])
        turned = dot(along, along[self.edges]) < 0
        means = bulges.copy()
        means[turned] = means[turned, ::-1]
        means = _means(means, self.edges)
        means[turned] = means[turned, ::-1]
        moves = _means(vertices, self.vertices)
        gaps = np.concatenate([bulges - means, (vertices - moves)[self._edges]], axis=1)
        if is_exact:
            self._refuse_gaps(2 * gaps, along)
        vertices[:], bulges[:], bubbles[:] = moves, means, _means(bubbles, self.patches)

    def _refuse_gaps(self, gaps: Floats, along: Floats) -> None:
        """Only `gaps` (edge, node, axis) out of a side, or across its rim, change the domain."""
        mesh, faces = self._mesh, self._mesh.twins.ravel()
        sides = self._face_edges.take(faces)
        edges, gaps, tangents = sides.values, gaps[sides.values], unit(along[sides.values, None])
        normals = loop_geometry(mesh.points, mesh.face_vertices.take(faces)).normals
        walls, widths = (
            np.setdiff1d(mesh.boundary_faces, faces),
            dot(gaps, normals[sides.rows, None]),
        )
        if mesh.dimension == 2:  # the rim is a vertex, and those are an edge's last two nodes
            on_rim = np.isin(self._edges[edges], mesh.face_vertices.take(walls).values)
            widths[:, -2:][on_rim] = norm(gaps[:, -2:][on_rim])
        else:
            on_rim = np.isin(edges, self._face_edges.take(walls).values)
            widths[on_rim] = norm(gaps - dot(gaps, tangents)[..., None] * tangents)[on_rim]
        widths = abs(widths).max(axis=1)
        if (shares := widths / norm(along[edges])).max() > WIDEST_GAP:
            place = mesh.points[self._edges[edges[shares.argmax()]]].mean(axis=0)
            raise InputError(
                "the two sides of a periodic boundary are curved differently, which leaves a gap "
                f"of {widths[shares.argmax()]:.3g} near {coordinates(place)}. Give both sides, "
                "and the walls that end on them, the same `surface`, `smooth` or high-order nodes"
            )


def cut_cells(mesh: Mesh) -> Booleans:
    """(cell,): those with a face whose edge runs straight through a vertex of a periodic side."""
    on_side, loops = np.zeros(len(mesh.points), bool), mesh.face_vertices
    on_side[loops.take(mesh.twins.ravel()).values] = True
    faces = np.unique(loops.rows[on_side[loops.values]])
    near = loops.take(faces)
    starts, ends = edges_of(near)
    along = unit(mesh.points[ends] - mesh.points[starts])
    is_straight = on_side[ends] & (norm(along - along[near.following]) < JOIN)
    return np.isin(np.arange(mesh.cell_count), mesh.face_cells[faces[near.rows[is_straight]]])


def _means(values: Floats, classes: Integers) -> Floats:
    sums = np.zeros_like(values)
    np.add.at(sums, classes, values)
    return (sums[classes].T / np.bincount(classes)[classes]).T
