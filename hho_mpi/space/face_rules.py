"""Quadrature on faces. A face's rule is the same from both sides and on every rank."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.curved import lagrange, sheets
from hho_mpi.mesh.curved.sheets import Sheets
from hho_mpi.mesh.geometry import FaceGeometry
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.vectors import dot, norm, unit
from hho_mpi.space.basis import Basis, mode_count
from hho_mpi.space.facet_rules import FacetSets, recombined_rule
from hho_mpi.space.memo import Arrays, remembered
from hho_mpi.space.patches import face_corners
from hho_mpi.space.products import SampledBasis
from hho_mpi.space.quadrature import Bending, Patches, Rule

# A face's first tangent is x projected on it, or y if its normal leans further than this along x.
# No common angle has this cosine, so round-off does not decide. Stored states rely on the value.
STEEP = 0.8137


@dataclass(frozen=True)
class FaceRule:
    """A face's polynomials are in the coordinates along the tangents of its flat self."""

    rule: Rule  # in those coordinates
    origins: Floats  # (..., axis)
    arms: Floats  # (..., axis, point): from the origin to each point
    normals: Floats  # (..., axis, point or 1): following the order of the vertices

    @property
    def points(self) -> Floats:
        """(..., point, axis)."""
        return (self.origins[..., None] + self.arms).swapaxes(-1, -2)

    def basis(self, degree: int) -> SampledBasis:
        return SampledBasis(Basis.orthonormalise(self.rule, degree)[1], self.rule.weights)


def face_rule(
    mesh: Mesh, geometry: FaceGeometry, faces: Integers, degree: int, on_walls: int | None = None
) -> FaceRule:
    """If any of the `faces` is curved, all get the rule of a curved one. Uneven walls may have a
    lower degree, `on_walls`."""
    corners, normals = mesh.points[face_corners(mesh, faces)], geometry.normals[faces]
    origins, axes = corners[..., 0, 0, :], frames(normals)
    if not mesh.curved_faces[faces].any():
        corners = (corners - origins[..., None, None, :]) @ axes.swapaxes(-1, -2)[..., None, :, :]
        corners[mesh.faceted_faces[faces]] = lagrange.lattice(1, mesh.dimension - 1)  # not theirs
        rule = Patches(corners, np.ones(corners.shape[:-2])).rule(degree)
        flat = FaceRule(rule, origins, axes.swapaxes(-1, -2) @ rule.points, normals[..., None])
        if mesh.facets is None or not mesh.faceted_faces[faces].any():
            return flat
        degrees = np.where(
            mesh.facets.is_wall[faces], degree if on_walls is None else on_walls, degree
        )
        return _with_facets(mesh, geometry, faces, degrees, flat)

    nodes, places, weights = _sample(mesh, faces, origins, degree)
    shape = (*faces.shape, -1, mesh.dimension)
    arms = sheets.at(nodes, places).reshape(shape).swapaxes(-1, -2)
    vectors = (weights[..., None] * sheets.area_vectors(nodes, places)).reshape(shape)
    areas = norm(vectors) * np.sign(dot(vectors, normals[..., None, :]))
    shares = areas / areas.sum(axis=-1, keepdims=True)
    # Scaled so that |F| times the mean normal is exactly the area vector, and cells close.
    scales = np.where(shares == 0, 1, shares) * geometry.areas[faces][..., None]
    rule = Rule(axes @ arms, shares)
    return FaceRule(rule, origins, arms, (vectors / scales[..., None]).swapaxes(-1, -2))


def _with_facets(
    mesh: Mesh, geometry: FaceGeometry, faces: Integers, degrees: Integers, flat: FaceRule
) -> FaceRule:
    """The rule of the faces' loops, but for the faceted ones. Spare points have no weight.

    On an uneven face the normal is its projection on half the degree, which keeps every flux.
    """
    is_faceted, is_uneven = mesh.faceted_faces[faces], mesh.uneven_faces[faces]
    count = max(mode_count(int(degrees[is_faceted].max()), 2), flat.arms.shape[-1])

    def padded(values: Floats, mode: Any = "edge") -> Floats:
        return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, count - values.shape[-1])], mode)

    arms, weights = padded(flat.arms), padded(flat.rule.weights, "constant")
    normals = padded(flat.normals) if is_uneven.any() else flat.normals
    for degree in np.unique(degrees[is_faceted]).tolist():
        chosen = is_faceted & (degrees == degree)
        _, own_arms, own_weights = recombined_rule(mesh, geometry.normals, faces[chosen], degree)
        arms[chosen], weights[chosen] = padded(own_arms), padded(own_weights, "constant")
        if (chosen := chosen & is_uneven).any():
            make = partial(_projected_normals, mesh, geometry, degree)
            normals[chosen] = padded(*remembered(mesh, ("normals", degree), faces[chosen], make))
    rule = Rule(frames(geometry.normals[faces]) @ arms, weights)
    return FaceRule(rule, flat.origins, arms, normals)


