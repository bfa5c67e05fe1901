"""Named sets of cells, which may overlap."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Booleans, Integers
from hho_mpi.mesh.ragged import Ragged


@dataclass(frozen=True)
class Label:
    """A name, a number, or both."""

    name: str | None
    number: int | None

    @property
    def label(self) -> str:
        return str(self.number) if self.name is None else self.name


@dataclass(frozen=True)
class CellTags:
    """They are listed cell by cell, so that a small part of a large mesh is cheap to take."""

    labels: tuple[Label, ...]
    of_cells: Ragged  # (cell, tag): places in `labels`

    @classmethod
    def from_sets(cls, labels: Sequence[Label], sets: Sequence[Integers], count: int) -> CellTags:
        """From the cells of each label, in a mesh of `count` cells."""
        places = np.repeat(np.arange(len(sets)), [len(cells) for cells in sets])
        return cls(tuple(labels), Ragged.from_rows(np.concatenate(sets), places, count))

    def take(self, cells: Integers) -> CellTags:
        return CellTags(self.labels, self.of_cells.take(cells))

    def sets(self) -> list[Integers]:
        """The cells of each label, rising."""
        cells = Ragged.from_rows(self.of_cells.values, self.of_cells.rows, len(self.labels))
        return np.split(cells.values, cells.offsets[1:-1])

    def holding(self, chosen: Sequence[bool]) -> Booleans:
        """(cell,): those with any of the labels that are `chosen` (label,)."""
        cells = self.of_cells.rows[np.asarray(chosen)[self.of_cells.values]]
        return np.bincount(cells, minlength=len(self.of_cells)) > 0
