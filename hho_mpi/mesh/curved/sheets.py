"""The patches of faces, flat or curved. A patch is named by its face and its place in the fan."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.curved import lagrange
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.vectors import cross, dot, norm

ITERATIONS, SETTLED = 8, 1e-13  # of Gauss-Newton for the nearest point, and a step that ends it
SHORT_OF_TIP = 1 - 1e-12  # where a triangle's patch collapses, its first parameter is lost


def patch_counts(mesh: Mesh, faces: Integers) -> Integers:
    offsets = mesh.face_vertices.offsets
    return np.maximum((offsets[faces + 1] - offsets[faces] - 1) // 2, 1)


def all_patches(mesh: Mesh, faces: Integers) -> Ragged:
    """For each face, the places 0, 1, ... of its patches."""
    counts = patch_counts(mesh, faces)
    firsts = np.repeat(counts.cumsum() - counts, counts)
    return Ragged.from_sizes(counts, np.arange(len(firsts)) - firsts)


def patch_corners(mesh: Mesh, faces: Integers, places: Integers) -> Integers:
    """Vertices (..., corner): a polygon is a fan of quadrilaterals. The last may be a triangle,
    which repeats a corner, and those beyond it are flat."""
    loops = mesh.face_vertices
    first, last = loops.offsets[faces][..., None], loops.offsets[faces + 1][..., None] - 1
    steps = (
        2 * places[..., None] + [0, 3, 1, 2]
        if mesh.dimension == 3
        else places[..., None] * 0 + [0, 1]
    )
    steps[..., 0] = 0
    return loops.values[np.minimum(first + steps, last)]


def flat_nodes(mesh: Mesh, corners: Integers, order: int, origins: Floats) -> Floats:
    """(..., node, axis), measured from `origins` (..., axis)."""
    weights = lagrange.shapes(1, lagrange.lattice(order, mesh.dimension - 1))
    return weights @ (mesh.points[corners] - origins[..., None, :])


@dataclass(frozen=True)
class Sheets:
    """Some patches, each measured from an origin."""

    flat: Floats  # (..., node, axis)
    shifts: Floats

    @classmethod
    def of(cls, mesh: Mesh, faces: Integers, places: Integers, origins: Floats) -> "Sheets":
        curvature, (faces, places) = mesh.curvature, np.broadcast_arrays(faces, places)
        corners = patch_corners(mesh, faces, places)
        flat = flat_nodes(mesh, corners, curvature.order if curvature else 1, origins)
        shifts = np.zeros_like(flat)
        if curvature is not None:
            rows = curvature.offsets[faces] + places
            curved = rows < curvature.offsets[faces + 1]
            shifts[curved] = curvature.shifts[rows[curved]]
        return cls(flat, shifts)

    @property
    def nodes(self) -> Floats:
        return self.flat + self.shifts


def at(nodes: Floats, places: Floats, *derivatives: int) -> Floats:
    """(..., point, axis) of patches (..., node, axis), at `places` (..., point, parameter)."""
    order = lagrange.order_of(nodes.shape[-2], places.shape[-1])
    return lagrange.shapes(order, places, *derivatives) @ nodes


def area_vectors(nodes: Floats, places: Floats) -> Floats:
    """(..., point, axis): the normal times the area, for a unit area of the parameters."""
    if places.shape[-1] == 1:
        return at(nodes, places, 0)[..., ::-1] * [1, -1]
    return cross(at(nodes, places, 0), at(nodes, places, 1))


def nearest_places(nodes: Floats, points: Floats) -> Floats:
    """(pair, 1, parameter): where each patch (pair, node, axis) is nearest to its point."""
    places, going = np.full((len(points), 1, points.shape[1] - 1), 0.4), np.arange(len(points))
    for _ in range(ITERATIONS):
        before = places[going]
        places[going] = after = _nearer_places(nodes[going], points[going], before)
        going = going[abs(after - before).max(axis=(1, 2)) > SETTLED]
        if not len(going):
            break
    return places


def _nearer_places(nodes: Floats, points: Floats, places: Floats) -> Floats:
    """A step of Gauss-Newton, in which a parameter that is pulled off the patch is held."""
    diagonal = np.arange(places.shape[2])
    tangents = np.concatenate([at(nodes, places, axis) for axis in diagonal], axis=1)
    pull = dot(tangents, points[:, None] - at(nodes, places))
    held = np.where(pull < 0, places[:, 0] <= 0, places[:, 0] >= SHORT_OF_TIP)
    metric = tangents @ tangents.swapaxes(1, 2) * ~(held[:, None] | held[..., None])
    squares = metric[:, diagonal, diagonal]
    metric[:, diagonal, diagonal] = np.where(squares > 0, squares * (1 + 1e-12), 1)
    steps = np.linalg.solve(metric, (pull * ~held)[..., None])
    return np.clip(places + steps.swapaxes(1, 2), 0, SHORT_OF_TIP)


def least_in_groups(groups: Integers, values: Floats) -> Integers:
    """For each group that occurs, in order, the position of its least value."""
    order = np.lexsort((values, groups))
    return order[np.unique(groups[order], return_index=True)[1]]


def largest_shifts(mesh: Mesh) -> Floats:
    """(face,): how far any point of it may be from its flat self."""
    largest = np.zeros(mesh.face_count)
    if (curvature := mesh.curvature) is not None:
        faces = np.repeat(np.arange(mesh.face_count), np.diff(curvature.offsets))
        np.maximum.at(largest, faces, norm(curvature.shifts).max(axis=1, initial=0))
    return 1.5 * largest  # between the nodes, a polynomial goes a little further


def bounds(mesh: Mesh) -> Floats:
    """(lower and upper, axis): the box round the vertices and the curved boundary."""
    faces = mesh.boundary_faces[mesh.curved_faces[mesh.boundary_faces]]
    patches, origin = all_patches(mesh, faces), np.zeros(mesh.dimension)
    nodes = Sheets.of(mesh, faces[patches.rows], patches.values, origin).nodes
    points = np.vstack([mesh.points, nodes.reshape(-1, mesh.dimension)])
    return np.array([points.min(axis=0), points.max(axis=0)])