def _projected_normals(mesh: Mesh, geometry: FaceGeometry, degree: int, faces: Integers) -> Arrays:
    """(face, axis, point), at the points of the recombined rule."""
    normals, areas = geometry.normals[faces], geometry.areas[faces, None, None]
    _, arms, weights = recombined_rule(mesh, geometry.normals, faces, degree)
    basis, values = Basis.orthonormalise(Rule(frames(normals) @ arms, weights), degree // 2)
    arms, weights = FacetSets.of(mesh, faces, normals).fitted_rule(basis.degree)
    return (weights[:, 1:] @ basis(frames(normals) @ arms).swapaxes(1, 2) @ values / areas,)


def fitted_shape_operators(rule: FaceRule, normals: Floats) -> Floats:
    """(face, axis, axis, point): those of the smooth wall that uneven faces stand for, with these
    mean `normals`. Along the face, its normal is the linear function nearest to the facets'."""
    weights, axes = rule.rule.weights[:, None], frames(normals)
    places = rule.rule.points - (weights * rule.rule.points).sum(axis=2, keepdims=True)
    weighted, tilts = weights * places, axes @ rule.normals
    slopes = np.linalg.solve(weighted @ places.swapaxes(1, 2), weighted @ tilts.swapaxes(1, 2))
    tilts = slopes.swapaxes(1, 2) @ places + (weights * tilts).sum(axis=2, keepdims=True)
    cosines = np.sqrt(np.maximum(1 - (tilts**2).sum(axis=1, keepdims=True), 0.25))
    smooth = axes.swapaxes(1, 2) @ tilts + normals[..., None] * cosines
    # Along the wall, (tangent, axis, point): the gradients of the two coordinates, and how the
    # normal moves as each of its tilts grows.
    gradients = axes[..., None] - tilts[:, :, None] * smooth[:, None]
    moves = axes[..., None] - (tilts / cosines)[:, :, None] * normals[:, None, :, None]
    operators = np.einsum("faip,fab,fbjp->fijp", gradients, slopes, moves)
    return (operators + operators.swapaxes(1, 2)) / 2


def shape_operators(mesh: Mesh, faces: Integers, degree: int) -> Floats:
    """(face, axis, axis, point): the surface gradient of the normal, at a curved rule's points.

    With the tangents T as rows and x_ab the second derivatives, it is -T^+ (n . x_ab) T^+T.
    """
    origins = mesh.points[mesh.face_vertices.firsts[faces]]
    nodes, places, _ = _sample(mesh, faces, origins, degree)
    axes, normals = range(mesh.dimension - 1), unit(sheets.area_vectors(nodes, places))
    inverse = np.linalg.pinv(np.stack([sheets.at(nodes, places, a) for a in axes], axis=-2))
    second = np.array([[dot(sheets.at(nodes, places, a, b), normals) for a in axes] for b in axes])
    operators = -np.einsum("fqpia,abfqp,fqpjb->fijqp", inverse, second, inverse)
    return operators.reshape(*operators.shape[:3], -1)


def _sample(mesh: Mesh, faces: Integers, origins: Floats, degree: int) -> tuple[Floats, ...]:
    """Nodes (..., patch, node, axis), and Gauss places with weights (..., patch, point)."""
    counts, size = sheets.patch_counts(mesh, faces)[..., None], mesh.dimension - 1
    fan = np.arange(counts.max())
    nodes = Sheets.of(
        mesh, faces[..., None], np.minimum(fan, counts - 1), origins[..., None, :]
    ).nodes
    places, weights = lagrange.gauss(Bending.of(mesh.curvature).gauss_count(degree, size), size)
    return nodes, places, (fan < counts)[..., None] * weights


def frames(normals: Floats) -> Floats:
    """Unit tangents that turn the same way as the face's vertices."""
    if normals.shape[-1] == 2:
        return np.stack([-normals[..., 1], normals[..., 0]], axis=-1)[..., None, :]
    axis = np.eye(3)[(abs(normals[..., 0]) > STEEP).astype(int)]
    first = axis - (axis * normals).sum(axis=-1, keepdims=True) * normals
    first /= np.linalg.norm(first, axis=-1, keepdims=True)
    return np.stack([first, np.cross(normals, first)], axis=-2)
