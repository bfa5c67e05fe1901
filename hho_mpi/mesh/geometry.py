"""Measures, normals and centroids of faces and cells, convex or not."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.facets import area_vectors
from hho_mpi.mesh.loops import fans
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.tolerances import NEGLIGIBLE, round_off
from hho_mpi.mesh.vectors import cross, dot, norm, unit

THIN = 30  # a thin cell is this many times as wide as it is thick
NEARLY_FLAT = 0.8  # the length of the mean of the unit normal


@dataclass(frozen=True)
class FaceGeometry:
    areas: Floats  # (face,)
    normals: Floats  # (face, axis): of unit length, following the order of the vertices
    centres: Floats  # (face, axis)
    diameters: Floats  # (face,)


@dataclass(frozen=True)
class CellGeometry:
    volumes: Floats  # (cell,)
    centres: Floats  # (cell, axis)


def face_geometry(mesh: Mesh) -> FaceGeometry:
    """A face's numbers depend on that face alone, so that all ranks agree on them."""
    geometry = loop_geometry(mesh.points, mesh.face_vertices)
    if mesh.facets is not None and len(faces := np.flatnonzero(mesh.faceted_faces)):
        corners, rows = mesh.points[mesh.facets.triangles], mesh.facets.rows(faces)
        for name, values in vars(faceted_geometry(corners, rows)).items():
            getattr(geometry, name)[faces] = values
    return geometry


def faceted_geometry(corners: Floats, rows: Ragged) -> FaceGeometry:
    """Of faces that are consecutive `rows` of triangles (triangle, corner, axis).

    The normal is the mean one. On a face that folds back, it is the direction along which the
    facets' normals lie most. The diameter is twice that from the centre to the farthest corner.
    """
    owners, firsts = rows.rows, corners[rows.offsets[:-1], 0]
    arms = corners - firsts[owners, None]
    vectors = area_vectors(arms)
    sizes = norm(vectors)
    areas, shifts = rows.reduce(np.add, sizes), rows.reduce(np.add, sizes[:, None] * arms.mean(1))
    shifts /= areas[:, None]
    directions = np.linalg.eigh(rows.reduce(np.add, vectors[..., None] * unit(vectors)[:, None]))[1]
    normals, totals = directions[..., -1], rows.reduce(np.add, vectors)
    is_nearly_flat = norm(totals) > NEARLY_FLAT * areas
    normals = np.where(is_nearly_flat[:, None], unit(totals), normals)
    radii = rows.reduce(np.maximum, norm(arms - shifts[owners, None]).max(axis=1))
    return FaceGeometry(areas, normals, firsts + shifts, 2 * radii)


def loop_geometry(points: Floats, loops: Ragged) -> FaceGeometry:
    """The geometry of segments in 2D or polygons in 3D. One with no area has a zero normal."""
    count, dimension = len(loops), points.shape[1]
    vectors, centres = np.empty((2, count, dimension))
    diameters = np.empty(count)
    measure = _segments if dimension == 2 else _polygons
    for rows, vertices in loops.tables():
        corners = points[vertices.T]  # (corner, face, axis)
        vectors[rows], shifts = measure(corners[1:] - corners[0])
        centres[rows] = corners[0] + shifts
        diameters[rows] = _diameters(corners)
    return FaceGeometry(norm(vectors), unit(vectors), centres, diameters)


def cell_geometry(mesh: Mesh, faces: FaceGeometry) -> CellGeometry:
    """Sum the signed pyramids that the faces make with a point of the cell's boundary."""
    volumes = np.empty(mesh.cell_count)
    centres = np.empty((mesh.cell_count, mesh.dimension))
    entries = Ragged(mesh.cell_faces.offsets, np.arange(len(mesh.signs)))
    for cells, table in entries.tables():
        own = mesh.cell_faces.values[table.T]  # (face, cell)
        apexes = faces.centres[own[0]]
        arms = faces.centres[own] - apexes
        pyramids = mesh.signs[table.T] * faces.areas[own] * dot(faces.normals[own], arms)
        volumes[cells] = _total(pyramids) / mesh.dimension
        centres[cells] = apexes + _mean(arms, pyramids) * (mesh.dimension / (mesh.dimension + 1))
    if len(cut := np.flatnonzero(mesh.cut_cells)):
        apexes, arms, rows = cell_surfaces(mesh, cut)
        volumes[cut], shifts = enclosed_volumes(arms, rows)
        centres[cut] = apexes + shifts
    return CellGeometry(volumes, centres)


def enclosed_volumes(corners: Floats, rows: Ragged) -> tuple[Floats, Floats]:
    """And their centroids, for closed surfaces that are consecutive `rows` of triangles."""
    first, second, third = corners.swapaxes(0, 1)
    pyramids = dot(area_vectors(corners), first)[:, None] / 3
    volumes = rows.reduce(np.add, pyramids)
    return volumes[:, 0], rows.reduce(np.add, pyramids * (first + second + third) / 4) / volumes


