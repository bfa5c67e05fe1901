"""A smooth surface through the vertices of a wall."""

import numpy as np
from scipy.sparse import csr_matrix

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.curved import ridges
from hho_mpi.mesh.geometry import loop_geometry
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.vectors import dot, tangents

SHARP = 40  # degrees between two faces, from which the edge between them is kept
UNEQUAL = 8  # and likewise the ratio of their diameters
FURTHEST_TURN = 70  # degrees, of a face that takes part in another's fit
ENOUGH, DEGREE = {2: 6, 3: 16}, {2: 5, 3: 3}  # vertices for a fit, and its degree, by dimension
MOST_RINGS = 8
OWN_WEIGHT, FADING = 1e3, 0.5  # of a face's own vertices, and of each further ring
RIDGE = 1e-7  # grows tenfold with each degree, so that few vertices give a low one


class FittedSurface:
    """For each face, the zeros of z - c z^2 - P(xi), in axes xi along it and z across it.

    P is fitted to the vertices of the rings of faces round it. c is half the largest curvature,
    which makes circles, cylinders and spheres nearly exact.
    """

    def __init__(self, mesh: Mesh, faces: Integers) -> None:
        self._faces, loops, size = faces, mesh.face_vertices.take(faces), mesh.dimension - 1
        flat = loop_geometry(mesh.points, loops)
        self._centres, self._normals = flat.centres, flat.normals
        vertices, weights = _neighbourhoods(mesh, faces, flat.normals, flat.diameters)
        arms = mesh.points[vertices] - flat.centres[:, None]
        frames = tangents(flat.normals).swapaxes(1, 2)
        along = arms @ frames * (weights > 0)[..., None]
        variances, axes = np.linalg.eigh(along.swapaxes(1, 2) @ along)
        scales = np.sqrt((weights > 0).sum(axis=1)[:, None] / variances) / 2
        self._axes = frames @ axes * scales[:, None]
        powers = np.indices([DEGREE[mesh.dimension] + 1] * size).reshape(size, -1).T
        self._powers = powers[powers.sum(axis=1) <= DEGREE[mesh.dimension]]

        degrees, heights = self._powers.sum(axis=1), dot(arms, flat.normals[:, None])
        damping = np.diag(RIDGE * 10.0 ** (degrees - 2) * (degrees > 1))
        rows = weights[..., None] * self._monomials(arms @ self._axes)
        rows = np.concatenate(
            [rows, np.broadcast_to(damping, (len(faces), *damping.shape))], axis=1
        )
        orthogonal, triangle = np.linalg.qr(rows)
        fit = np.linalg.solve(triangle, orthogonal[:, : weights.shape[1]].swapaxes(1, 2))
        # On a circle, c z reaches one half after a quarter turn.
        most = 0.6 / np.maximum(abs(heights * (weights > 0)).max(axis=1), np.finfo(float).tiny)
        self._bend = _sphere_bend(arms @ self._axes, arms, heights, weights).clip(-most, most)
        for _ in range(12):
            data = weights * (heights - self._bend[:, None] * heights**2)
            self._coefficients = (fit @ data[..., None])[..., 0]
            self._fitted_bend, self._bend = self._bend, self._largest_bend(scales).clip(-most, most)

    def __call__(self, faces: Integers, points: Floats) -> Floats:
        """At `points` (point, axis), for their `faces` (point,)."""
        rows = np.searchsorted(self._faces, faces)
        arms = points - self._centres[rows]
        heights = dot(arms, self._normals[rows])
        fitted = self._monomials(arms[:, None] @ self._axes[rows])[:, 0] * self._coefficients[rows]
        return heights - self._fitted_bend[rows] * heights**2 - fitted.sum(axis=1)

    def _monomials(self, coordinates: Floats) -> Floats:
        return (coordinates[..., None, :] ** self._powers).prod(axis=-1)

    def _largest_bend(self, scales: Floats) -> Floats:
        """The eigenvalue of P's quadratic form that is furthest from zero."""
        units = np.eye(scales.shape[1], dtype=int)
        terms = (self._powers == (units[:, None] + units)[:, :, None]).all(axis=3).argmax(axis=2)
        form = self._coefficients[:, terms] * (1 + units) / 2 * scales[:, None] * scales[..., None]
        values = np.linalg.eigvalsh(form)
        return values[np.arange(len(values)), abs(values).argmax(axis=1)]


def _sphere_bend(along: Floats, arms: Floats, heights: Floats, weights: Floats) -> Floats:
    """c of the best z = a + b . xi + c |x|^2. From c = 0, the end of a short arc finds another."""
    squares = dot(arms, arms) * (weights > 0)
    scales = squares.max(axis=1, keepdims=True)
    rows = weights[..., None] * np.dstack([np.ones_like(heights), along, squares / scales])
    return dot(np.linalg.pinv(rows)[:, -1], weights * heights) / scales[:, 0]


def _neighbourhoods(
    mesh: Mesh, faces: Integers, normals: Floats, diameters: Floats
) -> tuple[Integers, Floats]:
    """Vertices (face, vertex) that no sharp edge parts from each face, and their weights."""
    first, second, angles = ridges.turns(mesh, faces)
    smooth = (angles < SHARP) & (
        abs(np.log(diameters[first] / diameters[second])) < np.log(UNEQUAL)
    )
    links = csr_matrix((np.ones(smooth.sum()), (first[smooth], second[smooth])), (len(faces),) * 2)
    loops = mesh.face_vertices.take(faces)
    own = csr_matrix((np.ones(len(loops.values)), loops.values, loops.offsets))
    outward = normals * ridges.outward_signs(mesh, faces)[:, None]
    reached, counts, known = links, own.copy(), own
    for _ in range(MOST_RINGS):
        rows, columns = reached.nonzero()
        near = dot(outward[rows], outward[columns]) > np.cos(np.radians(FURTHEST_TURN))
        near &= (np.diff(known.indptr) < ENOUGH[mesh.dimension])[rows]
        reached = csr_matrix((np.ones(near.sum()), (rows[near], columns[near])), links.shape)
        known = (known + reached @ own).sign()
        counts, reached = counts + known, reached @ links
    table = Ragged(counts.indptr.astype(np.int64), counts.indices)
    entries = table.padded_entries(np.arange(len(faces)), table.sizes.max())
    ring = MOST_RINGS + 1 - counts.data[entries]
    weights = np.where(ring == 0, OWN_WEIGHT, FADING ** (ring - 1))
    return table.values[entries], weights * (np.arange(entries.shape[1]) < table.sizes[:, None])
