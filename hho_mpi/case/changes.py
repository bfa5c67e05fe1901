"""The times at which an expression changes, found from its tree, so that none is missed.

The run is halved again and again, for as long as bounds on the operands show that the phase of some
operation may move by more than one within a span. A span that is halved down to an instant holds a
switch: a jump, a kink or a singularity.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.case.expression import AXES, Expression, Instruction, Power
from hho_mpi.case.intervals import Interval, enclose, extremes
from hho_mpi.case.operations import apply
from hho_mpi.case.parser import Call
from hho_mpi.case.phases import Phase, phases
from hho_mpi.case.spelling import shown
from hho_mpi.case.timeline import Time

POINTS_AT_ONCE = 4096
MOST_SPANS = 2**19  # that are halved at once
LONGEST_DOUBT = 64  # spans in a row whose bounds move and whose ends do not: the bounds are loose
MOST_POLES = 256  # that are looked for
UNBOUNDED = 3  # growth over each thousandfold approach to a pole

Part = tuple[Instruction, ...]


class Pole(NamedTuple):
    """A time near which an expression has no bound."""

    time: float
    refusal: str  # for a run that reaches it; empty if only the values after it are unbounded


@dataclass(frozen=True)
class Changes:
    """Times in ascending order. Whatever knows its own kinks, as a table does, can give one too."""

    samples: Floats = field(default_factory=lambda: np.empty(0))  # which show every smooth feature
    switches: Floats = field(default_factory=lambda: np.empty(0))  # each to within an instant
    singular: Floats = field(default_factory=lambda: np.empty(0))  # the switches of no mere branch
    poles: frozenset[Pole] = frozenset()
    is_complete: bool = True  # false if there were too many to list

    @classmethod
    def union(cls, changes: Iterable["Changes"]) -> "Changes":
        every = [cls(), *changes]
        return cls(
            np.unique(np.concatenate([each.samples for each in every])),
            np.unique(np.concatenate([each.switches for each in every])),
            np.unique(np.concatenate([each.singular for each in every])),
            frozenset().union(*(each.poles for each in every)),
            all(each.is_complete for each in every),
        )


def find_changes(expression: Expression, points: Floats, time: Time) -> Changes:
    """At any of the `points` (point, axis), from the start to the end."""
    found = []
    with np.errstate(all="ignore"):
        for part in _parts(expression.program):
            found.append(_search_all(part, _distinct(points, part), time))
    changes = Changes.union(found)
    if not expression.varies_in_space:
        points = np.zeros((1, len(AXES)))
    singular = {time.rounded(moment) for moment in changes.singular[:MOST_POLES]}
    poles = (_pole(expression, points, moment, time) for moment in singular)
    return replace(changes, poles=frozenset(filter(None, poles)))


def _pole(expression: Expression, points: Floats, moment: float, time: Time) -> Pole | None:
    """Whether the values grow without bound towards a moment, from either side."""

    def size(distance: float) -> float:
        if not time.start <= moment + distance <= time.end:
            return 0.0
        return abs(expression.at(moment + distance)(points)).max(initial=0)

    def grows(near: float) -> bool:
        return size(near) > UNBOUNDED * size(1e3 * near) > UNBOUNDED**2 * size(1e6 * near) > 0

    near = 10 * float(time.instant(moment))
    if grows(-near):
        return Pole(
            moment,
            f"{expression.place}: {shown(expression.text)} has no bound when t = {moment:.6g}. "
            "It must be finite: min(a, b) can cap it.",
        )
    return Pole(moment, "") if grows(near) else None


@dataclass(frozen=True)
class _Operand:
    first: int  # of its instructions
    constant: float | None
    has_time: bool
    parts: list[Part]


def _parts(program: list[Instruction]) -> set[Part]:
    """The largest subexpressions whose last operation has a phase that depends on the time.

    Most hold no coordinate, as in a profile times a waveform, and are then searched at one point.
    """
    stack: list[_Operand] = []
    for place, step in enumerate(program):
        if isinstance(step, Call):
            operands = stack[-step.arity :]
            first, has_time = operands[0].first, any(each.has_time for each in operands)
            parts = operands[0].parts
            for each in operands[1:]:
                parts += each.parts
            own = phases(step.operation, [each.constant for each in operands])
            if any(operands[index].has_time for phase in own for index in phase.operands):
                parts = [tuple(program[first : place + 1])]
            stack[-step.arity :] = [_Operand(first, None, has_time, parts)]
        elif isinstance(step, Power):
            stack.append(_Operand(place, None, step.axis == len(AXES), []))
        else:
            stack.append(_Operand(place, step, False, []))
    return set(stack[0].parts)


def _distinct(points: Floats, part: Part) -> Floats:
    """(point, 3): those that the part can tell apart."""
    axes = sorted(
        {step.axis for step in part if isinstance(step, Power)} & {*range(points.shape[1])}
    )
    rows = np.unique(points[:, axes], axis=0) if axes else np.empty((1, 0))
    distinct = np.zeros((len(rows), len(AXES)))
    distinct[:, axes] = rows
    return distinct


def _search_all(part: Part, points: Floats, time: Time) -> Changes:
    found, done, count = [], 0, POINTS_AT_ONCE
    while done < len(points):
        changes = _search(part, points[done : done + count], time)
        if changes.is_complete:
            found.append(changes)
            done += count
        elif min(count, len(points) - done) == 1:
            return changes
        else:
            count = max(count // 16, 1)
    return Changes.union(found)


def _search(part: Part, points: Floats, time: Time) -> Changes:
    """Each span belongs to one point, and they stay in order of point and then of time."""
    owners: Integers = np.arange(len(points))
    spans = np.full((2, len(points)), [[time.start], [time.end]], float)  # (begin or end, span)
    found = []
    while len(owners):
        if len(owners) > MOST_SPANS:
            return Changes(is_complete=False)
        may_turn, may_switch, moves = _movements(part, points[owners], spans)
        is_open = may_turn | may_switch
        is_open &= ~_in_long_runs(is_open & ~moves, spans)
        middles = spans.mean(axis=0)
        is_instant = spans[1] - spans[0] < time.instant(middles) / 4
        is_halved = is_open & ~is_instant
        is_switch = is_open & is_instant
        kinds = is_halved & may_turn, is_switch, is_switch & may_turn
        samples, switches, singular = (middles[kind] for kind in kinds)
        found.append(Changes(samples, switches, singular))
        owners, spans = owners[is_halved].repeat(2), spans[:, is_halved].repeat(2, axis=1)
        spans[1, ::2] = spans[0, 1::2] = middles[is_halved]
    return Changes.union(found)


def _in_long_runs(chosen: Booleans, spans: Floats) -> Booleans:
    """(span,): which of the chosen lie among many that follow one another with no gap."""
    goes_on = np.zeros_like(chosen)
    goes_on[1:] = chosen[:-1] & chosen[1:] & (spans[1, :-1] == spans[0, 1:])
    runs = np.cumsum(~goes_on)
    return np.bincount(runs)[runs] > LONGEST_DOUBT


def _movements(part: Part, points: Floats, spans: Floats) -> Booleans:
    """(3, span): whether a smooth phase may move by more than one, whether a branch may switch, and
    whether the two ends show either."""
    may_turn, may_switch, moves = result = np.zeros((3, len(points)), bool)
    for phase, bounds, ends in _phases_met(part, points, spans):
        limit = 0 if phase.counts_branches else 1
        lower, upper = extremes(phase.function, bounds, phase.landmarks)
        first, last = np.broadcast_to(phase.function(*ends), spans.shape)
        (may_switch if phase.counts_branches else may_turn)[:] |= upper - lower > limit
        moves |= abs(last - first) > limit
    return result


def _phases_met(
    part: Part, points: Floats, spans: Floats
) -> Iterator[tuple[Phase, list[Interval], list[Any]]]:
    """Each phase, with its operands' bounds over the spans, and their values at the two ends."""
    bounds: list[Interval] = []
    ends: list[Any] = []
    for step in part:
        if isinstance(step, Call):
            operands, values = bounds[-step.arity :], ends[-step.arity :]
            constants = [value if isinstance(value, float) else None for value in values]
            for phase in phases(step.operation, constants):
                chosen = phase.operands
                yield phase, [operands[i] for i in chosen], [values[i] for i in chosen]
            bounds[-step.arity :] = [enclose(step.operation, operands)]
            ends[-step.arity :] = [apply(step.operation, values)]
        elif isinstance(step, Power) and step.axis == len(AXES):
            bounds.append(Interval(*spans))
            ends.append(spans)
        else:
            value = points[:, step.axis] ** step.exponent if isinstance(step, Power) else step
            bounds.append(Interval(value, value))
            ends.append(value)
