"""Elements that a file numbers, and then lists in groups."""

from collections.abc import Iterator

import numpy as np

from hho_mpi.arrays import Integers
from hho_mpi.mesh.readers.blocks import Block, groups
from hho_mpi.mesh.readers.numbers import Ids


class NumberedBlocks:
    def __init__(self, parts: list[tuple[Integers, Block]]) -> None:
        """Each block comes with the ids of its elements."""
        self.blocks = [block for _, block in parts]
        self.ids = Ids(
            np.concatenate([np.empty(0, np.int64), *(ids for ids, _ in parts)]), "element"
        )
        self._starts = np.cumsum([0, *map(len, self.blocks)])

    def members(self, ids: Integers, group: str) -> Iterator[tuple[Block, Integers]]:
        """The blocks that a group has elements in, and their rows."""
        for block, rows, _ in self.located(np.unique(ids), group):
            yield block, rows

    def located(self, ids: Integers, group: str) -> Iterator[tuple[Block, Integers, Integers]]:
        """As `members`, with the repeats kept, and with the place of each among the ids."""
        positions = self.ids.positions(ids, repr(group))
        for index, places in groups(np.searchsorted(self._starts, positions, "right") - 1):
            yield self.blocks[index], positions[places] - self._starts[index], places
