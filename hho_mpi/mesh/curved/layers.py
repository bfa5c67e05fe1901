"""Bending thin layers with their wall."""

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.box_tree import BoxTree
from hho_mpi.mesh.curved import sheets
from hho_mpi.mesh.curved.bends import Bends
from hho_mpi.mesh.curved.onto_surfaces import Walls
from hho_mpi.mesh.tolerances import round_off
from hho_mpi.mesh.vectors import norm

DEPTH = 4  # a wall's shift fades over this many times its size, so layers lose a quarter at most
TIE = 1e-6  # of that reach, between two distances that count as equal
BATCH = 2**13  # points


class Wall:
    """The shifts of some boundary faces, carried to the points near them."""

    def __init__(self, bends: Bends, faces: Integers) -> None:
        patches = bends.face_patches.take(faces).values
        self._corners = bends.mesh.points[bends.corners[patches]]
        self._shifts = np.concatenate([bends.shifts(patches), bends.bubbles[patches]], axis=2)
        self._reach = DEPTH * norm(bends.shifts(patches)).max(axis=1)
        lower, upper = self._corners.min(axis=1), self._corners.max(axis=1)
        self._tree = BoxTree(lower - self._reach[:, None], upper + self._reach[:, None])

    def felt(self, points: Floats) -> tuple[Booleans, Floats, Floats]:
        """Which `points` (..., axis) are within reach, their shifts, and the bubbles' part."""
        dimension = points.shape[-1]
        listed = points.reshape(-1, dimension)
        near, shifts = np.zeros(len(listed), bool), np.zeros((len(listed), 2 * dimension))
        nearest = np.full(len(listed), np.inf)
        for start in range(0, len(listed), BATCH):
            rows, patches = self._tree.pairs(*[listed[start : start + BATCH]] * 2)
            rows = rows + start
            corners = self._corners[patches] - listed[rows, None]
            places = sheets.nearest_places(corners, np.zeros((len(rows), dimension)))
            distances = norm(sheets.at(corners, places)[:, 0])
            np.minimum.at(nearest, rows, distances)
            # All that are equally near count, so that rounding does not choose among them.
            reach = self._reach[patches]
            ties = np.maximum(TIE * reach, round_off(listed[rows]))
            best = (distances <= nearest[rows] + ties) & (distances < reach)
            rows, fading = rows[best], 1 - distances[best] / reach[best]
            shares = fading / np.bincount(rows)[rows]
            on_wall = sheets.at(self._shifts[patches[best]], places[best])[:, 0]
            near[rows] = True
            np.add.at(shifts, rows, shares[:, None] * on_wall)
        whole, bubbles = (part.reshape(points.shape) for part in np.split(shifts, 2, axis=1))
        return near.reshape(points.shape[:-1]), whole, bubbles


def bend_layers(bends: Bends, walls: Walls, faces: Integers) -> None:
    """Straight edges and faces that lie wholly within reach of these faces follow them."""
    mesh, wall = bends.mesh, Wall(bends, faces)
    near, shifts, _ = wall.felt(mesh.points)
    own = mesh.face_vertices.take(faces).values
    near[own] = False
    vertices = np.flatnonzero(near)
    moves = walls.along_planes(shifts[vertices, None], walls.at_vertices.take(vertices))[:, 0]
    if bends.vertices[own].any():
        bends.vertices[vertices] = moves
    near[own] = True

    free = near[bends.edges].all(axis=1) & ~bends.bulges.any(axis=(1, 2))
    free[bends.face_edges.take(faces).values] = False
    edges = np.flatnonzero(free)
    within, shifts, _ = wall.felt(bends.edge_nodes(edges)[0])
    edges, shifts = edges[within[:, 1:-1].all(axis=1)], shifts[within[:, 1:-1].all(axis=1)]
    bulges = walls.along_planes(shifts - bends.edge_nodes(edges)[1], walls.at_edges.take(edges))
    ends = mesh.points[bends.edges[edges].T]
    widths = norm(ends[1] - ends[0])
    counts = norm(bulges[:, 1:-1]).max(axis=1, initial=0) > 1e-9 * widths + round_off(ends[0])
    bends.bulges[edges[counts], 1:-1] = bulges[counts, 1:-1]

    inner = mesh.face_cells.min(axis=1) >= 0
    free = near[bends.corners].all(axis=1) & ~bends.bubbles.any(axis=(1, 2))
    free = bends.face_patches.reduce(np.logical_and, free)  # or its patches would part
    patches = np.flatnonzero((free & inner & bends.curved_faces())[bends.patch_faces])
    bubbles = wall.felt(bends.flat_nodes(patches))[2]
    bends.bubbles[patches] = bubbles * bends.inner_nodes(patches)[..., None]
