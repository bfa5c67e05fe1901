"""Formulas in x, y, z and t. They are data: our parser reads them, and Python never runs them."""

import math
from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.case.operations import FUNCTIONS, apply
from hho_mpi.case.parser import Call, Step, parse
from hho_mpi.case.spelling import shown, suggestion
from hho_mpi.errors import InputError

AXES, TIME = ("x", "y", "z"), "t"
_CHUNK = 8192  # points at a time, so that a long formula works within the cache


class Power(NamedTuple):
    """A coordinate's power. Long polynomials repeat a few, and each is computed once."""

    axis: int  # the time comes after those of space, and its exponent is always 1
    exponent: float


Instruction = float | Power | Call


class Expression:
    """A scalar field. `place` names the file and the key in error messages.

    If `timed`, it may hold t, which is 0 except in the copies that `at` makes.
    """

    def __init__(
        self,
        text: str | float,
        place: str = "expression",
        constants: Mapping[str, float] | None = None,
        timed: bool = False,
    ) -> None:
        self.text, self.place = str(text), place
        self._variables, self._time = (*AXES, TIME) if timed else AXES, 0.0
        self.program: list[Instruction] = []  # in postfix order
        names = {"pi": math.pi, **(constants or {})}
        with np.errstate(all="ignore"):
            for step in parse(self.text, place):
                self._append(step, names)
        axes = {step.axis for step in self.program if isinstance(step, Power)}
        self.varies_in_time, self.varies_in_space = len(AXES) in axes, bool(axes - {len(AXES)})
        if self.constant is not None and not math.isfinite(self.constant):
            raise InputError(
                f"{place}: {shown(self.text)} is {self.constant}, not a finite number."
            )

    def __repr__(self) -> str:
        return f"Expression({self.text!r})"

    @property
    def constant(self) -> float | None:
        """The value, if neither a coordinate nor the time appears."""
        last = self.program[-1]
        return last if isinstance(last, float) else None

    def at(self, time: float) -> "Expression":
        later = copy(self)
        later._time = time
        return later

    def __call__(self, points: Floats) -> Floats:
        """The values (...) at points (..., axis). In 2D, z is 0."""
        points = np.asarray(points, float)
        rows = points.reshape(-1, points.shape[-1])
        values, time = np.empty(len(rows)), np.array([self._time])
        with np.errstate(all="ignore"):
            for start in range(0, len(rows), _CHUNK):
                values[start : start + _CHUNK] = self._run(rows[start : start + _CHUNK], time)
        self._check_finite(rows, values)
        return values.reshape(points.shape[:-1])

    def _append(self, step: Step, names: Mapping[str, float]) -> None:
        instruction: Instruction
        if isinstance(step, Call):
            instruction = self._simplify(step)
        else:
            instruction = self._look_up(step, names) if isinstance(step, str) else step
        self.program.append(instruction)

    def _look_up(self, name: str, names: Mapping[str, float]) -> float | Power:
        if name in self._variables:
            return Power(self._variables.index(name), 1.0)
        if name in names:
            return float(names[name])
        remedy = f"Write {name}(...)." if name in FUNCTIONS else suggestion(name, [*AXES, *names])
        if name == TIME:
            remedy = "It is the time only with a section [time], and only in the flow's data."
        raise InputError(
            f"{self.place}: {shown(name)} is not a coordinate or a name under [constants]. {remedy}"
        )

    def _simplify(self, call: Call) -> Instruction:
        """Take the call's operands off the program, if one value can stand for all."""
        operands = self.program[-call.arity :]
        if all(isinstance(operand, float) for operand in operands):
            del self.program[-call.arity :]
            return float(apply(call.operation, operands))
        match call.operation, operands:
            case "**", [Power(axis, 1.0), float(exponent)] if axis < len(AXES):
                del self.program[-2:]
                return Power(axis, exponent)
        return call

    def _run(self, points: Floats, time: Floats) -> Any:
        coordinates = [*[*points.T, np.zeros(1)][: len(AXES)], time]
        powers: dict[Power, Floats] = {}
        stack: list[Any] = []
        for step in self.program:
            if isinstance(step, Call):
                stack[-step.arity :] = [apply(step.operation, stack[-step.arity :])]
            elif isinstance(step, Power):
                if step not in powers:
                    powers[step] = coordinates[step.axis] ** step.exponent
                stack.append(powers[step])
            else:
                stack.append(step)
        return stack[0]

    def _check_finite(self, points: Floats, values: Floats) -> None:
        bad = np.flatnonzero(~np.isfinite(values))
        if len(bad):
            point = ", ".join(f"{coordinate:.6g}" for coordinate in points[bad[0]])
            where = f" at the point ({point})" * self.varies_in_space
            when = f" when t = {self._time:.6g}" * self.varies_in_time
            raise InputError(
                f"{self.place}: {shown(self.text)} is {values[bad[0]]}{where}{when}. "
                "It must be finite: where(test, a, b) can leave out the points where it is not."
            )


class VectorExpression:
    """A vector field, with one expression for each axis."""

    def __init__(self, components: Sequence[Expression]) -> None:
        self.components = tuple(components)

    def __repr__(self) -> str:
        return f"VectorExpression({list(self.components)})"

    def __len__(self) -> int:
        return len(self.components)

    @property
    def varies_in_time(self) -> bool:
        return any(component.varies_in_time for component in self.components)

    def at(self, time: float) -> "VectorExpression":
        return VectorExpression([component.at(time) for component in self.components])

    def __call__(self, points: Floats) -> Floats:
        """The values (..., component) at points (..., axis)."""
        return np.stack([component(points) for component in self.components], axis=-1)
