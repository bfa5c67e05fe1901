"""What the data will do over the whole run, from a few points at many times."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.case.expression import Expression
from hho_mpi.case.model import Case
from hho_mpi.distributed.domain import Domain, WholeMesh
from hho_mpi.runtime.local_work import local_work

TIMES, POINTS, SIGNALS = 8193, 32, 3  # samples of each datum, and the sums of them that are kept
OVERLOOKED = 0.1  # of a datum's range: the most that it may stray from a line within one step


@dataclass(frozen=True)
class Outlook:
    times: Floats
    signals: Floats  # (time, signal): each over its datum's range
    moments: list[float]  # at which a datum peaks, or stops being finite

    @classmethod
    def of(cls, case: Case, domain: Domain, start: float, end: float) -> "Outlook":
        """Collective."""
        times = np.linspace(start, end, TIMES)
        signals, moments = [np.empty((TIMES, 0))], set[float]()
        with local_work(domain.comm):
            for expression, points in _varying(case, domain.whole) if domain.whole else ():
                values = expression.course(points, times)
                finite = np.isfinite(values)
                values = np.where(finite, values, 0)
                lost = (finite[1] & ~finite).any(axis=1).argmax()
                moments |= {float(times[at]) for at in (abs(values).max(axis=1).argmax(), lost)}
                mixtures = np.cos(np.outer(np.arange(len(points)), np.arange(SIGNALS)))
                sums = values @ mixtures
                signals.append(sums / (np.ptp(sums, axis=0).max() + 1e-9 * abs(values).max() or 1))
        return domain.comm.bcast(cls(times, np.hstack(signals), sorted(moments) or [start]))

    def shortened(self, time: float, step: float) -> float:
        """So that the step does not pass over a pulse, which its two ends would not show."""
        while True:
            first, last = np.searchsorted(self.times, [time, time + step])
            within = self.signals[first:last]
            if len(within) < 3 or not within.size:
                return step
            if abs(within - np.linspace(within[0], within[-1], len(within))).max() <= OVERLOOKED:
                return step
            step /= 2


def _varying(case: Case, whole: WholeMesh) -> Iterator[tuple[Expression, Floats]]:
    """Each expression in the time, with the middles of some faces where it acts."""
    force = case.flow.force
    data = [(force.components if force else (), np.arange(whole.mesh.face_count))]
    for index, boundary in enumerate(case.boundaries):
        rate = (boundary.varying_rate,) if boundary.varying_rate else ()
        expressions = boundary.value.components if boundary.value else rate
        data.append((expressions, np.flatnonzero(whole.face_boundaries == index)))
    for expressions, faces in data:
        varying = [each for each in expressions if each.varies_in_time]
        if varying and len(faces):
            loops = whole.mesh.face_vertices.take(faces[:: -(-len(faces) // POINTS)])
            points = np.add.reduceat(whole.mesh.points[loops.values], loops.offsets[:-1])
            yield from ((each, points / loops.sizes[:, None]) for each in varying)
