"""A steady run: solve, put bars on the figures, and refine until they meet the tolerance."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hho_mpi.accuracy import meshes
from hho_mpi.accuracy.assess import assess, decays
from hho_mpi.accuracy.estimate import Bar, estimate
from hho_mpi.accuracy.limits import Limits, Step
from hho_mpi.accuracy.main_figures import chosen_figures
from hho_mpi.accuracy.singularities import singularities
from hho_mpi.accuracy.stagnation import hopeless_figures
from hho_mpi.accuracy.strategy import Forecast
from hho_mpi.accuracy.unbounded import unbounded_notes
from hho_mpi.arrays import Floats, Integers
from hho_mpi.case.model import Case
from hho_mpi.distributed.assessment import Assessment, Lineage, Round
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.distributed.domain import Domain, WholeMesh, distribute
from hho_mpi.errors import InputError, RunError
from hho_mpi.linear.operator import LinearOperator
from hho_mpi.runtime.local_work import local_work
from hho_mpi.runtime.stopwatch import Stopwatch
from hho_mpi.solver import route
from hho_mpi.solver.continuation import Continuation
from hho_mpi.solver.snapshot import FinalState, Snapshot
from hho_mpi.space.layout import State

MOST_ROUNDS = 40
FROM_LAST_ROUND = 100.0  # the first pseudo-time step, in units of L / U


class Rounds:
    """It stands in for a `Continuation`. Everything is collective."""

    def __init__(
        self, case: Case, domain: Domain, stopwatch: Stopwatch, note: Callable[[str], None]
    ) -> None:
        self._case, self._stopwatch, self._note = case, stopwatch, note
        self._solver = Continuation(case, domain, stopwatch, note)
        self._figures = chosen_figures(case, self._solver.target)
        self._lineage, self._bars = (
            Lineage(case.scheme.degree, domain.statistics.cells),
            list[Bar](),
        )
        self._is_refined = False
        self.best: FinalState | None = None  # of the rounds before the one in hand
        self.on_round: Callable[[tuple[Round, ...]], None] = lambda _: None
        self.stops_before_round: Callable[[], bool] = lambda: False

    @property
    def target(self) -> Discretisation:
        """The problem of the round in hand."""
        return self._solver.target

    def run(self, start: Snapshot | None, observe: Callable[[Snapshot], bool]) -> FinalState:
        for note in unbounded_notes(self._case, self.target, self._figures):
            self._note(note)
        if start is not None and start.lineage is not None and self._refines:
            start = self._take_up(start, start.lineage)
        steps_before = 0 if start is None else len(start.history)
        while True:
            final = self._solve(start, observe)
            if final.reason == "stopped" or (not final.converged and self.best is None):
                return final
            if not final.converged:
                return self._best(final, "the next round did not converge")
            if not self._refines or final.assessment is None or final.assessment.met:
                return final
            self.best = final
            # A restart takes at least one step, however little time it has.
            if len(final.snapshot.history) > steps_before and self.stops_before_round():
                return replace(final, reason="stopped")
            if cause := self._refine(final, final.assessment):
                return self._best(final, cause)
            attempt = route.Attempt(
                route.goals(self._round_case(self._lineage))[0], FROM_LAST_ROUND
            )
            start = replace(final.snapshot, attempt=attempt, position=-1)

    def settle(self, stopped: FinalState) -> FinalState:
        """The last round that was finished, or else the stopped state on the user's problem."""
        if self.best is None:
            return self._solver.settle(stopped)
        best = self._best(stopped, "the run was stopped")
        return replace(best, assessment=best.assessment and replace(best.assessment, stopped=True))

    @property
    def _refines(self) -> bool:
        return self._case.accuracy.tolerance is not None

    def _solve(self, start: Snapshot | None, observe: Callable[[Snapshot], bool]) -> FinalState:
        lineage = self._lineage if self._is_refined else None

        def with_lineage(snapshot: Snapshot) -> Snapshot:
            return replace(snapshot, lineage=lineage)

        examine = self._examine if self._figures else None
        final = self._solver.run(start, lambda each: observe(with_lineage(each)), examine)
        final = replace(final, snapshot=with_lineage(final.snapshot))
        if not (final.converged and self._figures):
            return final
        solution = replace(final.snapshot.solution, density=self._case.flow.density)
        with self._stopwatch.phase("results"):
            found = assess(
                self._case, final.discretisation, solution, self._bars, self._lineage.rounds
            )
        if self._refines:
            self.on_round(found.rounds)
        return replace(final, assessment=found)

    def _examine(self, problem: Discretisation, state: State, linear: LinearOperator) -> None:
        with self._stopwatch.phase("estimate"):
            self._bars = estimate(self._case, problem, state, self._figures, linear)

    def _best(self, last: FinalState, cause: str) -> FinalState:
        """With all the steps that were taken."""
        assert self.best is not None
        self._note(f"accuracy.tolerance is not met, since {cause}")
        return replace(
            self.best, snapshot=replace(self.best.snapshot, history=last.snapshot.history)
        )

    def _refine(self, final: FinalState, found: Assessment) -> str:
        """Set up the next round, or else say why there is none."""
        tolerance, domain = self._case.accuracy.tolerance, final.discretisation.domain
        assert tolerance is not None
        hopeless = hopeless_figures(found.rounds, tolerance)
        unmet = [
            each for each in self._bars if not found.figures[each.figure.name].is_within(tolerance)
        ]
        bars = [each for each in unmet if each.figure.name not in hopeless]
        if not bars:
            return "; and ".join(hopeless[each.figure.name] for each in unmet)
        if len(found.rounds) >= MOST_ROUNDS:
            return f"{MOST_ROUNDS} rounds were not enough"
        allowed = [tolerance * found.figures[each.figure.name].size for each in bars]
        parts = sum(each.parts / own for each, own in zip(bars, allowed, strict=True))
        excess = max(each.discretisation / own for each, own in zip(bars, allowed, strict=True))
        parts, own_decays = _gathered(
            domain, np.column_stack([parts, decays(final.snapshot.solution)])
        ).T
        limits, step = Limits.of(self._case, domain.comm, domain.statistics), Step()
        with self._stopwatch.phase("refinement"), local_work(domain.comm):
            if (whole := domain.whole) is not None:
                kinds, is_free = singularities(whole), meshes.can_split(whole)
                degree, dimension = self._lineage.degree, domain.mesh.dimension
                forecast = Forecast(dimension, degree, parts, own_decays, kinds, is_free)
                step = limits.next_mesh(whole, forecast, max(excess, 1))
        cause, degree = domain.comm.bcast((step.cause, step.degree))
        if cause:
            return cause
        final.snapshot.solution.make_room()
        try:
            splits = (*self._lineage.splits, *step.splits)
            self._enter(step.whole, degree, found.rounds, splits)
        except (InputError, RunError) as error:
            return f"the next round cannot be set up: {error}"
        return ""

    def _take_up(self, start: Snapshot, lineage: Lineage) -> Snapshot:
        """Make a stopped run's mesh again, so that it can be refined further. The state stays on
        its stored mesh, so it is carried over rightly even if this one differs."""
        domain = self.target.domain
        with self._stopwatch.phase("refinement"), local_work(domain.comm):
            whole = domain.whole and meshes.split_again(domain.whole, lineage.splits, self._case)
        if domain.comm.bcast(whole is not None and whole.mesh.cell_count == lineage.cells):
            degree = max(lineage.degree, self._case.scheme.degree)
            self._enter(whole, degree, lineage.rounds, lineage.splits)
            return start
        self._note(
            "the checkpoint's refined mesh cannot be made again, as when another version wrote it. "
            "The rounds start anew on the case's mesh, with the stored flow as their first guess"
        )
        return Snapshot(start.solution, history=start.history)

    def _enter(
        self,
        whole: WholeMesh | None,
        degree: int,
        rounds: tuple[Round, ...],
        splits: tuple[Integers, ...],
    ) -> None:
        """The ranks are balanced anew."""
        with self._stopwatch.phase("partition"):
            domain = distribute(whole, self.target.domain.comm)
        lineage = Lineage(degree, domain.statistics.cells, rounds, splits)
        case, scales = self._round_case(lineage), self.target.scales
        speeds = scales.moving_speed, scales.driven_speed
        self._solver = Continuation(case, domain, self._stopwatch, self._note, speeds)
        self._lineage, self._is_refined = lineage, True

    def _round_case(self, lineage: Lineage) -> Case:
        return replace(self._case, scheme=replace(self._case.scheme, degree=lineage.degree))


def _gathered(domain: Domain, rows: Floats) -> Floats:
    """Of all the cells, on rank 0."""
    parts = domain.comm.gather((domain.cell_ids, rows)) or [(np.empty(0, int), rows[:0])]
    ids, rows = map(np.concatenate, zip(*parts, strict=True))
    return rows[np.argsort(ids)]
