"""series.csv: a row for each time step, written as the run goes."""

import csv
import math
import os
import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.errors import InputError
from hho_mpi.files.atomic import explained_writing, replacing

FIRST_COLUMNS = ["step", "time", "time_step", "kinetic_energy"]
ROWS_AT_ONCE = 1024
FORMULA_AHEAD = r"(?='*\s*[-=+@])"


@dataclass(frozen=True)
class Series:
    """All of it, in memory."""

    columns: list[str]
    numbers: "array[float]" = field(default_factory=lambda: array("d"))

    @classmethod
    def read(cls, path: Path) -> "Series":
        with _opened(path) as (columns, rows):
            series = cls(columns)
            for row in rows:
                series.numbers.extend(row)
        return series

    @property
    def table(self) -> Floats:
        """(row, column)."""
        return np.array(self.numbers).reshape(-1, len(self.columns))

    def up_to(self, step: int) -> "Series":
        table = self.table
        return Series(self.columns, array("d", table[table[:, 0] <= step].tobytes()))

    def write(self, path: Path) -> None:
        _write(path, self.columns, (row.tolist() for row in self.table))


class GrowingSeries:
    """The file ends with a whole row whenever it is read."""

    def __init__(self, path: Path, columns: list[str], earlier: Series) -> None:
        """It begins with the `earlier` rows. Columns that they have and this run has not stay, and
        any that either lacks are left empty."""
        self._path = path
        self._blanks = [math.nan for name in earlier.columns if name not in columns]
        columns = list(dict.fromkeys(columns + earlier.columns))
        places = {name: index for index, name in enumerate(earlier.columns)}
        rows = (
            [row[places[name]] if name in places else math.nan for name in columns]
            for row in map(np.ndarray.tolist, earlier.table)
        )
        _write(path, columns, rows)
        with explained_writing(path):
            self._descriptor = os.open(path, os.O_WRONLY | os.O_APPEND)

    def append(self, row: list[float]) -> None:
        rest = _line(row + self._blanks).encode()
        with explained_writing(self._path):
            while rest:
                rest = rest[os.write(self._descriptor, rest) :]

    def sync(self) -> None:
        """Before a checkpoint, which counts on these rows."""
        with explained_writing(self._path):
            os.fsync(self._descriptor)

    def close(self) -> None:
        os.close(self._descriptor)


def _write(path: Path, columns: Sequence[str], rows: Iterable[list[float]]) -> None:
    """No name starts as a formula does, and quotes keep any from being split into one. A
    spreadsheet that splits at semicolons ignores them, so there an apostrophe goes between."""
    inert = (re.sub(f";{FORMULA_AHEAD}", ";'", name) for name in columns)
    names = (name if re.fullmatch(r"[\w.]+", name) else f'"{name}"' for name in inert)
    lines = map(_line, rows)
    with replacing(path) as file:
        file.write((",".join(names) + "\n").encode())
        while text := "".join(islice(lines, ROWS_AT_ONCE)):
            file.write(text.encode())


def _line(row: list[float]) -> str:
    cells = (repr(value) if math.isfinite(value) else "" for value in row[1:])
    return f"{row[0]:.0f},{','.join(cells)}\n"


@contextmanager
def _opened(path: Path) -> Iterator[tuple[list[str], Iterator[list[float]]]]:
    """The columns and the rows. A last line that a kill or a full disk cut short is left out."""

    def numbers(row: list[str]) -> list[float]:
        if len(row) != len(columns):
            raise ValueError(f"line {rows.line_num} has {len(row)} cells, not {len(columns)}")
        return [float(cell or "nan") for cell in row]

    try:
        with path.open(encoding="utf-8-sig") as file:
            rows = csv.reader(line for line in file if line.endswith("\n"))
            columns = [re.sub(f";'{FORMULA_AHEAD}", ";", name) for name in next(rows, [])]
            if columns[: len(FIRST_COLUMNS)] != FIRST_COLUMNS:
                raise ValueError(f"its first line does not start {','.join(FIRST_COLUMNS)}")
            if any(re.search(r'^[-=+@\s]|"', name) for name in columns):
                raise ValueError("a column has a name that no case can give")
            yield columns, map(numbers, filter(None, rows))
    except (OSError, ValueError, csv.Error) as error:
        raise InputError(
            f"{path}: this file is damaged, or another program saved it ({error}). It is left as "
            "it is; restore a copy, or move it away."
        ) from None
