"""An axis: where it puts values, and its ticks and label in words."""

from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import MaxNLocator

from hho_mpi.arrays import Floats
from hho_mpi.results.plots.drawing.raster import known

MARGIN = 0.05  # of the range of some values, on each side of them
NOISE = 1e-8  # variations below this share of a field's natural size are round-off
MOST_DIGITS = 5  # of a tick's label. Beyond them, the axis's label takes an offset or a factor
RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Ticks:
    values: Floats
    texts: list[str]
    label: str


@dataclass(frozen=True)
class Axis:
    start: float  # may be the greater
    end: float
    label: str
    kind: str = "linear"  # or "log", or "whole" for one that counts

    @classmethod
    def around(cls, values: Floats, label: str, natural: float = 0) -> "Axis":
        """For the finite values. Round-off of them, or of their natural size, is a flat line."""
        finite = known([values])
        low, high = widened(finite.min(), finite.max(), natural)
        return cls(low - MARGIN * (high - low), high + MARGIN * (high - low), label)

    def shares(self, values: Floats) -> Floats:
        """0 at the start and 1 at the end."""
        measure = np.log if self.kind == "log" else np.asarray
        return (measure(values) - measure(self.start)) / (measure(self.end) - measure(self.start))

    def ticks(self, most: int) -> Ticks:
        low, high = sorted((self.start, self.end))
        if self.kind == "log":
            return self._powers(low, high, most)
        locator = MaxNLocator(most, steps=[1, 2, 5, 10], integer=self.kind == "whole")
        values = np.array(locator.tick_values(low, high))
        step = values[1] - values[0]
        values = values[abs(self.shares(values) - 0.5) <= 0.501]
        if self.kind == "whole":
            values, step = values[values == values.round()], max(step, 1)
        return self._decimals(values, int(np.floor(np.log10(1.01 * step))))

    def _decimals(self, values: Floats, place: int) -> Ticks:
        """`place` is the power of ten of the last digit that matters."""
        label, offset = self.label, 0.0
        if abs(values).max() >= 10.0 ** (place + MOST_DIGITS):
            offset = round(values[0], -place)
            label = f"({label} {'−' if offset > 0 else '+'} {_minus(f'{abs(offset):.15g}')})"
        is_plain = place > 1 - MOST_DIGITS and abs(values - offset).max() < 10**MOST_DIGITS
        power = 0 if is_plain else 3 * ((place + 1) // 3)
        digits = max(power - place, 0)
        shown = ((values - offset) / 10.0**power).round(digits) + 0.0  # with no negative zero
        texts = [_minus(f"{value:.{digits}f}") for value in shown]
        return Ticks(values, texts, f"{label} / {_power(power)}" if power else label)

    def _powers(self, low: float, high: float, most: int) -> Ticks:
        first, last = int(np.floor(np.log10(low))), int(np.ceil(np.log10(high)))
        stride, is_short = -(-(last - first) // most), high < 200 * low
        pairs = [
            (factor, power)
            for power in range(first + -first % stride, last + 1, stride)
            for factor in ((1, 2, 5) if is_short else (1,))
            if low <= factor * 10.0**power <= high
        ]
        values = np.array([factor * 10.0**power for factor, power in pairs])
        if is_short and first >= -3 and last <= MOST_DIGITS:
            return Ticks(values, [f"{value:g}" for value in values], self.label)
        texts = [f"{factor}·" * (factor > 1) + _power(power) for factor, power in pairs]
        return Ticks(values, texts, self.label)


def widened(low: float, high: float, natural: float) -> tuple[float, float]:
    """A range that is only round-off becomes one in which that does not show."""
    size = max(natural, abs(low), abs(high))
    if high - low > NOISE * size:
        return low, high
    return (low + high) / 2 - 0.1 * (size or 1), (low + high) / 2 + 0.1 * (size or 1)


def _power(exponent: int) -> str:
    return "10" + str(exponent).translate(RAISED)


def _minus(number: str) -> str:
    return number.replace("-", "−")
