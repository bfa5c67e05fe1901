"""Getting from one row of the series to the next: past switches, rejections and failures."""

import math
from collections.abc import Callable

from hho_mpi.case.model import Case
from hho_mpi.solver.time import pace
from hho_mpi.solver.time.iteration import Iteration
from hho_mpi.solver.time.problem import UnsteadyProblem
from hho_mpi.solver.time.progress import Findings, Progress, SteppingState
from hho_mpi.solver.time.stepper import BlowUp, StepFailure, Stepper
from hho_mpi.solver.time.stops import Stops
from hho_mpi.space.layout import State

SETTLING = 0.3  # of the flow's time, for which a sudden start leaves layers that no mesh resolves
NOTABLE_JUMP = 1e-5  # of the speed
BLOWN_UP = 100  # times the speed that the data account for
JUMP_NOTE = (
    "the boundary data jump in time. The velocity jumps with them, and the series leaves out the "
    "impulse of pressure that this takes"
)
ROUGH_NOTE = "even the shortest step missed time.tolerance. Look for data that are rough in time"
SHORTEN = "Shorten time.step, or remove it to let steps adapt"
SHORTEST_FAILED = "No step is shorter, so look for extreme data at that time"
MISSED_NOTE = "the data change within the step from t = {:.6g}, faster than such steps can follow. "


class StepControl:
    """It changes the `stepping` and the `findings` in place. Everything is collective."""

    def __init__(
        self,
        case: Case,
        problem: UnsteadyProblem,
        iteration: Iteration,
        stepping: SteppingState,
        findings: Findings,
        note: Callable[[str], None],
    ) -> None:
        assert case.time is not None
        self._case, self._settings, self._problem = case, case.time, problem
        self._iteration, self._stepping = iteration, stepping
        self._findings, self._note = findings, note
        self.stepper = Stepper(problem, case.time, iteration, stepping)
        self._stops = Stops(problem, case.time, case.output.every, self.stepper)

    def begin(self, time: float, state: State) -> None:
        self.stepper.begin(time, state)
        self._findings.settled_from = time + SETTLING * self._problem.flow_time
        self._choose_step()

    def resume(self, progress: Progress) -> None:
        self.stepper.resume(progress)
        self._choose_step()

    def _choose_step(self) -> None:
        if self._settings.step is not None:
            self._stepping.order, self._stepping.step = pace.LOWEST, self._settings.step
        self._stepping.step = self._stepping.step or self._first_step()

    def _first_step(self) -> float:
        """Short beside the flow's own time, since its error is that of Euler's method."""
        time = min(self._problem.flow_time, self._settings.duration)
        return 0.1 * math.sqrt(self._settings.tolerance) * time

    def advance(self) -> None:
        if self._settings.step is None:
            self._take_adaptive_step()
        else:
            self._take_fixed_step(self._settings.step)
        self._stepping.steps += 1

    def _cross_switch(self) -> None:
        """At a kink in the data, start afresh. At a jump, the velocity jumps too."""
        stepper, stepping = self.stepper, self._stepping
        if not stepper.has_history or (switch := self._stops.switch_here(stepping.step)) is None:
            return
        if not self._stops.jumps(switch):
            stepper.forget()
            return
        if self._stops.jumps(switch, NOTABLE_JUMP):
            self._note_for_good(JUMP_NOTE)
            lull = switch.following - switch.time
            settling = min(SETTLING * self._problem.flow_time, lull / 2)
            self._findings.settled_from = switch.time + settling
        self._begin_again()

    def _begin_again(self) -> None:
        self.stepper.begin(self.stepper.time, self.stepper.progress().states[0])
        if self._settings.step is None:
            self._stepping.step = min(self._stepping.step, self._first_step())

    def _take_fixed_step(self, step: float) -> None:
        """In parts, if the data switch within it. A frame needs the part that it falls in."""
        stepper, start = self.stepper, self.stepper.time
        tick = self._settings.next_tick(start, step)
        while stepper.time < tick and not self._has_passed_frame(start):
            self._cross_switch()
            stop = self._stops.fixed(tick, step)
            has_said_so = any(SHORTEN in note for note in self._findings.notes)
            if not has_said_so and self._stops.misses_much(stop):
                self._note_for_good(MISSED_NOTE.format(stepper.time) + SHORTEN)
            try:
                stepper.attempt(stop, False)
            except StepFailure:
                raise self._failure(SHORTEN) from None
        self._stepping.last_step = stepper.time - start

    def _has_passed_frame(self, start: float) -> bool:
        every, time = self._case.output.every, self.stepper.time
        if every is None or time == start:
            return False
        return not self._stepping.steps or self._settings.next_tick(start, every) <= time

    def _take_adaptive_step(self) -> None:
        """An error that no step is short enough for may be a jump that the search for switches
        gave up on. So the run begins again there, once, before it takes that step all the same."""
        stepper, stepping, has_begun_again = self.stepper, self._stepping, False
        self._cross_switch()
        time = stepper.time
        shortest = float(self._settings.shortest_step(time))
        while True:
            stop, stepping.step = self._stops.adapted(max(stepping.step, shortest))
            is_shortest = stepping.step == shortest
            is_last_resort = is_shortest and has_begun_again
            try:
                if stepper.attempt(stop, not is_last_resort):
                    if is_last_resort:
                        self._note_for_good(ROUGH_NOTE)
                    return
            except StepFailure:
                if is_shortest:
                    raise self._failure(SHORTEST_FAILED) from None
                pace.retreat(stepping, stop - time)
            stepping.rejected += 1
            if (
                is_shortest
                and stepping.scale > BLOWN_UP * self._problem.discretisation.scales.speed
            ):
                growth = stepping.scale / self._problem.discretisation.scales.speed
                raise BlowUp(f"the flow blew up, to {growth:.3g} times the speed of its data")
            if is_shortest:
                self._begin_again()
                stepping.step, has_begun_again = self._first_step(), True

    def _note_for_good(self, note: str) -> None:
        """One that a restarted run gives again."""
        self._note(note)
        if note not in self._findings.notes:
            self._findings.notes.append(note)

    def _failure(self, remedy: str) -> StepFailure:
        count, most = len(self._iteration.rows), self._case.solver.max_steps
        return StepFailure(
            f"the step from t = {self.stepper.time:.6g} did not converge in {count} iterations. "
            + remedy
            + (". Or raise solver.max_steps" if count >= most else "")
        )
