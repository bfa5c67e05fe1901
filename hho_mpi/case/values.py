"""The kinds of value that a key can take. Each reader checks an entry and returns its meaning."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.case.expression import Expression, VectorExpression
from hho_mpi.case.spelling import DECIMAL_COMMA, shown, suggestion
from hho_mpi.errors import InputError

LARGEST = 1e30  # of any plain number, so that its square and cube are finite
REST = "rest"


@dataclass(frozen=True)
class Entry:
    """A value as the user wrote it, and where."""

    value: Any
    source: str
    key: str = ""
    constants: Mapping[str, float] = field(default_factory=dict)
    timed: bool = False  # the case has [time]

    @property
    def place(self) -> str:
        return f"{self.source}: {self.key}" if self.key else self.source

    def child(self, name: str, default: Any = None) -> Entry:
        label = name if name.isprintable() and 0 < len(name) < 100 else shown(name)
        key = f"{self.key}.{label}" if self.key else label
        return replace(self, value=self.value.get(name, default), key=key)

    def items(self) -> list[Entry]:
        return [
            Entry(item, self.source, f"{self.key}[{index}]", self.constants, self.timed)
            for index, item in enumerate(self.value)
        ]

    def refuse(self, message: str) -> NoReturn:
        raise InputError(f"{self.place}: {message}".rstrip())

    def expected(self, what: str, remedy: str = "") -> NoReturn:
        self.refuse(f"expected {what}, but found {shown(self.value)}. {remedy}")


Reader = Callable[[Entry], Any]


def formula(entry: Entry) -> str:
    if type(entry.value) not in (int, float, str):
        entry.expected("a number, or an expression in quotes")
    if isinstance(entry.value, float) and not np.isfinite(entry.value):
        entry.expected("a finite number")
    return str(entry.value)


def expression(entry: Entry) -> Expression:
    return Expression(formula(entry), entry.place, entry.constants)


def datum(entry: Entry) -> Expression:
    """An expression that may hold the time."""
    return Expression(formula(entry), entry.place, entry.constants, entry.timed)


def rate(entry: Entry) -> float | Expression:
    """A number, or an expression in the time alone."""
    value = datum(entry)
    if value.varies_in_space:
        entry.expected("a value that does not depend on x, y or z")
    return value if value.varies_in_time else Number()(entry)


def constant(entry: Entry) -> float:
    text = formula(entry)
    value = expression(entry).constant if isinstance(entry.value, str) else float(text)
    if value is None:
        entry.expected("a value that does not depend on x, y or z")
    return value


@dataclass(frozen=True)
class Number:
    least: float = -LARGEST
    most: float = LARGEST
    whole: bool = False

    def __call__(self, entry: Entry) -> Any:
        value = constant(entry)
        if not self.least <= value <= self.most or (self.whole and not value.is_integer()):
            kind = "a whole number" if self.whole else "a number"
            entry.expected(f"{kind} from {self.least:.10g} to {self.most:.10g}")
        return int(value) if self.whole else value


@dataclass(frozen=True)
class PerAxis:
    """A list of two or three values or, if `shared`, also one value for all axes."""

    read: Reader
    shared: bool = False

    def __call__(self, entry: Entry) -> tuple[Any, ...]:
        is_list = isinstance(entry.value, list)
        if self.shared and not is_list:
            return (self.read(entry),)
        if not is_list or len(entry.value) not in (2, 3):
            remedy = DECIMAL_COMMA if is_list and len(entry.value) > 3 else ""
            entry.expected("a list with one value for each axis, [a, b] or [a, b, c]", remedy)
        return tuple(map(self.read, entry.items()))


@dataclass(frozen=True)
class Choice:
    options: Sequence[str]
    aliases: Mapping[str, str] = field(default_factory=dict)

    def __call__(self, entry: Entry) -> str:
        if not isinstance(entry.value, str):
            entry.expected(f"one of {', '.join(self.options)}, in quotes")
        word = re.sub("[_ \N{EN DASH}]", "-", entry.value.strip().casefold())
        word = self.aliases.get(word, word)
        if word not in self.options:
            entry.refuse(f"{shown(entry.value)} is not an option. {suggestion(word, self.options)}")
        return word


point = PerAxis(Number())


def vector(entry: Entry) -> VectorExpression:
    return VectorExpression(PerAxis(datum)(entry))


def points(entry: Entry) -> Floats:
    if not isinstance(entry.value, list) or not entry.value:
        entry.expected("a list of points, such as [[0.1, 0.2], [0.3, 0.4]]")
    rows = [point(item) for item in entry.items()]
    for item, row in zip(entry.items(), rows, strict=True):
        if len(row) != len(rows[0]):
            item.expected(f"{len(rows[0])} coordinates like the first point", DECIMAL_COMMA)
    return np.array(rows)


def switch(entry: Entry) -> bool:
    word = str(entry.value).strip().lower()
    if word not in ("true", "false"):
        entry.expected("true or false")
    return word == "true"


def path(entry: Entry) -> Path:
    if not isinstance(entry.value, str) or not entry.value.strip():
        entry.expected("a path in quotes")
    if re.search("[\0-\x1f]", entry.value):
        entry.expected("a path", "Write / between folders: in quotes, \\ starts an escape.")
    return Path(entry.value)


def paths(entry: Entry) -> tuple[Path, ...]:
    """One path, or a list of them."""
    items = entry.items() if isinstance(entry.value, list) else [entry]
    return tuple(dict.fromkeys(map(path, items)))


def names(entry: Entry) -> tuple[str, ...]:
    """One name, or a list of them, which may be empty."""
    items = entry.items() if isinstance(entry.value, list) else [entry]
    for item in items:
        if not isinstance(item.value, str):
            item.expected('a name in quotes, such as "inlet.mean_pressure"')
    return tuple(dict.fromkeys(item.value.strip() for item in items))


def tags(entry: Entry) -> tuple[str | int, ...]:
    """The tags that `on` lists, or none for the rest of the boundary."""
    if isinstance(entry.value, str) and entry.value.strip().casefold() == REST:
        return ()
    items = entry.items() if isinstance(entry.value, list) and entry.value else [entry]
    for item in items:
        if type(item.value) not in (int, str) or item.value == "":
            item.expected(f'a tag\'s name or whole number, a list of them, or "{REST}"')
    return tuple(dict.fromkeys(item.value for item in items))
