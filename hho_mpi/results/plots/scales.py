"""Colour scales that show the bulk of a field, whatever its singularities and its units."""

from dataclasses import dataclass, replace

import numpy as np
from matplotlib.ticker import MaxNLocator

from hho_mpi.arrays import Floats

BANDS = 24  # at most
REACH = 0.3  # an extreme within this share of the range is no outlier, and stays on the scale
NOISE = 1e-8  # variations below this share of a field's natural size are round-off


@dataclass(frozen=True)
class Scale:
    levels: Floats  # (level,): between the colour bands
    below: bool  # whether the field passes the lowest level by more than a trifle
    above: bool

    @property
    def extend(self) -> str:
        """The open ends, in matplotlib's words."""
        return ("neither", "min", "max", "both")[self.below + 2 * self.above]

    @property
    def ticks(self) -> Floats:
        ticks = np.array(MaxNLocator(9, steps=[1, 2, 5, 10]).tick_values(*self.levels[[0, -1]]))
        return ticks[abs(ticks - self.levels.mean()) <= 0.501 * np.ptp(self.levels)]

    def clipped(self, values: Floats) -> Floats:
        """Keep values within the closed ends, beyond which they would get no colour."""
        inset = 1e-6 * np.ptp(self.levels)
        low = -np.inf if self.below else self.levels[0] + inset
        return np.clip(values, low, np.inf if self.above else self.levels[-1] - inset)


def speed_scale(speeds: Floats) -> Scale:
    scale = _banded(speeds, 0, np.quantile(speeds, 0.998) or 1, 0)
    return replace(scale, levels=scale.levels.clip(0))


def pressure_scale(pressures: Floats, natural: float) -> Scale:
    least, low, high, most = np.quantile(pressures, [0, 0.015, 0.985, 1])
    reach = REACH * (high - low)
    low, high = least if least >= low - reach else low, most if most <= high + reach else high
    return _banded(pressures, low, high, natural)


def vorticity_scale(sections: list[Floats], natural: float) -> Scale:
    """Symmetric. Wall layers may saturate, but not a wake that fills little of the picture."""
    quantiles = [np.quantile(abs(values), [0.9, 0.995, 1]) for values in sections]
    bulk, layers, _ = np.mean(quantiles, axis=0)
    limit, peak = max(bulk, layers / 10), np.max(quantiles)
    limit = peak if peak <= (1 + REACH) * limit else limit
    return _banded(np.concatenate(sections), -limit, limit, natural)


def _banded(values: Floats, low: float, high: float, natural: float) -> Scale:
    """Round numbers lie in the middle of bands, so that noise about one draws no contour."""
    size = max(natural, abs(low), abs(high))
    if high - low <= NOISE * size:
        low, high = (low + high) / 2 + (size or 1) * np.array([-0.1, 0.1])
    step = np.diff(MaxNLocator(BANDS, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))[0]
    levels = step * (np.arange(np.rint(low / step), np.rint(high / step) + 2) - 0.5)
    margin = 2e-3 * np.ptp(levels)
    below, above = values.min() < levels[0] - margin, values.max() > levels[-1] + margin
    return Scale(levels, bool(below), bool(above))
