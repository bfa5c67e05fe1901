"""The columns of history.csv and study.csv, as charts need them."""

from typing import Any

import numpy as np

from hho_mpi.arrays import Floats

Row = dict[str, Any]


def column(rows: list[Row], key: str) -> Floats:
    return np.array([row.get(key) for row in rows], float)


def positive(rows: list[Row], key: str) -> Floats:
    """A column with NaN for what a log scale cannot show."""
    values = column(rows, key)
    return np.where((values > 0) & (values < np.inf), values, np.nan)
