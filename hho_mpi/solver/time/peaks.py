"""The moments at which the data are strongest."""

import numpy as np

from hho_mpi.case.timeline import Time
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.distributed.scales import Scales
from hho_mpi.solver.time.data import VaryingData
from hho_mpi.solver.time.schedule import DataSchedule

ODD_SHARE = (5**0.5 - 1) / 2  # whose multiples keep time with no period
EVEN_SAMPLES, MOST_SAMPLES = 8, 256
HALVINGS = 7
NEAR_PEAK = 0.7


class Peaks:
    """Of a discretisation's moving and driven speeds. Everything is collective."""

    def __init__(
        self, discretisation: Discretisation, data: VaryingData, schedule: DataSchedule, time: Time
    ) -> None:
        self._discretisation, self._data = discretisation, data
        self._known: dict[float, tuple[float, float]] = {}
        first, last = schedule.after(time.start), schedule.before(time.end)
        samples = schedule.samples[(first < schedule.samples) & (schedule.samples < last)]
        if len(samples) > MOST_SAMPLES:
            samples = samples[(np.arange(MOST_SAMPLES) * ODD_SHARE % 1 * len(samples)).astype(int)]
        even = map(
            schedule.before, np.linspace(time.start, time.end, EVEN_SAMPLES + 1)[1:].tolist()
        )
        moments = sorted({first, *even, *samples.tolist()}) if data.vary else [first]
        self._moments = [at for at in moments if not schedule.is_near_pole(at)] or [first]
        self._schedule = schedule

    def moments(self) -> list[float]:
        return [self._summit(0), self._summit(1)]

    def driven_from(self) -> float:
        driven = np.array([self._speeds(moment)[1] for moment in self._moments])
        return self._moments[np.argmax(driven >= NEAR_PEAK * driven.max())]

    def _summit(self, kind: int) -> float:
        """From the best of the moments, by halving the way to its neighbours."""
        moments = self._moments
        for _ in range(HALVINGS):
            best = int(np.argmax([self._speeds(moment)[kind] for moment in moments]))
            left, top, right = (moments[np.clip(best + i, 0, len(moments) - 1)] for i in (-1, 0, 1))
            moments = sorted({left, (left + top) / 2, top, (top + right) / 2, right})
            moments = [at for at in moments if at == top or not self._schedule.is_near_pole(at)]
        return top

    def _speeds(self, moment: float) -> tuple[float, float]:
        if moment not in self._known:
            self._data.project(moment)
            scales = Scales.of_data(self._discretisation.domain, self._discretisation.problem)
            self._known[moment] = scales.moving_speed, scales.driven_speed
        return self._known[moment]
