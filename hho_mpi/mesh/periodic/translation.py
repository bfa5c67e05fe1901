"""The translation between two periodic sides, and the gap that it leaves if there is none."""

import numpy as np
from scipy.spatial import KDTree

from hho_mpi.arrays import Floats
from hho_mpi.mesh.box_tree import BoxTree
from hho_mpi.mesh.faults import coordinates, extent
from hho_mpi.mesh.geometry import bounding_boxes
from hho_mpi.mesh.periodic.rims import Rim, rims_agree
from hho_mpi.mesh.periodic.rotation import likely_rotations
from hho_mpi.mesh.periodic.sides import Side, common_vertices
from hho_mpi.mesh.proximity import face_distances
from hho_mpi.mesh.tolerances import JOIN, NEGLIGIBLE
from hho_mpi.mesh.vectors import dot, norm, unit

NEAREST = 8  # faces, among which that nearest to a point is sought
ROTATION_GAP = 0.1  # of a face's width: the grids of the sides may differ
LEAST_ANGLE = 0.5  # degrees. A side that is tilted by less is taken for a fault


def find_period(first: Side, second: Side) -> Floats:
    """From the first side to the second: that between their centroids.

    Two polygons in one curved rim have slightly different centroids. The rims' corners then tell
    it, or else the normal, if the rims agree with that.
    """
    period = second.centroid - first.centroid
    if first.mesh.dimension == 2:
        return period
    rims = Rim.of(first), Rim.of(second)
    if np.isin(rims[1].edges, common_vertices(first, second, period)[:, 1]).all():
        return period
    normal = unit(first.geometry.areas @ first.geometry.normals)
    guesses, (ours, theirs) = [normal * dot(normal, period)], (rim.corners for rim in rims)
    if len(ours) == len(theirs) > 0:
        guesses.insert(0, theirs.mean(axis=0) - ours.mean(axis=0))
    return next((guess for guess in guesses if rims_agree(*rims, guess)), period)


def describe_gap(first: Side, second: Side, period: Floats) -> str:
    """Why this translation does not join the sides."""
    points = first.mesh.points
    places = [np.vstack([points[side.vertices], side.geometry.centres]) for side in (first, second)]
    gaps = np.append(_distances(second, places[0] + period), _distances(first, places[1] - period))
    period = period * (abs(period) > NEGLIGIBLE * norm(period))
    faults = []
    if gaps.max() <= JOIN * first.geometry.diameters.min() and _look_alike(first, second):
        faults.append(
            f"the translation by {coordinates(period)} takes one side to the other, but the fluid "
            "is on the same side of both, so what leaves by one cannot enter by the other"
        )
    if (angle := _rotation_angle(first, second)) > LEAST_ANGLE:
        faults.append(
            f"a rotation by {angle:.3g} degrees takes one side to the other, but rotations are not "
            "supported: periodic sides must be translates of each other. The best translation "
            f"leaves a gap of {gaps.max():.3g}. Check the tags, or mesh the whole ring; if the "
            'flow is a mirror image about each side, give them type = "slip"'
        )
    if faults:
        return "; ".join(faults)
    sizes = [
        f"{extent(points[side.vertices])}, with an area of {side.geometry.areas.sum():.8g}"
        for side in (first, second)
    ]
    return (
        f"no translation maps one side onto the other. The best, by {coordinates(period)}, leaves "
        f"a gap of {gaps.max():.3g} at {coordinates(np.vstack(places)[gaps.argmax()])}. The first "
        f"side runs {sizes[0]}; the second {sizes[1]}. Check the tags and the geometry, and give "
        "curved sides the same points"
    )


def _rotation_angle(first: Side, second: Side) -> float:
    """In degrees, of one that takes each side to the other, or 0 if there is none."""
    ours, theirs = (side.mesh.points[side.vertices] - side.centroid for side in (first, second))
    width = min(first.geometry.diameters.max(), norm(np.ptp(ours, axis=0)) / 5)
    turns = likely_rotations(first, second)
    gaps = np.array(
        [
            max(
                _distances(second, ours @ turn.T + second.centroid).max(),
                _distances(first, theirs @ turn + first.centroid).max(),
            )
            for turn in turns
        ]
    )
    if gaps.min() > ROTATION_GAP * width:
        return 0
    turn = turns[np.argmax(gaps <= gaps.min() + JOIN * width)]
    return np.degrees(np.arccos(np.clip((np.trace(turn) - len(turn) + 2) / 2, -1, 1)))


def _look_alike(first: Side, second: Side) -> bool:
    ours, theirs = (side.geometry.areas @ side.geometry.normals for side in (first, second))
    return bool(ours @ theirs > 0)


def _distances(side: Side, places: Floats) -> Floats:
    """To the side's faces that have the nearest centres, or that have the place in their box."""
    points, faces, count = side.mesh.points, side.geometry, min(NEAREST, len(side.faces))
    lower, upper = bounding_boxes(points, side.loops)
    margins = JOIN * faces.diameters[:, None]
    rows, near = BoxTree(lower - margins, upper + margins).pairs(places, places)
    rows = np.append(rows, np.repeat(np.arange(len(places)), count))
    near = np.append(near, KDTree(faces.centres).query(places, count)[1])
    each = face_distances(points, side.loops.take(near), faces.normals[near], places[rows])
    distances = np.full(len(places), np.inf)
    np.minimum.at(distances, rows, each)
    return distances
