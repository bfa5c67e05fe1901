"""Curving boundary faces onto the zeros of functions."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.errors import InputError
from hho_mpi.mesh.curved.bends import Bends
from hho_mpi.mesh.faults import coordinates
from hho_mpi.mesh.geometry import FaceGeometry
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.tolerances import NEGLIGIBLE, round_off
from hho_mpi.mesh.vectors import norm, unit

ITERATIONS = 12  # of Newton's method
DIFFERENCE = 1e-5  # the step of a gradient's differences, over the face's diameter
PARALLEL = 0.02  # tan^2 of half the angle below which two surfaces count as one
TANGENT = 0.94  # the cosine from which a flat boundary continues a surface, and does not cut it
VERTEX_GAP, INNER_GAP = 0.25, 0.5  # the most that a point may move, over its face's diameter
FITTED_BULGE = 0.1  # and onto a fit, over its edge's length: that of an arc of 45 degrees


@dataclass(frozen=True)
class Surface:
    place: str  # for messages
    faces: Integers
    level: Callable[[Integers, Floats], Floats]  # from faces (point,) and points (point, axis)
    is_fitted: bool  # to the vertices, which therefore stay where they are
    planes: Integers = field(default_factory=lambda: np.empty(0, int))  # faces that stay flat


class Walls:
    """The boundary as constraints: a point goes onto the surfaces of the faces that it is on, and
    stays in the planes of the other boundary faces."""

    def __init__(self, bends: Bends, flat: FaceGeometry, surfaces: list[Surface]) -> None:
        self._bends, self._flat, self._surfaces = bends, flat, surfaces
        self._surface_of = np.full(bends.mesh.face_count, -1)
        for index, surface in enumerate(surfaces):
            self._surface_of[surface.faces] = index
        self._is_fitted = np.array([each.is_fitted for each in surfaces] + [True])[self._surface_of]
        self.faces = np.flatnonzero(self._surface_of >= 0)
        mesh, outer = bends.mesh, bends.mesh.boundary_faces
        self.at_vertices = _inverse(mesh.face_vertices.take(outer), outer, len(mesh.points))
        self.at_edges = _inverse(bends.face_edges.take(outer), outer, len(bends.edges))

    def bend(self) -> None:
        """Vertices first, then edges, then the insides of faces."""
        bends, mesh = self._bends, self._bends.mesh
        exact = [surface.faces for surface in self._surfaces if not surface.is_fitted]
        vertices = np.unique(
            mesh.face_vertices.take(np.concatenate([self.faces[:0], *exact])).values
        )
        touching = self.at_vertices.take(vertices)
        starts = mesh.points[vertices] + bends.vertices[vertices]
        bends.vertices[vertices] += self._moves(starts, touching, VERTEX_GAP)

        edges = np.unique(bends.face_edges.take(self.faces).values)
        starts = (np.add(*bends.edge_nodes(edges)) + bends.bulges[edges])[:, 1:-1]
        touching = self.at_edges.take(np.repeat(edges, starts.shape[1]))
        moves = self._moves(starts.reshape(-1, mesh.dimension), touching, INNER_GAP)
        lengths = norm(np.subtract(*mesh.points[bends.edges[edges].T]))
        moves = self._limited(moves.reshape(starts.shape), self.at_edges.take(edges), lengths)
        bends.bulges[edges, 1:-1] += moves

        patches = bends.face_patches.take(self.faces).values
        rows, nodes = np.nonzero(bends.inner_nodes(patches))
        starts = (bends.flat_nodes(patches) + bends.shifts(patches))[rows, nodes]
        touching = Ragged.from_table(bends.patch_faces[patches[rows], None])
        moves, faces = np.zeros_like(bends.bubbles[patches]), bends.patch_faces[patches]
        moves[rows, nodes] = self._moves(starts, touching, INNER_GAP)
        widths = self._flat.areas[faces] / self._flat.diameters[faces]
        bends.bubbles[patches] += self._limited(moves, Ragged.from_table(faces[:, None]), widths)

    def along_planes(self, shifts: Floats, touching: Ragged) -> Floats:
        """The part of `shifts` (point, node, axis) that keeps to the flat faces `touching`."""
        normals = self._flat.normals[touching.values]
        return shifts - shifts @ _range(_squares(normals, touching))

    def _limited(self, moves: Floats, touching: Ragged, lengths: Floats) -> Floats:
        """The `moves` (entity, node, axis), held within bounds and within the fits' planes, where
        only fits ask for them."""
        is_fitted = touching.reduce(np.logical_and, self._is_fitted[touching.values])
        planes = np.concatenate([surface.planes for surface in self._surfaces])
        held = self.along_planes(moves, touching.keep(np.isin(touching.values, planes)))
        most = FITTED_BULGE * lengths
        held *= (most / np.maximum(norm(held).max(axis=1), most))[:, None, None]
        held[norm(held).max(axis=1) < NEGLIGIBLE * lengths] = 0
        return np.where(is_fitted[:, None, None], held, moves)

    def _moves(self, starts: Floats, touching: Ragged, most: float) -> Floats:
        """The shortest ways from `starts` (point, axis) onto all their constraints."""
        rows, faces, moves = touching.rows, touching.values, np.zeros_like(starts)
        is_curved, widths = self._surface_of[faces] >= 0, self._flat.diameters[faces]
        for _ in range(ITERATIONS):
            gaps, normals = self._gaps(faces, (starts + moves)[rows])
            across = _range(_squares(normals * is_curved[:, None], touching))[rows]
            normals[~is_curved & (norm((across @ normals[..., None])[..., 0]) > TANGENT)] = 0
            pulls = np.zeros_like(starts)
            np.add.at(pulls, rows, normals * gaps.clip(-widths, widths)[:, None])
            inverse = np.linalg.pinv(_squares(normals, touching), PARALLEL, hermitian=True)
            steps = (inverse @ pulls[..., None])[..., 0]
            moves -= steps
            if (norm(steps)[rows] < NEGLIGIBLE / 100 * widths + round_off(starts)[rows]).all():
                break
        distances = norm(moves)[rows] + abs(gaps)
        is_far = is_curved & ~(distances <= most * widths)
        if (far := is_far & ~self._is_fitted[faces]).any():
            worst = np.flatnonzero(far)[np.argmax((distances / widths)[far])]
            raise InputError(
                f"{self._surfaces[self._surface_of[faces[worst]]].place}: the surface is far from "
                f"this boundary: near {coordinates(starts[rows[worst]])} the gap is "
                f"{distances[worst]:.3g}, and the face is {widths[worst]:.3g} wide. It must pass "
                "through all the boundary's faces, in the coordinates after mesh.scale."
            )
        moves[rows[is_far]] = 0
        noise = np.zeros(len(starts))
        np.maximum.at(noise, rows, NEGLIGIBLE * widths)
        return moves * (norm(moves) > noise + round_off(starts))[:, None]

    def _gaps(self, faces: Integers, points: Floats) -> tuple[Floats, Floats]:
        """Distances along the unit normals, to first order. A flat face only has its normal."""
        gaps, normals = np.zeros(len(faces)), self._flat.normals[faces]
        for index, surface in enumerate(self._surfaces):
            rows = np.flatnonzero(self._surface_of[faces] == index)
            own, at = faces[rows], points[rows]
            step = np.maximum(DIFFERENCE * self._flat.diameters[own], 10 * round_off(at))[:, None]
            differences = [
                surface.level(own, at + step * axis) - surface.level(own, at - step * axis)
                for axis in np.eye(points.shape[1])
            ]
            # Far from the origin, the steps that were taken are not those that were asked for.
            gradients = np.column_stack(differences) / ((at + step) - (at - step))
            normals[rows], slopes = unit(gradients), norm(gradients)
            with np.errstate(divide="ignore", invalid="ignore"):
                gaps[rows] = np.where(slopes > 0, surface.level(own, at) / slopes, np.inf)
        return gaps, normals


def _inverse(table: Ragged, faces: Integers, count: int) -> Ragged:
    """For each value of `table`, the `faces` of the rows that hold it."""
    return Ragged.from_rows(table.values, faces[table.rows], count)


def _squares(normals: Floats, touching: Ragged) -> Floats:
    """(point, axis, axis): the sum of n n^T."""
    squares = np.zeros((len(touching), normals.shape[1], normals.shape[1]))
    np.add.at(squares, touching.rows, normals[:, None] * normals[..., None])
    return squares


def _range(squares: Floats) -> Floats:
    return np.linalg.pinv(squares, PARALLEL, hermitian=True) @ squares
