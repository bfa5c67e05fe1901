"""The types of boundary. Each is a class that says what it takes, what it is, and what it imposes.

Defining a subclass with a `type` of its own is all that it takes to add one.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Protocol, Self

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.case.expression import Expression, VectorExpression
from hho_mpi.case.schema import Key, add_boundary_type
from hho_mpi.case.values import Entry


class Faces(Protocol):
    """What a condition can ask of its faces. No data mean zero."""

    def fix(self, velocity: VectorExpression | None) -> None:
        """u = g."""

    def let_in(self, flow_rate: float) -> None:
        """u = -Q w n, where the boundary's `profile` w has a flow rate of one."""

    def slide(self) -> None:
        """u . n = 0, and no shear stress."""

    def open(self, traction: VectorExpression | None, damped: bool) -> None:
        """nu du/dn - p n = t. If `damped`, fluid that enters brings no energy."""


@dataclass(frozen=True)
class Boundary:
    """Exactly one of `tags`, `where` and `rest` selects the faces."""

    kinds: ClassVar[dict[str, type[Boundary]]] = {}
    type: ClassVar[str]  # in the case file
    takes: ClassVar[tuple[str, ...]] = ()  # of the keys that not every type has
    own_keys: ClassVar[Mapping[str, Key]] = {}  # likewise, but new to the case file
    gives_velocity: ClassVar[bool] = False  # its `value`, or else zero, at every point
    slides: ClassVar[bool] = False
    is_open: ClassVar[bool] = False  # it sets the pressure, and fluid may cross it either way
    is_opening: ClassVar[bool] = False  # it is there for fluid to cross
    is_periodic: ClassVar[bool] = False

    name: str
    value: VectorExpression | None = None
    tags: tuple[str | int, ...] = ()
    where: Expression | None = None
    rest: bool = False
    surface: Expression | None = None  # is zero on the true wall
    smooth: bool = False
    backflow: bool = False
    flow_rate: Expression | float | None = None
    profile: str | None = None  # "developed" or "uniform"
    own: Mapping[str, Any] = field(default_factory=dict)  # the values of its `own_keys`

    def __init_subclass__(cls) -> None:
        if "type" in vars(cls):
            Boundary.kinds[cls.type] = cls
            add_boundary_type(cls.type, cls.own_keys)

    @classmethod
    def check(cls, entry: Entry, keys: dict[str, Any]) -> None:
        """Refuse what its section lacks or must not have, and fill in its defaults."""

    def impose(self, faces: Faces) -> None:
        raise NotImplementedError

    def at(self, time: float) -> Self:
        rate = self.flow_rate
        return replace(
            self,
            value=self.value and self.value.at(time),
            flow_rate=rate.at(time) if isinstance(rate, Expression) else rate,
        )

    def damped(self) -> Self:
        """As if its section had backflow = true."""
        return replace(self, backflow=True) if self.lets_energy_in else self

    @property
    def lets_energy_in(self) -> bool:
        return self.is_open and not self.backflow

    @property
    def data(self) -> tuple[Expression, ...]:
        """All that may depend on the time."""
        rate = (self.flow_rate,) if isinstance(self.flow_rate, Expression) else ()
        return (*(self.value.components if self.value else ()), *rate)

    @property
    def varies_in_time(self) -> bool:
        return any(datum.varies_in_time for datum in self.data)

    def velocity(self, points: Floats) -> Floats:
        """That which it `gives_velocity`, at `points` (..., axis)."""
        return np.zeros(points.shape) if self.value is None else self.value(points)


class Velocity(Boundary):
    type = "velocity"
    takes = ("value",)
    gives_velocity = True

    @classmethod
    def check(cls, entry: Entry, keys: dict[str, Any]) -> None:
        if keys["value"] is None:
            entry.refuse("a key is missing. Add 'value' with the velocity, or use type = \"wall\".")

    def impose(self, faces: Faces) -> None:
        faces.fix(self.value)


class Inflow(Boundary):
    type = "inflow"
    takes = ("flow_rate", "profile")
    is_opening = True

    @classmethod
    def check(cls, entry: Entry, keys: dict[str, Any]) -> None:
        if keys["value"] is not None:
            entry.child("value").refuse(
                "an inflow takes 'flow_rate' instead. To give the velocity, use "
                'type = "velocity".'
            )
        if keys["flow_rate"] is None:
            entry.refuse(
                "a key is missing. Add 'flow_rate' with the volume that enters in unit time."
            )
        keys["profile"] = entry.value.setdefault("profile", "developed")

    def impose(self, faces: Faces) -> None:
        rate = self.flow_rate
        assert rate is not None
        faces.let_in(float(rate(np.zeros(3))) if isinstance(rate, Expression) else rate)


class Wall(Boundary):
    type = "wall"
    gives_velocity = True

    def impose(self, faces: Faces) -> None:
        faces.fix(None)


class Slip(Boundary):
    type = "slip"
    slides = True

    def impose(self, faces: Faces) -> None:
        faces.slide()


class Outflow(Boundary):
    type = "outflow"
    takes = ("value", "backflow")
    is_open = is_opening = True

    def impose(self, faces: Faces) -> None:
        faces.open(self.value, self.backflow)


class Periodic(Boundary):
    """It has two tags: its first side, and its second."""

    type = "periodic"
    is_periodic = True

    @classmethod
    def check(cls, entry: Entry, keys: dict[str, Any]) -> None:
        if keys["flow_rate"] is not None:
            entry.child("flow_rate").refuse(
                "that of a periodic boundary is a result. Remove it, and drive the flow by "
                "flow.force."
            )
        if len(keys.get("on") or ()) != 2:
            entry.refuse(
                'a periodic boundary needs the tags of its two sides, as in on = ["xmin", "xmax"]. '
                "Give each pair of sides a section of its own."
            )
        for name in ("surface", "smooth"):
            if keys[name]:
                entry.child(name).refuse(
                    "a periodic side is no wall, and is not curved. Remove it."
                )

    def impose(self, faces: Faces) -> None:
        """Its faces are interior ones, since twins share their unknowns."""
