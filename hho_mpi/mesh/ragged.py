"""Lists of lists of indices, stored as two flat arrays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Integers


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
