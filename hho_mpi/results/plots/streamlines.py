"""Well-spaced streamlines, traced all at once: longer and quicker than matplotlib's.

Points and vectors are complex numbers, column + i row, on a grid that is drawn with square cells.
"""

import numpy as np

from hho_mpi.arrays import Floats, Integers

STEPS_PER_GAP = 5
LENGTH = 3.5  # of a trace on each side of its seed, in geometric means of the grid's sides
CROWDING = 3  # a line ends where it comes this many times closer to another than the gap


class _Taken:
    """The small boxes of the grid through which a line passes already."""

    def __init__(self, shape: tuple[int, ...], gap: float) -> None:
        self._side = gap / CROWDING
        height, self._width = (int(size / self._side) + 2 * CROWDING + 2 for size in shape)
        self._taken = np.zeros(height * self._width, bool)
        shifts = np.arange(1 - CROWDING, CROWDING)
        self._around = self._width * shifts[:, None] + shifts

    def add(self, line: Floats) -> None:
        self._taken[self._boxes(line)] = True

    def near(self, point: Floats) -> bool:
        return bool(self._taken[self._boxes(point) + self._around].any())

    def free_part(self, trace: Floats, earlier: Floats) -> Floats:
        """Up to a taken box or, unless it closes, to one that it or its `earlier` part has left."""
        trace = trace[np.isfinite(trace)]
        boxes = self._boxes(np.append(earlier, trace))
        blocked = self._taken[boxes]
        if trace[-1] != trace[0] or len(earlier):
            _, firsts, visits = np.unique(boxes, return_index=True, return_inverse=True)
            blocked |= np.arange(len(boxes)) - firsts[visits] > STEPS_PER_GAP
        return trace[: np.append(blocked[len(earlier) :], True).argmax()]

    def _boxes(self, points: Floats) -> Integers:
        shifted = points / self._side + CROWDING * (1 + 1j)
        return self._width * shifted.imag.astype(int) + shifted.real.astype(int)


def streamlines(velocity: Floats, count: float) -> list[Floats]:
    """Lines along a velocity (row, column) that is NaN outside the fluid; about `count` across."""
    gap = np.sqrt(velocity.size) / count
    rows, columns = (np.arange(gap / 2, size - 1, gap) for size in velocity.shape)
    seeds = (columns + 1j * rows[:, None]).ravel()
    steps = np.repeat([gap, -gap], len(seeds)) / STEPS_PER_GAP
    traces = _traced(velocity, np.tile(seeds, 2), steps, int(LENGTH * count * STEPS_PER_GAP))
    forwards, backwards = np.split(traces, 2)
    # Short traces first, or long ones would crowd out the eddies.
    order = np.argsort(np.isfinite(forwards).sum(axis=1) + np.isfinite(backwards).sum(axis=1))
    return _spaced(forwards[order], backwards[order], _Taken(velocity.shape, gap))


def _traced(velocity: Floats, seeds: Floats, steps: Floats, count: int) -> Floats:
    """(seed, step), by the midpoint rule. NaN once a trace leaves, stagnates or closes."""
    padded = np.pad(velocity, 1, constant_values=np.nan)
    traces = np.full((len(seeds), count + 1), np.nan, complex)
    going, points = np.arange(len(seeds)), seeds
    for index in range(count):
        traces[going, index] = points
        first = _direction(padded, points)
        second = _direction(padded, points + steps[going] / 2 * first)
        closed = (abs(points - seeds[going]) < abs(steps[going])) & (index > 3)
        traces[going[closed], index + 1] = seeds[going[closed]]
        kept = ((first * second.conj()).real > 0.8) & ~closed
        going, points = going[kept], (points + steps[going] * second)[kept]
        if not len(going):
            break
    return traces


def _direction(padded: Floats, points: Floats) -> Floats:
    """The unit vector of the bilinear interpolant, on a grid with a border of NaN."""
    height, width = padded.shape
    x = np.fmin(np.fmax(points.real + 1, 0), width - 1.5)  # fmax also replaces NaN
    y = np.fmin(np.fmax(points.imag + 1, 0), height - 1.5)
    column, row = x.astype(int), y.astype(int)
    corners = padded.take(row * width + column + np.array([[0], [1], [width], [width + 1]]))
    below, above = corners[::2] + (x - column) * (corners[1::2] - corners[::2])
    vectors = below + (y - row) * (above - below)
    return vectors * (1 / np.maximum(abs(vectors), np.finfo(float).tiny))


def _spaced(forwards: Floats, backwards: Floats, taken: _Taken) -> list[Floats]:
    """Keep the traces that start clear of those kept, up to where they crowd one."""
    lines = []
    for forward, backward in zip(forwards, backwards, strict=True):
        if taken.near(forward[:1]):
            continue
        line = taken.free_part(forward, forward[:0])
        if len(line) == 1 or line[-1] != line[0]:
            line = np.append(taken.free_part(backward, line[::-1])[:0:-1], line)
        if len(line) > 2.5 * STEPS_PER_GAP:
            taken.add(line)
            lines.append(line)
    return lines
