"""What state.h5 holds of an unsteady run, besides its last state."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

from hho_mpi.solver.time.levels import KEPT
from hho_mpi.solver.time.pace import HIGHEST, LOWEST
from hho_mpi.solver.time.progress import Tally


@dataclass(frozen=True)
class Clock:
    times: list[float]  # of the last state, and then of the earlier ones
    tally: Tally

    @classmethod
    def read(cls, document: dict[str, Any]) -> "Clock":
        """Raises ValueError or TypeError, unless the solver could have written it."""
        times, tally = list(map(float, document["times"])), Tally(**document["tally"])
        kinds = {name: (int, type(value)) for name, value in asdict(Tally()).items()}
        if not (
            0 < len(times) <= KEPT
            and times == sorted(set(times), reverse=True)
            and all(map(math.isfinite, (*times, *asdict(tally).values())))
            and all(value >= 0 for value in asdict(replace(tally, jacobian_time=0)).values())
            and all(type(value) in kinds[name] for name, value in asdict(tally).items())
            and tally.last_order < len(times)
            and LOWEST <= tally.order <= HIGHEST
        ):
            raise ValueError("its times or its counts are impossible")
        return cls(times, tally)

    @property
    def groups(self) -> list[str]:
        """Of the earlier states, and then of that at which the Jacobian was frozen."""
        return [f"earlier/{index}" for index in range(1, len(self.times))] + ["linearised"]
