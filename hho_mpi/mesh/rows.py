"""Tables that are held as one array for each column."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from hho_mpi.arrays import Booleans, Integers


@dataclass(frozen=True, eq=False)
class Rows:
    """Arrays with a common first axis."""

    def take(self, kept: Booleans | Integers) -> Self:
        return type(self)(*(getattr(self, field.name)[kept] for field in fields(self)))

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        columns = ([getattr(part, field.name) for part in parts] for field in fields(cls))
        return cls(*map(np.concatenate, columns))
