"""Lists of lists of indices, stored as two flat arrays."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers


@dataclass(frozen=True)
class Ragged:
    """Row i is values[offsets[i]:offsets[i + 1]]."""

    offsets: Integers  # (row + 1,)
    values: Integers  # (entry,)

    @classmethod
    def from_sizes(cls, sizes: Integers, values: Integers) -> Ragged:
        offsets = np.zeros(len(sizes) + 1, np.int64)
        np.cumsum(sizes, out=offsets[1:])
        return cls(offsets, np.asarray(values, np.int64))

    @classmethod
    def from_table(cls, table: Integers) -> Ragged:
        return cls.from_sizes(np.full(len(table), table.shape[1]), table.ravel())

    @classmethod
    def from_rows(cls, rows: Integers, values: Integers, count: int) -> Ragged:
        """Gather values by the row that each belongs to, keeping their order within a row."""
        order = np.argsort(rows, kind="stable")
        return cls.from_sizes(np.bincount(rows, minlength=count), values[order])

    @classmethod
    def stack(cls, parts: Sequence[Ragged]) -> Ragged:
        sizes = np.concatenate([part.sizes for part in parts])
        return cls.from_sizes(sizes, np.concatenate([part.values for part in parts]))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def sizes(self) -> Integers:
        return np.diff(self.offsets)

    @property
    def rows(self) -> Integers:
        """The row of each entry."""
        return np.repeat(np.arange(len(self)), self.sizes)

    def entries(self, rows: Integers) -> Ragged:
        """The positions in `values` of the entries of some rows."""
        starts = self.offsets[rows]
        sizes = self.offsets[rows + 1] - starts
        shifts = np.repeat(starts - (np.cumsum(sizes) - sizes), sizes)
        return Ragged.from_sizes(sizes, np.arange(len(shifts)) + shifts)

    def take(self, rows: Integers) -> Ragged:
        entries = self.entries(rows)
        return Ragged(entries.offsets, self.values[entries.values])

    def padded_entries(self, rows: Integers, width: int) -> Integers:
        """Positions in `values` as a table (*rows, width); short rows repeat their last one."""
        first, last = self.offsets[rows][..., None], self.offsets[rows + 1][..., None] - 1
        return np.minimum(first + np.arange(width), last)

    def padded(self, rows: Integers, width: int) -> Integers:
        """Some rows as a table (*rows, width); short rows repeat their last value."""
        return self.values[self.padded_entries(rows, width)]

    @property
    def firsts(self) -> Integers:
        return self.values[self.offsets[:-1]]

    @property
    def following(self) -> Integers:
        """The position of the next entry, going round each row."""
        positions = np.arange(1, len(self.values) + 1)
        filled = np.flatnonzero(self.sizes)
        positions[self.offsets[filled + 1] - 1] = self.offsets[filled]
        return positions

    def reduce(self, operation: Any, data: Floats) -> Floats:
        """Combine data (entry, ...) over each row with a ufunc. No row may be empty."""
        return operation.reduceat(data, self.offsets[:-1], axis=0)

    def keep(self, kept: Booleans) -> Ragged:
        """The same rows, with only some entries."""
        return Ragged(np.append(0, np.cumsum(kept))[self.offsets], self.values[kept])

    def renumber(self, numbers: Integers) -> Ragged:
        return Ragged(self.offsets, numbers[self.values])

    def tables(self, entries: int = 2**16) -> Iterator[tuple[Integers, Integers]]:
        """Batches of rows of one size, as (rows, their values (row, size)), of bounded length."""
        sizes = self.sizes
        for size in np.flatnonzero(np.bincount(sizes)):
            alike = np.flatnonzero(sizes == size)
            step = max(1, entries // max(1, size))
            for start in range(0, len(alike), step):
                rows = alike[start : start + step]
                yield rows, self.values[self.offsets[rows, None] + np.arange(size)]


def best_of_each(labels: Integers, scores: Floats) -> Integers:
    """For each of the `labels` that occur, in rising order, the place of its highest score."""
    order = np.lexsort((-scores, labels))
    return order[np.diff(labels[order], prepend=-1) > 0]
