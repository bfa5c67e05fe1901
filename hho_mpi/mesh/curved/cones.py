"""A curved cell as cones over the patches of its faces.

Straight cones would leave a thin cell that bends. So the flat cell's cones are moved by D, a
polynomial fitted to the shifts d of its faces: at the share r of the way from the centre to the
point y of a face, x = flat + D(flat) + r (d(y) - D(y)).
"""

from functools import cache
from itertools import product

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.curved import lagrange, sheets
from hho_mpi.mesh.curved.sheets import Sheets
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.vectors import norm

HIGHEST_DEGREE = 4  # of D
RIDGE = 1e-3  # the weight of D's gradient, against its misfit over the cell's thickness
SQUEEZE = 0.02  # a cell that is squeezed to less than this share somewhere counts as inverted
FOLD = 0.05  # and so does one that was cut at a periodic side, if this share of it is
BATCH = 256  # cells


class Cones:
    """Of some cells, each measured from its `origins` (cell, axis)."""

    def __init__(self, mesh: Mesh, cells: Integers, origins: Floats) -> None:
        assert mesh.curvature is not None
        self._order = mesh.curvature.order
        sides = mesh.cell_faces.entries(cells)
        patches = sheets.all_patches(mesh, mesh.cell_faces.values[sides.values])
        of_cells = Ragged(patches.offsets[sides.offsets], patches.values)
        width = of_cells.sizes.max()
        chosen = of_cells.padded_entries(np.arange(len(cells)), width)
        entries = sides.values[patches.rows[chosen]]
        self.signs = mesh.signs[entries] * (np.arange(width) < of_cells.sizes[:, None])
        self.faces = mesh.cell_faces.values[entries]  # (cell, cone)
        self.bases = Sheets.of(mesh, self.faces, patches.values[chosen], origins[:, None])
        self._fit()

    def nodes(self) -> tuple[Floats, Floats]:
        """(cell, cone, node, axis) of the flat cones, and of the curved ones."""
        shares = lagrange.lobatto(self._order)[:, None, None]
        centres, bases = self._centres[:, None, None], self.bases.flat[:, :, None]
        flat = centres + shares * (bases - centres)
        misfits = self.bases.shifts - self._smooth(self.bases.flat)
        curved = flat + self._smooth(flat) + shares * misfits[:, :, None]
        shape = (*self.signs.shape, -1, flat.shape[-1])
        return flat.reshape(shape), curved.reshape(shape)

    def inverted(self, is_cut: Booleans) -> Booleans:
        """(cell,): whether curving turns some part of it inside out.

        One that `is_cut` (cell,) has slivers among its cones, which fold however sound it is. The
        signed rule allows for that, so it is judged by how much of it folds.
        """
        places, weights = lagrange.gauss(self._order + 2, self._centres.shape[-1])
        slopes = lagrange.slopes(self._order, places)
        flat, curved = (
            np.linalg.det(np.einsum("jpn,cfni->cfpij", slopes, nodes, optimize=True))
            for nodes in self.nodes()
        )
        means = abs(flat).mean(axis=2, keepdims=True)
        counts = (self.signs != 0)[..., None] & (means > 0.01 * means.max(axis=1, keepdims=True))
        folds = counts & (curved * flat < SQUEEZE * flat**2)
        folded, whole = (
            each @ weights * abs(self.signs) for each in (abs(curved) * folds, abs(flat))
        )
        return np.where(
            is_cut, folded.sum(axis=1) > FOLD * whole.sum(axis=1), folds.any(axis=(1, 2))
        )

    def shifts(self, rows: Integers, points: Floats) -> Floats:
        """How curving moves points (point, axis) of the flat cells `rows`. The misfit of the
        nearest face fades with the distance from it, so points of faces stay on them."""
        pairs, cones = np.nonzero(self.signs[rows])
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
        weights = np.repeat(abs(self.signs), nodes, axis=1)[:, None].astype(float)
        weights /= weights.sum(axis=2, keepdims=True)
        self._centres = weights @ points
        arms = points - self._centres
        variances, axes = np.linalg.eigh(arms.swapaxes(1, 2) * weights @ arms)
        self._thicknesses, self._axes = np.sqrt(variances[:, 0]), axes / np.sqrt(variances)[:, None]
        features = self._features(points, slice(None))
        tests = features.swapaxes(1, 2) * weights
        powers = _powers(min(self._order, HIGHEST_DEGREE), dimension)
        steepness = variances[:, :1] / variances @ powers.T**2
        normal = tests @ features + RIDGE * steepness[..., None] * np.eye(len(powers))
        self._coefficients = np.linalg.solve(normal, tests @ shifts)

    def _features(self, points: Floats, rows: Integers | slice) -> Floats:
        rounded = (points - self._centres[rows]) @ self._axes[rows]
        powers = _powers(min(self._order, HIGHEST_DEGREE), points.shape[-1])
        table = np.polynomial.polynomial.polyvander(rounded, powers.max())
        return np.prod([table[..., axis, row] for axis, row in enumerate(powers.T)], axis=0)

    def _smooth(self, points: Floats, rows: Integers | slice = slice(None)) -> Floats:
        """D at points (cell, ..., axis)."""
        listed = points.reshape(len(points), -1, points.shape[-1])
        return (self._features(listed, rows) @ self._coefficients[rows]).reshape(points.shape)


@cache
def _powers(degree: int, dimension: int) -> Integers:
    return np.array([p for p in product(range(degree + 1), repeat=dimension) if sum(p) <= degree])


def first_vertices(mesh: Mesh, cells: Integers) -> Floats:
    """(cell, axis): a point of each cell to measure from."""
    faces = mesh.cell_faces.values[mesh.cell_faces.offsets[cells]]
    return mesh.points[mesh.face_vertices.values[mesh.face_vertices.offsets[faces]]]


def inverted_cells(mesh: Mesh, cells: Integers, is_cut: Booleans) -> Integers:
    batches = [cells[start : start + BATCH] for start in range(0, len(cells), BATCH)]
    found = [
        some[Cones(mesh, some, first_vertices(mesh, some)).inverted(is_cut[some])]
        for some in batches
    ]
    return np.concatenate([cells[:0], *found])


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
