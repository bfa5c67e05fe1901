"""Well-spaced streamlines, traced all at once: longer and quicker than matplotlib's.

Points and vectors are complex numbers, column + i row, on a grid that is drawn with square cells.
"""

from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.pictures.drawing.figures import in_pixels

CLOSEST, WIDEST = 14, 30  # pixels between lines
ACROSS = 7  # lines that a narrow channel should have
EDDY = 0.25  # gaps from the centre of an eddy to a seed, so that a small one is not missed
MOST_EDDIES = 200
STEPS_PER_GAP = 5
# Cosines of the turn in half a step: below the first the step is shortened, and the second ends it.
SHARP, STAGNANT, SLOWING = 0.98, 0.7, 4
LENGTH = 3.5  # of a trace on each side of its seed, in geometric means of the grid's sides
SHORTEST = 2.5  # gaps, unless a line closes
CROWDING = 3  # a line ends where it comes this many times closer to another than the gap
ARROW = np.array([6.6, -5.7 + 4.2j, -3.3, -5.7 - 4.2j])  # its corners in pixels, as it points right


class _Taken:
    """The small boxes of the grid through which a line passes already."""

    def __init__(self, shape: tuple[int, ...], gap: float) -> None:
        self.gap, self._side = gap, gap / CROWDING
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
            blocked |= np.arange(len(boxes)) - firsts[visits] > 2 * STEPS_PER_GAP
        return trace[: np.append(blocked[len(earlier) :], True).argmax()]

    def _boxes(self, points: Floats) -> Integers:
        shifted = points / self._side + CROWDING * (1 + 1j)
        return self._width * shifted.imag.astype(int) + shifted.real.astype(int)


def add_streamlines(axes: Axes, box: Floats, velocity: Floats) -> None:
    """Of a velocity (row, column) on a grid that fills a box (lower and upper, axis) of pixels."""
    size = box[1] - box[0]
    width, height = size / np.subtract(velocity.shape[::-1], 1)
    on_grid = velocity.real / width + 1j * velocity.imag / height
    gap = np.clip(width * _channel_width(np.isfinite(velocity)) / ACROSS, CLOSEST, WIDEST)
    lines = [
        complex(*box[0]) + width * line.real + 1j * height * line.imag
        for line in streamlines(on_grid, np.sqrt(np.prod(size)) / gap)
    ]
    if not lines:
        return
    points = np.concatenate([np.append(line, np.nan) for line in lines])
    transform = in_pixels(axes)
    axes.plot(points.real, points.imag, color="white", linewidth=0.5, transform=transform)
    arrows = PolyCollection(list(_arrows(lines)), facecolor="white", transform=transform)
    axes.add_collection(arrows, autolim=False)


def _channel_width(is_fluid: Booleans) -> float:
    """Twice the area over the perimeter, in cells of the grid."""
    padded = np.pad(is_fluid, 1)
    perimeter = sum(np.count_nonzero(np.diff(padded, axis=axis)) for axis in (0, 1))
    return 2 * is_fluid.sum() / max(perimeter, 1)


def _arrows(lines: list[Floats]) -> Floats:
    """(arrow, corner, axis): one on each longer line, at places that do not line up."""
    longest = max(map(len, lines))
    lines = [line for line in lines if len(line) > longest / 8]
    shares = 0.2 + 0.6 * (0.618 * np.arange(len(lines)) % 1)
    steps = [line[int(at * len(line)) :][:2] for line, at in zip(lines, shares, strict=True)]
    starts, ends = np.transpose(steps)
    corners = starts[:, None] + np.outer(np.exp(1j * np.angle(ends - starts)), ARROW)
    return np.stack([corners.real, corners.imag], axis=-1)


def streamlines(velocity: Floats, count: float) -> list[Floats]:
    """Lines along a velocity (row, column) that is NaN outside the fluid; about `count` across."""
    gap = np.sqrt(velocity.size) / count
    rows, columns = (np.arange(gap / 2, size - 1, gap) for size in velocity.shape)
    seeds = np.append(_eddies(velocity) + EDDY * gap * 1j, columns + 1j * rows[:, None])
    seeds = seeds[seeds.imag < len(velocity)]
    seeds = seeds[np.isfinite(velocity[seeds.imag.astype(int), seeds.real.astype(int)])]
    steps = np.repeat([gap, -gap], len(seeds)) / STEPS_PER_GAP
    traces = _traced(velocity, np.tile(seeds, 2), steps, int(LENGTH * count * STEPS_PER_GAP))
    forwards, backwards = np.split(traces, 2)
    # Short traces first, or long ones would crowd out the eddies.
    order = np.argsort(np.isfinite(forwards).sum(axis=1) + np.isfinite(backwards).sum(axis=1))
    return _spaced(forwards[order], backwards[order], _Taken(velocity.shape, gap))


def _eddies(velocity: Floats) -> Floats:
    """The centres of the grid's cells round which the velocity turns once."""
    corners = [velocity[:-1, :-1], velocity[:-1, 1:], velocity[1:, 1:], velocity[1:, :-1]]
    turns = sum(np.angle(end * start.conj()) for start, end in pairwise([*corners, corners[0]]))
    rows, columns = np.nonzero(turns > np.pi)
    return (columns + 1j * rows + 0.5 + 0.5j)[:MOST_EDDIES]


def _traced(velocity: Floats, seeds: Floats, steps: Floats, count: int) -> Floats:
    """(seed, step), by the midpoint rule. NaN once a trace leaves, stagnates or closes."""
    padded = np.pad(velocity, 1, constant_values=np.nan)
    traces = np.full((len(seeds), count + 1), np.nan, complex)
    going, points, travelled = np.arange(len(seeds)), seeds, np.zeros(len(seeds))
    for index in range(count):
        traces[going, index] = points
        paces = steps[going]
        first = _direction(padded, points)
        second = _direction(padded, points + paces / 2 * first)
        if len(sharp := np.flatnonzero(_cosines(first, second) < SHARP)):
            paces[sharp] /= SLOWING
            second[sharp] = _direction(padded, points[sharp] + paces[sharp] / 2 * first[sharp])
        full_step = abs(steps[going])
        to_seed = (seeds[going] - points) * first.conj()  # ahead + i aside
        is_at_seed = (abs(to_seed) < abs(paces)) & (abs(to_seed.imag) < full_step / 3)
        closed = is_at_seed & (travelled > 3 * full_step)
        traces[going[closed], index + 1] = seeds[going[closed]]
        kept = (_cosines(first, second) > STAGNANT) & ~closed
        going = going[kept]
        points = (points + paces * second)[kept]
        travelled = (travelled + abs(paces))[kept]
        if not len(going):
            break
    return traces


def _cosines(first: Floats, second: Floats) -> Floats:
    return (first * second.conj()).real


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
        if abs(np.diff(line)).sum() > taken.gap * (1 if line[-1] == line[0] else SHORTEST):
            taken.add(line)
            lines.append(line)
    return lines
