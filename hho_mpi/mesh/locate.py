"""Finding the cells that hold given points."""

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.box_tree import BoxTree
from hho_mpi.mesh.convexity import convex_cells
from hho_mpi.mesh.curved.locate import enclosed
from hho_mpi.mesh.curved.sheets import largest_shifts
from hho_mpi.mesh.cut_locate import face_boxes, in_cut_cells, nearest_boundary_facets
from hho_mpi.mesh.geometry import bounding_boxes, face_geometry, warps
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.proximity import face_distances, face_windings
from hho_mpi.mesh.tolerances import round_off
from hho_mpi.mesh.vectors import dot, norm

TOLERANCE = 1e-9  # of the cell's size
BATCH = 2**12  # points or pairs that are compared with faces edge by edge at a time
NEAR_FACES = 8


def cell_windings(mesh: Mesh, cells: Integers, points: Floats) -> Floats:
    """How many times the boundary of each cell winds round its own point."""
    windings = np.empty(len(cells))
    for start in range(0, len(cells), BATCH):
        batch = slice(start, start + BATCH)
        sides = mesh.cell_faces.entries(cells[batch])
        loops = mesh.face_vertices.take(mesh.cell_faces.values[sides.values])
        shares = face_windings(mesh.points, loops, points[batch][sides.rows])
        windings[batch] = sides.reduce(np.add, shares * mesh.signs[sides.values])
    return windings


