"""Formulas in x, y and z. They are data: our own parser reads them, and Python never runs them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.case.operations import FUNCTIONS, apply
from hho_mpi.case.parser import Call, Step, parse
from hho_mpi.case.spelling import shown, suggestion
from hho_mpi.errors import InputError

AXES = ("x", "y", "z")
_CHUNK = 8192  # points at a time, so that a long formula works within the cache


class _Power(NamedTuple):
    """A coordinate's power. Long polynomials repeat a few, and each is computed once."""

    axis: int
    exponent: float


_Instruction = float | _Power | Call


class Expression:
    """A scalar field. `place` names the file and the key in error messages."""

    def __init__(
        self,
        text: str | float,
        place: str = "expression",
        constants: Mapping[str, float] | None = None,
    ) -> None:
        self.text, self.place = str(text), place
        self._program: list[_Instruction] = []
        names = {"pi": math.pi, **(constants or {})}
        with np.errstate(all="ignore"):
            for step in parse(self.text, place):
                self._append(step, names)
        if self.constant is not None and not math.isfinite(self.constant):
            raise InputError(
                f"{place}: {shown(self.text)} is {self.constant}, not a finite number."
            )

    def __repr__(self) -> str:
        return f"Expression({self.text!r})"

    @property
    def constant(self) -> float | None:
        """The value, if no coordinate appears."""
        last = self._program[-1]
        return last if isinstance(last, float) else None

    def __call__(self, points: Floats) -> Floats:
        """The values (...) at points (..., axis). In 2D, z is 0."""
        points = np.asarray(points, float)
        rows = points.reshape(-1, points.shape[-1])
        values = np.empty(len(rows))
        with np.errstate(all="ignore"):
            for start in range(0, len(rows), _CHUNK):
                values[start : start + _CHUNK] = self._run(rows[start : start + _CHUNK])
        self._check_finite(rows, values)
        return values.reshape(points.shape[:-1])

    def _append(self, step: Step, names: Mapping[str, float]) -> None:
        instruction: _Instruction
        if isinstance(step, Call):
            instruction = self._simplify(step)
        else:
            instruction = self._look_up(step, names) if isinstance(step, str) else step
        self._program.append(instruction)

    def _look_up(self, name: str, names: Mapping[str, float]) -> float | _Power:
        if name in AXES:
            return _Power(AXES.index(name), 1.0)
        if name in names:
            return float(names[name])
        remedy = f"Write {name}(...)." if name in FUNCTIONS else suggestion(name, [*AXES, *names])
        raise InputError(
            f"{self.place}: {shown(name)} is not a coordinate or a name under [constants]. {remedy}"
        )

    def _simplify(self, call: Call) -> _Instruction:
        """Take the call's operands off the program, if one value can stand for all."""
        operands = self._program[-call.arity :]
        if all(isinstance(operand, float) for operand in operands):
            del self._program[-call.arity :]
            return float(apply(call.operation, operands))
        match call.operation, operands:
            case "**", [_Power(axis, 1.0), float(exponent)]:
                del self._program[-2:]
                return _Power(axis, exponent)
        return call

    def _run(self, points: Floats) -> Any:
        coordinates = [*points.T, np.zeros(1)]
        powers: dict[_Power, Floats] = {}
        stack: list[Any] = []
        for step in self._program:
            if isinstance(step, Call):
                stack[-step.arity :] = [apply(step.operation, stack[-step.arity :])]
            elif isinstance(step, _Power):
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
            raise InputError(
                f"{self.place}: {shown(self.text)} is {values[bad[0]]} at the point ({point}). "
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

    def __call__(self, points: Floats) -> Floats:
        """The values (..., component) at points (..., axis)."""
        return np.stack([component(points) for component in self.components], axis=-1)
