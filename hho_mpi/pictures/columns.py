"""The columns of history.csv and study.csv, as charts need them."""

from typing import Any

import numpy as np

from hho_mpi.arrays import Floats

Row = dict[str, Any]
ERROR = ".error"  # follows a figure's name, in that of its bar's column


def figure_columns(figures: dict[str, dict[str, Any]]) -> Row:
    """From those of a summary."""
    return {
        name + suffix: each[key]
        for name, each in figures.items()
        for suffix, key in (("", "value"), (ERROR, "error"))
    }


def figure_names(rows: list[Row]) -> list[str]:
    keys = dict.fromkeys(key for row in rows for key in row)
    return [key for key in keys if f"{key}{ERROR}" in keys]


def column(rows: list[Row], key: str) -> Floats:
    return np.array([row.get(key) for row in rows], float)


def positive(rows: list[Row], key: str) -> Floats:
    """A column with NaN for what a log scale cannot show."""
    values = column(rows, key)
    return np.where((values > 0) & (values < np.inf), values, np.nan)
