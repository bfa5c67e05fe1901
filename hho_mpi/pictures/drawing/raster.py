"""Images with missing values, and the pixels within outlines and triangles.

Points are in pixels, and images are (row from the bottom, column).
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from hho_mpi.arrays import Booleans, Floats, Integers

CENTRE = 0.5 + 1e-5 * np.pi  # of a pixel: a little off, so that no row passes through a vertex
BATCH = 2**18  # pixels of triangles at a time

Pixels: TypeAlias = NDArray[np.uint8]  # (row, column, RGBA)


def enclosed(segments: Floats, size: tuple[int, int]) -> Booleans:
    """The pixels round which the segments (segment, end, axis) wind."""
    width, height = size
    rows, columns, senses = _crossings(segments, size)
    crossings = np.zeros((height, width + 1), np.int8)
    np.add.at(crossings, (rows, columns), senses)
    return crossings.cumsum(axis=1, dtype=np.int8)[:, :-1] != 0


def behind_thin_walls(segments: Floats, size: tuple[int, int]) -> Booleans:
    """The pixels that more than one segment parts from the pixel on their left, or below."""
    counts = np.zeros((2, size[1] + 1, size[0] + 1), int)
    np.add.at(counts[0], _crossings(segments, size)[:2], 1)
    np.add.at(counts[1].T, _crossings(segments[..., ::-1], size[::-1])[:2], 1)
    counts[0, :, 0] = counts[1, 0] = 0
    return counts.max(axis=0)[:-1, :-1] > 1


def _crossings(segments: Floats, size: tuple[int, int]) -> tuple[Integers, Integers, Integers]:
    """Wherever a segment crosses a row: the row, the next column, and 1 if it rises or else -1."""
    width, height = size
    heights = segments[..., 1]
    which, rows = _between(heights.min(axis=1), heights.max(axis=1), height)
    (x, y), (run, rise) = segments[which, 0].T, (segments[which, 1] - segments[which, 0]).T
    columns = _next_pixel(x + run / rise * (rows + CENTRE - y), width)
    return rows, columns, np.sign(rise).astype(np.int8)


def eroded(chosen: Booleans) -> Booleans:
    """The chosen pixels whose four neighbours are chosen too."""
    padded = np.pad(chosen, 1)
    return chosen & padded[:-2, 1:-1] & padded[2:, 1:-1] & padded[1:-1, :-2] & padded[1:-1, 2:]


def spread(image: Floats) -> Floats:
    """Give the missing values next to known ones the mean of those."""
    padded = np.pad(image, 1, constant_values=np.nan)
    rows, columns = np.nonzero(np.isnan(image))
    around = padded[rows + [[0], [2], [1], [1]], columns + [[1], [1], [0], [2]]]
    counts = np.isfinite(around).sum(axis=0)
    padded[rows + 1, columns + 1] = np.nansum(around, axis=0) / np.where(counts, counts, np.nan)
    return padded[1:-1, 1:-1]


def known(images: list[Floats]) -> Floats:
    """All finite values, or a zero if there is none."""
    values = np.concatenate([image[np.isfinite(image)] for image in images])
    return values if len(values) else np.zeros(1)


def nearest_triangles(corners: Floats, size: tuple[int, int]) -> Integers:
    """Of triangles (triangle, corner, across, up and towards the eye), the one that each pixel
    shows, or -1."""
    width, height = size
    shown, nearest = np.full(width * height, -1), np.full(width * height, -np.inf)
    boxes = np.ptp(corners[..., :2].clip(0, size), axis=1) + 1
    work = boxes.prod(axis=1).cumsum()
    breaks = np.searchsorted(work, np.arange(BATCH, work.max(initial=0), BATCH))
    for batch in np.split(np.arange(len(corners)), breaks):
        which, rows, columns = _covered(corners[batch], size)
        depths = interpolated(corners[batch], corners[batch, :, 2], which, rows, columns)
        pixels = rows * width + columns
        while len(nearer := np.flatnonzero(depths > nearest[pixels])):
            which, pixels, depths = which[nearer], pixels[nearer], depths[nearer]
            nearest[pixels] = depths  # of several for one pixel, any may win this round
            won = nearest[pixels] == depths
            shown[pixels[won]] = batch[which[won]]
    return shown.reshape(height, width)


def interpolated(
    corners: Floats, values: Floats, which: Integers, rows: Integers, columns: Integers
) -> Floats:
    """At pixels of the triangles `which`, from the values (triangle, corner) at their corners."""
    (x1, x2), (y1, y2) = (corners[:, 1:, :2] - corners[:, :1, :2]).T
    rise1, rise2 = (values[:, 1:] - values[:, :1]).T
    determinants = x1 * y2 - x2 * y1
    determinants[determinants == 0] = np.inf
    slope_across = (rise1 * y2 - rise2 * y1) / determinants
    slope_up = (rise2 * x1 - rise1 * x2) / determinants
    x0, y0 = corners[:, 0, :2].T - CENTRE
    at_first_pixel = values[:, 0] - slope_across * x0 - slope_up * y0
    return at_first_pixel[which] + slope_across[which] * columns + slope_up[which] * rows


def _covered(corners: Floats, size: tuple[int, int]) -> tuple[Integers, Integers, Integers]:
    """The triangle, the row and the column of each pixel in each triangle."""
    order = corners[..., 1].argsort(axis=1)
    x, y = (np.take_along_axis(corners[..., axis], order, axis=1).T for axis in (0, 1))
    which, rows = _between(y[0], y[2], size[1])
    level = rows + CENTRE

    def crossing(start: Integers | int, end: Integers | int) -> Floats:
        share = (level - y[start, which]) / (y[end, which] - y[start, which])
        return x[start, which] + share * (x[end, which] - x[start, which])

    is_upper = (level >= y[1, which]).astype(int)
    ends = crossing(0, 2), crossing(is_upper, is_upper + 1)
    spans, columns = _between(np.minimum(*ends), np.maximum(*ends), size[0])
    return which[spans], rows[spans], columns


def _between(low: Floats, high: Floats, count: int) -> tuple[Integers, Integers]:
    """All pairs of an interval and one of `count` pixels whose centre is in it."""
    first = _next_pixel(low, count)
    sizes = _next_pixel(high, count) - first
    which = np.repeat(np.arange(len(sizes)), sizes)
    return which, np.arange(len(which)) + (first + sizes - sizes.cumsum())[which]


def _next_pixel(places: Floats, count: int) -> Integers:
    return np.ceil(places - CENTRE).clip(0, count).astype(int)
