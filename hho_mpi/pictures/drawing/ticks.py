"""Ticks that are short at any size and position, and that need no formula to be typeset."""

import re

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, NullLocator, ScalarFormatter

RAISED = str.maketrans("−-0123456789", "⁻⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
SHORT = 200  # a log axis whose ends have a lesser ratio is marked at 2 and 5 too


def tidy_ticks(axis: Axis) -> None:
    """Once its limits are final."""
    formatter = axis.get_major_formatter()
    if axis.get_scale() == "log":
        _mark_powers(axis)
    elif isinstance(formatter, ScalarFormatter):
        _move_offset_to_label(axis, formatter)


def _mark_powers(axis: Axis) -> None:
    low, high = sorted(axis.get_view_interval())
    is_short = high < SHORT * low
    is_plain = is_short and low > 1e-3 and high < 1e5
    if is_short:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5), numticks=10))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(lambda value, _: f"{value:g}" if is_plain else _scientific(value))


def _move_offset_to_label(axis: Axis, formatter: ScalarFormatter) -> None:
    """As in "(x − 1000) / 10⁻⁶". In a corner they would run into titles."""
    formatter.set_locs(list(axis.get_majorticklocs()))
    label, offset = axis.get_label_text(), formatter.offset
    if offset:
        label = f"({label} {'−' if offset > 0 else '+'} {abs(offset):.15g})"
    if factor := re.match(r"1e(−?\d+)", formatter.get_offset()):
        label += " / 10" + factor[1].translate(RAISED)
    axis.set_label_text(label)
    axis.get_offset_text().set_visible(False)


def _scientific(value: float) -> str:
    power = int(np.floor(np.log10(value) + 1e-9))
    factor = f"{value / 10.0**power:g}·"
    return ("" if factor == "1·" else factor) + "10" + str(power).translate(RAISED)
