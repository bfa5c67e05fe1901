"""A curved cell as cones over the patches of its faces.

Straight cones would leave a thin cell that bends. So the flat cell's cones are moved by D, a
polynomial fitted to the shifts d of its faces: at the share r of the way from the centre to the
point y of a face, x = flat + D(flat) + r (d(y) - D(y)).

Even so, the cones of a thin cell with warped faces may fold. If it has a standard shape, it is then
one patch instead.
"""

from functools import cached_property

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.curved import lagrange, sheets
from hho_mpi.mesh.curved.jacobians import jacobians
from hho_mpi.mesh.curved.sheets import Sheets
from hho_mpi.mesh.curved.standard import is_standard, standard_nodes
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.vectors import norm

HIGHEST_DEGREE = 4  # of D
RIDGE = 1e-3  # the weight of D's gradient, against its misfit over the cell's thickness
BATCH = 256  # cells


class Cones:
    """Of some cells, each measured from its `origins` (cell, axis)."""

    def __init__(self, mesh: Mesh, cells: Integers, origins: Floats) -> None:
        assert mesh.curvature is not None
        self._order, self._mesh = mesh.curvature.order, mesh
        self._cells, self._origins = cells, origins
        sides = mesh.cell_faces.entries(cells)
        patches = sheets.all_patches(mesh, mesh.cell_faces.values[sides.values])
        of_cells = Ragged(patches.offsets[sides.offsets], patches.values)
        width = of_cells.sizes.max()
        chosen = of_cells.padded_entries(np.arange(len(cells)), width)
        entries = sides.values[patches.rows[chosen]]
        self._signs = mesh.signs[entries] * (np.arange(width) < of_cells.sizes[:, None])
        self.faces = mesh.cell_faces.values[entries]  # (cell, cone)
        self.bases = Sheets.of(mesh, self.faces, patches.values[chosen], origins[:, None])
        self._fit()

    def nodes(self) -> tuple[Floats, Floats]:
        """(cell, patch, node, axis) of the flat cells, and of the curved ones."""
        return self._cover[:2]

    @property
    def signs(self) -> Integers:
        """(cell, patch): 1, -1, or 0 for padding."""
        return self._cover[2]

    @property
    def is_single(self) -> Booleans:
        """(cell,): those that are one sound patch."""
        return abs(self.signs).sum(axis=1) == 1

    @cached_property
    def _cover(self) -> tuple[Floats, Floats, Integers]:
        (flat, curved), signs, dimension = self._cones(), self._signs.copy(), self._mesh.dimension
        rows, patches = self._single_patches(curved)
        corners = lagrange.shapes(self._order, lagrange.lattice(1, dimension)) @ patches
        flat[rows, 0] = lagrange.shapes(1, lagrange.lattice(self._order, dimension)) @ corners
        curved[rows, 0], signs[rows] = patches, np.arange(signs.shape[1]) == 0
        return flat, curved, signs

    def _cones(self) -> tuple[Floats, Floats]:
        """(cell, cone, node, axis) of the flat cones, and of the curved ones."""
        shares = lagrange.lobatto(self._order)[:, None, None]
        centres, bases = self._centres[:, None, None], self.bases.flat[:, :, None]
        flat = centres + shares * (bases - centres)
        misfits = self.bases.shifts - self._smooth(self.bases.flat)
        curved = flat + self._smooth(flat) + shares * misfits[:, :, None]
        shape = (*self._signs.shape, -1, flat.shape[-1])
        return flat.reshape(shape), curved.reshape(shape)

    def _single_patches(self, cones: Floats) -> tuple[Integers, Floats]:
        """The cells whose curved `cones` fold while one patch does not, and its nodes."""
        rows = np.flatnonzero(is_standard(self._mesh, self._cells) & (self._order > 1))
        rows = rows[
            (self._signs[rows, :, None] * jacobians(cones[rows], self._order + 2) < 0).any(
                axis=(1, 2)
            )
        ]
        if not len(rows):
            return rows, cones[rows, 0]
        nodes = standard_nodes(self._mesh, self._cells[rows], self._origins[rows])
        is_sound = (jacobians(nodes, 2 * self._order + 2) > 0).all(axis=1)
        return rows[is_sound], nodes[is_sound]

    def shifts(self, rows: Integers, points: Floats) -> Floats:
        """How curving moves points (point, axis) of the flat cells `rows`. The misfit of the
        nearest face fades with the distance from it, so points of faces stay on them."""
        pairs, cones = np.nonzero(self._signs[rows])
        corners = lagrange.shapes(self._order, lagrange.lattice(1, points.shape[1] - 1))
        flat = (corners @ self.bases.flat)[rows[pairs], cones]
        places = sheets.nearest_places(flat, points[pairs])
        feet = sheets.at(flat, places)
        distances = norm(feet[:, 0] - points[pairs])
        best = sheets.least_in_groups(pairs, distances)
        on_faces = sheets.at(self.bases.shifts[rows, cones[best]], places[best])
        misfits = (on_faces - self._smooth(feet[best], rows))[:, 0]
        fading = np.maximum(1 - distances[best] / self._thicknesses[rows], 0)
        return self._smooth(points[:, None], rows)[:, 0] + fading[:, None] * misfits

    def _fit(self) -> None:
        """Least squares on the nodes of the faces, in axes that make the flat cell round."""
        count, _, nodes, dimension = self.bases.flat.shape
        points, shifts = (
            a.reshape(count, -1, dimension) for a in (self.bases.flat, self.bases.shifts)
        )
        weights = np.repeat(abs(self._signs), nodes, axis=1)[:, None].astype(float)
        weights /= weights.sum(axis=2, keepdims=True)
        self._centres = weights @ points
        arms = points - self._centres
        variances, axes = np.linalg.eigh(arms.swapaxes(1, 2) * weights @ arms)
        variances = np.maximum(variances, 1e-14 * variances[:, -1:])
        self._thicknesses, self._axes = np.sqrt(variances[:, 0]), axes / np.sqrt(variances)[:, None]
        features = self._features(points, slice(None))
        tests = features.swapaxes(1, 2) * weights
        powers = lagrange.powers(min(self._order, HIGHEST_DEGREE), dimension)
        steepness = variances[:, :1] / variances @ powers.T**2
        normal = tests @ features + RIDGE * steepness[..., None] * np.eye(len(powers))
        self._coefficients = np.linalg.solve(normal, tests @ shifts)

    def _features(self, points: Floats, rows: Integers | slice) -> Floats:
        rounded = (points - self._centres[rows]) @ self._axes[rows]
        return lagrange.monomials(rounded, min(self._order, HIGHEST_DEGREE))

    def _smooth(self, points: Floats, rows: Integers | slice = slice(None)) -> Floats:
        """D at points (cell, ..., axis)."""
        listed = points.reshape(len(points), -1, points.shape[-1])
        return (self._features(listed, rows) @ self._coefficients[rows]).reshape(points.shape)


def first_vertices(mesh: Mesh, cells: Integers) -> Floats:
    """(cell, axis): a point of each cell to measure from."""
    faces = mesh.cell_faces.values[mesh.cell_faces.offsets[cells]]
    return mesh.points[mesh.face_vertices.values[mesh.face_vertices.offsets[faces]]]


def curved_points(mesh: Mesh, cells: Integers, points: Floats) -> Floats:
    """Where curving takes `points` (point, axis) of the flat `cells` (point,)."""
    if mesh.curvature is None or mesh.curvature.order == 1:
        return points
    points, moving = points.copy(), np.flatnonzero(mesh.curved_cells[cells])
    moving = moving[np.argsort(cells[moving], kind="stable")]
    for start in range(0, len(moving), 32 * BATCH):
        some = moving[start : start + 32 * BATCH]
        holders, rows = np.unique(cells[some], return_inverse=True)
        origins = first_vertices(mesh, holders)
        points[some] += Cones(mesh, holders, origins).shifts(rows, points[some] - origins[rows])
    return points
