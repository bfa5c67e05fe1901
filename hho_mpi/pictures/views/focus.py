"""Where the flow varies, if that is a small part of the domain."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Booleans, Floats
from hho_mpi.mesh.vectors import dot, norm
from hho_mpi.pictures.views.survey import Survey

DEPARTURE = 0.6  # of the surrounding stream's speed: a cell that differs by more varies
FAINTEST = 0.03  # of the greatest difference, where the surrounding fluid is at rest
UNIFORM = 1e-5  # a stream whose cells all differ by less is the same everywhere
MARGIN = 0.35  # round the cells that vary, of their greatest extent
# Of the domain's length, in a stream and in still fluid: a larger frame might as well show it all.
LARGEST_IN_STREAM, LARGEST_IF_STILL = 0.85, 0.3
STILL = 0.2  # of the greatest difference: the most speed of surroundings that count as still


@dataclass(frozen=True)
class Focus:
    centres: Floats  # (cell, axis): of the cells that vary
    radii: Floats  # (cell,)

    def span(self, directions: Floats) -> Floats:
        """(lower and upper, direction)."""
        heights, radii = self.centres @ directions.T, self.radii[:, None]
        return np.array([(heights - radii).min(axis=0), (heights + radii).max(axis=0)])

    def frame(self, directions: Floats) -> Floats:
        """The span with its margins."""
        span = self.span(directions)
        return span + MARGIN * np.ptp(span, axis=0).max() * np.array([[-1], [1]])

    def holds(self, points: Floats) -> Booleans:
        lower, upper = self.frame(np.eye(points.shape[1]))
        return ((lower <= points) & (points <= upper)).all(axis=1)


def find_focus(cells: Survey, bounds: Floats) -> Focus | None:
    """A body and its wake, or a jet. None where walls or eddies fill the domain."""
    stream = np.array([_median(component, cells.volumes) for component in cells.velocity.T])
    variances = np.maximum(cells.squares - dot(cells.velocity, cells.velocity), 0)
    # A linear field strays from its mean by the root of three times its variance.
    departures = norm(cells.velocity - stream) + np.sqrt(3 * variances)
    speed, greatest = norm(stream), departures.max()
    if not greatest > UNIFORM * speed:
        return None
    varies = departures > np.clip(DEPARTURE * speed, FAINTEST * greatest, DEPARTURE * greatest)
    focus = Focus(cells.centres[varies], cells.volumes[varies] ** (1 / len(stream)) / 2)
    frame = focus.frame(np.eye(len(stream))).clip(*bounds)
    largest = LARGEST_IN_STREAM if speed > STILL * greatest else LARGEST_IF_STILL
    return focus if np.ptp(frame, axis=0).max() < largest * np.ptp(bounds, axis=0).max() else None


def _median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values)
    totals = weights[order].cumsum()
    return values[order[np.searchsorted(totals, totals[-1] / 2)]]