def cell_surfaces(mesh: Mesh, cells: Integers) -> tuple[Floats, Floats, Ragged]:
    """The first vertex of each of some flat polyhedra, triangles (triangle, corner, axis) that are
    measured from there and whose normals leave it, and each one's consecutive rows of those."""
    sides = mesh.cell_faces.entries(cells)
    faces = mesh.cell_faces.values[sides.values]
    plain = np.flatnonzero(~mesh.faceted_faces[faces])
    triangles, rows = fans(mesh.face_vertices.take(faces[plain]))
    owners = plain[rows]
    if mesh.facets is not None:
        facets = mesh.facets.rows(faces)
        triangles = np.vstack([triangles, mesh.facets.triangles[facets.values]])
        owners = np.append(owners, facets.rows)
    inward = mesh.signs[sides.values[owners]] < 0
    triangles[inward] = triangles[inward, ::-1]
    rows = Ragged.from_rows(sides.rows[owners], np.arange(len(owners)), len(cells))
    apexes = mesh.points[mesh.face_vertices.firsts[faces[sides.offsets[:-1]]]]
    corners = mesh.points.take(triangles.take(rows.values, axis=0), axis=0)
    corners -= np.repeat(apexes, rows.sizes, axis=0)[:, None]
    return apexes, corners, rows


def thicknesses(mesh: Mesh, faces: FaceGeometry, volumes: Floats) -> Floats:
    """Each cell's volume over the area of its largest face."""
    largest = mesh.cell_faces.reduce(np.maximum, faces.areas[mesh.cell_faces.values])
    return volumes / np.where(largest == 0, 1, largest)


def layer_faces(mesh: Mesh, faces: FaceGeometry, volumes: Floats) -> Booleans:
    """(face,): those of the cells that are as thin as in a fine boundary layer."""
    widths = mesh.cell_faces.reduce(np.maximum, faces.diameters[mesh.cell_faces.values])
    thin = widths > THIN * thicknesses(mesh, faces, volumes)
    return np.append(thin, False)[mesh.face_cells].any(axis=1)


def warps(points: Floats, loops: Ragged, faces: FaceGeometry) -> Floats:
    """The distance between the two planes that enclose each face."""
    distances = np.empty(len(loops))
    for rows, vertices in loops.tables():
        heights = dot(points[vertices.T] - faces.centres[rows], faces.normals[rows])
        distances[rows] = np.ptp(heights, axis=0)
    return distances


def warped(mesh: Mesh, faces: FaceGeometry) -> Booleans:
    """(face,): those whose vertices are in no one plane."""
    bends = warps(mesh.points, mesh.face_vertices, faces)
    bent = bends > NEGLIGIBLE * faces.diameters + round_off(faces.centres)
    return bent & (mesh.face_vertices.sizes > 3)


def edge_lengths(points: Floats, loops: Ragged) -> Floats:
    """The length of the edge that follows each entry."""
    return norm(points[loops.values[loops.following]] - points[loops.values])


def bounding_boxes(points: Floats, vertices: Ragged) -> tuple[Floats, Floats]:
    """The lower and upper corners (row, axis) round each row of vertices."""
    lower, upper = np.empty((2, len(vertices), points.shape[1]))
    for rows, table in vertices.tables():
        corners = points[table.T]
        lower[rows], upper[rows] = corners.min(axis=0), corners.max(axis=0)
    return lower, upper


def _segments(spokes: Floats) -> tuple[Floats, Floats]:
    """Area vectors and centroids, from the vertices (corner, face, axis) less the first."""
    return spokes[0, :, ::-1] * [1, -1], spokes[0] / 2


def _polygons(spokes: Floats) -> tuple[Floats, Floats]:
    """The same, from a fan of signed triangles."""
    triangles = cross(spokes[:-1], spokes[1:]) / 2
    vectors = _total(triangles)
    return vectors, _mean(spokes[:-1] + spokes[1:], dot(triangles, unit(vectors))) / 3


def _diameters(corners: Floats) -> Floats:
    spans = (corners[shift:] - corners[:-shift] for shift in range(1, len(corners)))
    return np.sqrt(np.max([dot(span, span).max(axis=0) for span in spans], axis=0))


def _mean(vectors: Floats, weights: Floats) -> Floats:
    total = _total(weights)
    return _total(weights[..., None] * vectors) / np.where(total == 0, 1, total)[:, None]


def _total(terms: Floats) -> Floats:
    """Add along the first axis in order. The order in numpy's sum depends on the batch."""
    return sum(terms[1:], terms[0])