class Locator:
    """Whether a cell holds a point depends on that cell alone, so a part of a mesh will do."""

    def __init__(self, mesh: Mesh) -> None:
        self._mesh, self._faces = mesh, face_geometry(mesh)
        self._face_boxes = face_boxes(mesh, np.arange(mesh.face_count))
        lower = bounding_boxes(self._face_boxes[0], mesh.cell_faces)[0]
        upper = bounding_boxes(self._face_boxes[1], mesh.cell_faces)[1]
        self._margins = TOLERANCE * norm(upper - lower) + round_off(upper)
        own, cells = mesh.cell_faces.values, mesh.cell_faces.rows
        self._slack = np.zeros(len(own))  # how far each side may be from its plane
        widening = self._margins.copy()
        if mesh.curved_faces.any():
            self._slack = (
                largest_shifts(mesh) + warps(mesh.points, mesh.face_vertices, self._faces)
            )[own]
            widening += mesh.cell_faces.reduce(np.maximum, self._slack)
        self._tree = BoxTree(lower - widening[:, None], upper + widening[:, None])
        self._convex = convex_cells(mesh, self._faces)
        # Each cell's planes: n . (x - corner) <= level, with n as (axis, entry of cell_faces).
        normals = self._faces.normals[own] * mesh.signs[:, None]
        self._levels = dot(normals, self._faces.centres[own] - lower[cells]) + self._margins[cells]
        self._normals, self._corners = normals.T.copy(), lower

    def touching(self, points: Floats) -> tuple[Integers, Integers]:
        """All pairs (point, cell) where the closed cell holds the point, in order of points."""
        found, in_boxes = [np.empty((2, 0), int)], [np.empty((2, 0), int)]
        inner, outer = self._levels - self._slack, self._levels + self._slack
        for queries, cells in self._tree.meeting(points, points):
            is_cut = self._mesh.cut_cells[cells]
            in_boxes.append(np.stack([queries[is_cut], cells[is_cut]]))
            queries, cells = queries[~is_cut], cells[~is_cut]
            held = self._behind_planes(points[queries], cells, inner)
            is_curved = self._mesh.curved_cells[cells]
            near = np.flatnonzero(~held & is_curved)
            near = near[
                ~self._convex[cells[near]]
                | self._behind_planes(points[queries[near]], cells[near], outer)
            ]
            for start in range(0, len(near), BATCH):
                batch = near[start : start + BATCH]
                some = cells[batch]
                held[batch] = enclosed(
                    self._mesh, some, points[queries[batch]], self._margins[some]
                )
            unsure = np.flatnonzero(~held & ~self._convex[cells] & ~is_curved)
            for start in range(0, len(unsure), BATCH):
                batch = unsure[start : start + BATCH]
                held[batch] = self._enclosed(points[queries[batch]], cells[batch])
            found.append(np.stack([queries[held], cells[held]]))
        queries, cells = pairs = np.hstack(in_boxes)
        if len(cells):  # all at once, so that each cell's facets are gone through once
            found.append(pairs[:, in_cut_cells(self._mesh, cells, points[queries], self._margins)])
        queries, cells = np.hstack(found)
        order = np.argsort(queries, kind="stable")
        return queries[order], cells[order]

    def nearest(self, points: Floats) -> tuple[Integers, Floats]:
        """A cell and its distance for each point; -1 and infinity if there is no cell.

        The cell is the nearest for points close to the mesh, and one of the nearest for the rest.
        """
        cells, distances = np.full(len(points), -1), np.full(len(points), np.inf)
        inside, holders = self.touching(points)
        cells[inside], distances[inside] = holders, 0
        outside = np.flatnonzero((cells < 0) & np.isfinite(points).all(axis=1))
        if len(outside) and self._mesh.cell_count:
            faces, distances[outside] = self._nearest_boundary_faces(points[outside])
            cells[outside] = self._mesh.face_cells[faces].max(axis=1)
        return cells, distances

    def _behind_planes(self, points: Floats, cells: Integers, levels: Floats) -> Booleans:
        """Try each cell's faces in turn, dropping the pairs that are settled."""
        held = np.zeros(len(cells), bool)
        offsets = self._mesh.cell_faces.offsets
        pairs, entries, ends = np.arange(len(cells)), offsets[cells], offsets[cells + 1]
        arms = (points - self._corners[cells]).T.copy()
        while len(pairs):
            behind = dot(self._normals.take(entries, axis=1).T, arms.T) <= levels[entries]
            last = entries + 1 == ends
            held[pairs[behind & last]] = True
            going = np.flatnonzero(behind & ~last)
            pairs, entries, ends = pairs[going], entries[going] + 1, ends[going]
            arms = arms.take(going, axis=1)
        return held

    def _enclosed(self, points: Floats, cells: Integers) -> Booleans:
        """For cells of any shape: the boundary winds round the point, or passes through it."""
        faces = self._mesh.cell_faces.take(cells)
        distances = faces.reduce(np.minimum, self._distances(faces.values, points[faces.rows]))
        inside = cell_windings(self._mesh, cells, points) > 0.5
        return inside | (distances <= self._margins[cells])

    def _distances(self, faces: Integers, points: Floats) -> Floats:
        loops = self._mesh.face_vertices.take(faces)
        return face_distances(self._mesh.points, loops, self._faces.normals[faces], points)

    def _nearest_boundary_faces(self, points: Floats) -> tuple[Integers, Floats]:
        """Try the faces with the nearest centres, and those whose widened box holds the point."""
        from scipy.spatial import KDTree  # slow to import, and seldom needed

        if self._mesh.facets is not None:
            return nearest_boundary_facets(self._mesh, points)
        outer = self._mesh.boundary_faces
        reach = self._faces.diameters[outer, None] / 10
        boxes = BoxTree(self._face_boxes[0][outer] - reach, self._face_boxes[1][outer] + reach)
        centres, count = KDTree(self._faces.centres[outer]), min(NEAR_FACES, len(outer))
        nearest, distances = np.empty(len(points), int), np.empty(len(points))
        for start in range(0, len(points), BATCH):
            batch = slice(start, start + BATCH)
            some = points[batch]
            queries, faces = boxes.pairs(some, some)
            queries = np.append(queries, np.repeat(np.arange(len(some)), count))
            faces = outer[np.append(faces, centres.query(some, count)[1])]
            gaps = self._distances(faces, some[queries])
            order = np.lexsort((gaps, queries))
            best = order[np.searchsorted(queries[order], np.arange(len(some)))]
            nearest[batch], distances[batch] = faces[best], gaps[best]
        return nearest, distances
