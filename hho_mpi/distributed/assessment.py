"""What is known of a steady flow's accuracy, and how its mesh and degree came about."""

from dataclasses import dataclass, field
from typing import Any

from hho_mpi.arrays import Floats, Integers


@dataclass(frozen=True)
class Bounded:
    """A figure with its error bar."""

    value: float
    error: float  # absolute. It is infinite if it could not be estimated
    size: float  # what a tolerance is a share of

    def is_within(self, tolerance: float) -> bool:
        return self.error <= tolerance * self.size


@dataclass(frozen=True)
class Round:
    """One solve, on one mesh and at one degree."""

    degree: int
    cells: int
    unknowns: int
    figures: dict[str, Bounded]


@dataclass(frozen=True)
class Lineage:
    """The rounds before a state's own, and what leads from the case's mesh to its mesh."""

    degree: int
    cells: int
    rounds: tuple[Round, ...] = ()  # none, if they were of another case
    splits: tuple[Integers, ...] = ()  # the cells that were marked each time; on rank 0 alone


@dataclass(frozen=True)
class Assessment:
    rounds: tuple[Round, ...]  # the last is the state's own
    indicator: Floats  # (cell,): of this rank's cells, its largest part in a bar over that `size`
    met: bool | None = None  # None with no tolerance
    boundaries: dict[str, dict[str, Any]] = field(default_factory=dict)  # as in the summary
    level: float = 0.0  # the mean pressure of the outflows
    magnitudes: dict[str, float] = field(default_factory=dict)  # a `size`, unless near zero
    stopped: bool = False  # whether a signal or the time limit kept the run from a further round

    @property
    def figures(self) -> dict[str, Bounded]:
        return self.rounds[-1].figures
