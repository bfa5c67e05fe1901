"""What state.h5 holds of an unsteady run, besides its last state."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

from hho_mpi.solver.time.levels import KEPT
from hho_mpi.solver.time.pace import HIGHEST, LOWEST
from hho_mpi.solver.time.progress import Findings, Sighting, SteppingState


@dataclass(frozen=True)
class Clock:
    times: list[float]  # of the last state, and then of the earlier ones
    tally: SteppingState  # these are the names in the file
    findings: Findings

    @classmethod
    def read(cls, document: dict[str, Any]) -> "Clock":
        """Raises ValueError or TypeError, unless the solver could have written it."""
        times, tally = list(map(float, document["times"])), SteppingState(**document["tally"])
        kinds = {name: (int, type(value)) for name, value in asdict(SteppingState()).items()}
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
        return cls(times, tally, _findings(**document.get("findings", asdict(Findings()))))

    @property
    def groups(self) -> list[str]:
        """Of the earlier states, and then of that at which the Jacobian was frozen."""
        return [f"earlier/{index}" for index in range(1, len(self.times))] + ["linearised"]


def _findings(
    notes: Any,
    settled_from: Any,
    most_speed: Any,
    most_inflow: Any,
    coarseness: Any,
    backflows: Any,
    inlets: Any,
) -> Findings:
    def sighting(numbers: Any) -> Sighting:
        return Sighting(**{name: float(number) for name, number in dict(numbers).items()})

    return Findings(
        notes=list(map(str, notes)),
        settled_from=float(settled_from),
        most_speed=float(most_speed),
        most_inflow=float(most_inflow),
        coarseness=None if coarseness is None else sighting(coarseness),
        backflows={name: sighting(each) for name, each in dict(backflows).items()},
        inlets=list(map(str, inlets)),
    )
