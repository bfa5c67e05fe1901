"""Ranges and colour scales that show the bulk of a field, whatever its peaks and its units."""

from dataclasses import dataclass, replace

import numpy as np
from matplotlib import colormaps
from matplotlib.ticker import MaxNLocator

from hho_mpi.arrays import Floats
from hho_mpi.pictures.drawing.raster import Pixels, known

NOISE = 1e-8  # variations below this share of a field's natural size are round-off
MARGIN = 0.05  # of the range of some curves, on each side of them
BANDS = 24  # at most
FROM_ZERO = 0.2  # a size that comes this near to zero, or varies less, is scaled from zero
IRROTATIONAL = 0.02  # of the vorticity in the layers
REACH = 0.3  # an extreme within this share of the range is no outlier, and stays on the scale


@dataclass(frozen=True)
class Scale:
    levels: Floats  # (level,): between the colour bands, and evenly spaced
    colours: Pixels  # (band, RGBA)
    below: bool  # whether the field passes the lowest level by more than a trifle
    above: bool
    least: float = -np.inf  # that the field can be

    def heights(self, values: Floats) -> Floats:
        """In bands above the lowest level."""
        return (values - self.levels[0]) / (self.levels[1] - self.levels[0])

    def coloured(self, heights: Floats) -> Pixels:
        """Heights beyond the scale, or not known, take the colour of an end."""
        bands = np.fmin(np.fmax(heights, 0), len(self.colours) - 1).astype(np.uint8)
        return self.colours.take(bands, axis=0)


def limits_around(values: Floats, natural: float = 0) -> tuple[float, float]:
    """Of an axis, for the finite values. Round-off of them, or of their natural size, is flat."""
    finite = known([values])
    low, high = _widened(finite.min(), finite.max(), natural)
    return low - MARGIN * (high - low), high + MARGIN * (high - low)


def size_scale(sizes: Floats, natural: float, peaks: float = 0.002) -> Scale:
    """Up to all but the share `peaks`. Without the palest yellow, on which white lines vanish."""
    low, high = sizes.min(), np.quantile(sizes, 1 - peaks)
    if high <= NOISE * natural:
        high = natural or 1
    low = low if FROM_ZERO * high < low < (1 - FROM_ZERO) * high else 0
    return replace(_banded(sizes, low, high, "viridis", 0.9), least=0)


def pressure_scale(pressures: Floats, natural: float, narrowest: float = 0) -> Scale:
    """A corner's peaks may saturate, but less so those of a small body."""
    shares = np.array([0.001, 0.015, 0.05])
    lows, highs = np.quantile(pressures, [shares, 1 - shares])
    _, wide, bulk = highs - lows
    # Each pair of quantiles, with the room that is allowed beyond it, bounds the scale.
    allowances = np.array([0, REACH * wide, max(bulk, wide / 4)])
    low, high = (lows - allowances).max(), (highs + allowances).min()
    reach = REACH * (high - low)
    if pressures.min() >= low - reach:
        low = pressures.min()
    if pressures.max() <= high + reach:
        high = pressures.max()
    lacking = max(narrowest - (high - low), 0) / 2
    return _banded(pressures, *_widened(low - lacking, high + lacking, natural), "RdYlBu_r")


def vorticity_scale(vorticities: Floats, natural: float, narrowest: float = 0) -> Scale:
    """Symmetric. Wall layers may saturate, but not a wake, however little of the picture it is."""
    sizes = abs(vorticities)
    layers, peak = np.quantile(sizes, [0.995, 1])
    limit = np.quantile(sizes[sizes >= IRROTATIONAL * layers], 0.92)
    limit = max(peak if peak <= 2 * limit else limit, narrowest / 2)
    return _banded(vorticities, *_widened(-limit, limit, natural), "RdBu_r")


def _widened(low: float, high: float, natural: float) -> tuple[float, float]:
    """A range that is only round-off becomes one in which that does not show."""
    size = max(natural, abs(low), abs(high))
    if high - low > NOISE * size:
        return low, high
    middle, reach = (low + high) / 2, 0.1 * (size or 1)
    return middle - reach, middle + reach


def _banded(values: Floats, low: float, high: float, palette: str, share: float = 1) -> Scale:
    """Round numbers lie in the middle of bands, so that noise about one draws no contour."""
    step = np.diff(MaxNLocator(BANDS, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))[0]
    levels = step * (np.arange(np.rint(low / step), np.rint(high / step) + 2) - 0.5)
    colours = colormaps[palette](np.linspace(0, share, len(levels) - 1), bytes=True)
    margin = 2e-3 * np.ptp(levels)
    below, above = values.min() < levels[0] - margin, values.max() > levels[-1] + margin
    return Scale(levels, colours, bool(below), bool(above))
