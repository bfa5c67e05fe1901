"""Quadrature in cut cells, at a cost that does not depend on the number of their facets."""

from dataclasses import astuple, dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from hho_mpi.arrays import Floats, Integers
from hho_mpi.kernels.facets import legendre_moments
from hho_mpi.mesh.facets import area_vectors
from hho_mpi.mesh.geometry import FaceGeometry, cell_surfaces, enclosed_volumes
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.vectors import dot, unit
from hho_mpi.space.face_rules import face_rule
from hho_mpi.space.facet_boxes import Boxes
from hho_mpi.space.facet_rules import recombined_rule
from hho_mpi.space.grouping import cell_faces
from hho_mpi.space.memo import Arrays, remembered
from hho_mpi.space.patches import cell_origins
from hho_mpi.space.quadrature import Rule, jacobi_rule, triangle_rule


@dataclass(frozen=True)
class CutCells:
    """Cells with the same number of faces. Points are measured from each one's origin."""

    mesh: Mesh
    geometry: FaceGeometry
    cells: Integers
    centres: Floats  # (cell, axis): the centroids
    boxes: Boxes  # measured from those

    @classmethod
    def of(cls, mesh: Mesh, geometry: FaceGeometry, cells: Integers) -> "CutCells":
        def measure(new: Integers) -> Arrays:
            _, corners, rows = cell_surfaces(mesh, new)
            centres = enclosed_volumes(corners, rows)[1]
            axes = np.tile(np.eye(3), (len(new), 1, 1))
            boxes = Boxes.tightest(axes, corners - centres[rows.rows, None], rows, turned=3)
            return centres, *astuple(boxes)

        centres, *boxes = remembered(mesh, "cell boxes", cells, measure)
        return cls(mesh, geometry, cells, centres, Boxes(*boxes))

    def fitted_rule(self, degree: int) -> Rule:
        """On a box round each cell. It is exact for polynomials, and fit for nothing else.

        With the centroid c, int_dT p (x - c) . n = int_T (3 p + (x - c) . grad p), which gives the
        moments degree by degree. A gap of round-off in dT then stays within the cell's hull.
        """
        _, corners, rows = cell_surfaces(self.mesh, self.cells)
        corners -= self.centres[rows.rows, None]
        boxes, heights = self.boxes, dot(area_vectors(corners), corners[:, 0])[:, None]
        inside, rule = boxes.coordinates(corners, rows), triangle_rule(degree)
        on_surface = legendre_moments(rows.offsets, inside, heights, degree, rule)[:, 0]
        centroids = -(boxes.axes @ boxes.centres[..., None])[..., 0] / boxes.halves
        points, weights = boxes.fitted_rule(_volume_moments(on_surface, centroids)[:, None])
        return Rule(self.centres[..., None] + points, weights[:, 0] / weights.sum(axis=2))

    def rule(self, degree: int) -> Rule:
        """For data: positive, on the cones from the centroid to the points of the faces. It is
        exact where those are flat and all in sight of it, and elsewhere serves least squares."""
        mesh, geometry, (faces, _) = self.mesh, self.geometry, cell_faces(self.mesh, self.cells)
        sides, apexes = (
            face_rule(mesh, geometry, faces, degree),
            mesh.points[cell_origins(mesh, faces)],
        )
        arms = sides.arms + (sides.origins - (apexes + self.centres)[:, None])[..., None]
        normals = np.broadcast_to(sides.normals, arms.shape).copy()
        if mesh.facets is not None and (is_uneven := mesh.uneven_faces[faces]).any():
            facets = recombined_rule(mesh, geometry.normals, faces[is_uneven], degree)[0]
            own = unit(area_vectors(mesh.points[mesh.facets.triangles[facets]])).swapaxes(1, 2)
            normals[is_uneven, :, : own.shape[2]] = own
        cones = abs((arms * normals).sum(axis=2)) * sides.rule.weights * geometry.areas[faces, None]
        radii, shares = jacobi_rule(degree // 2 + 1, 2)
        weights = (cones[..., None] * shares * radii**2).reshape(len(faces), -1)
        points = (arms.swapaxes(1, 2)[..., None] * radii).reshape(len(faces), 3, -1)
        return Rule(self.centres[..., None] + points, weights / weights.sum(axis=1, keepdims=True))


def _volume_moments(on_surface: Floats, centroids: Floats) -> Floats:
    """(cell, a, b, c): int_T L_a L_b L_c, from the integrals of that times (x - c) . n over dT."""
    count = on_surface.shape[1]
    slopes, lower_part = _legendre_slopes(count)
    x, y, z = lower_part - centroids.T[..., None, None] * slopes  # (cell, order, lower order)
    degrees, moments = np.indices((count,) * 3).sum(axis=0), np.zeros_like(on_surface)
    for degree in range(count):
        known = (x @ moments.reshape(len(x), count, -1)).reshape(moments.shape)
        known += y[:, None] @ moments + moments @ z[:, None].swapaxes(2, 3)
        moments += (degrees == degree) * (on_surface - known) / (3 + degree)
    return moments


@cache
def _legendre_slopes(count: int) -> tuple[Floats, Floats]:
    """L_n' and x L_n' - n L_n = L_(n-1)', as (n, lower order)."""
    slopes = np.zeros((count, count))
    slopes[:, : max(count - 1, 1)] = legendre.legder(np.eye(count)).T
    return slopes, np.vstack([np.zeros(count), slopes[:-1]])
