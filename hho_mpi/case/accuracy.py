"""[accuracy], and the figures that it can name."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from hho_mpi.case.spelling import shown, suggestion
from hho_mpi.errors import InputError

if TYPE_CHECKING:
    from hho_mpi.case.model import Case

OF_THE_DOMAIN = ("kinetic_energy", "dissipation")


@dataclass(frozen=True)
class Accuracy:
    of: tuple[str, ...] | None = None  # None for the run's main figures
    tolerance: float | None = None  # relative. Without it, the run only estimates
    max_unknowns: int | None = None


@dataclass(frozen=True)
class Figure:
    name: str  # as in series.csv
    kind: str  # the key of its value in the summary, or one of OF_THE_DOMAIN
    owner: int = 0  # the index of its boundary or its probe
    axis: int | None = None  # of a vector's component
    point: int | None = None  # of a probe


def boundary_figures(case: Case, index: int, dimension: int) -> Iterator[Figure]:
    name, axes = case.boundaries[index].name, list(enumerate("xyz"[:dimension]))
    for kind in ("flow_rate", "mean_pressure", *["moment"] * (dimension == 2)):
        yield Figure(f"{name}.{kind}", kind, index)
    for kind in ("force", *["moment"] * (dimension == 3)):
        yield from (Figure(f"{name}.{kind}_{letter}", kind, index, axis) for axis, letter in axes)


def figure_named(case: Case, name: str, dimension: int) -> Figure:
    known = [Figure(kind, kind) for kind in OF_THE_DOMAIN]
    for index in range(len(case.boundaries)):
        known += boundary_figures(case, index, dimension)
    digits = name.rpartition(".")[0].rpartition(".")[2]
    point = int(digits) if digits.isdecimal() and len(digits) < 10 else 0
    for index, probe in enumerate(case.probes):
        own = min(point, len(probe.points) - 1)
        known.append(Figure(f"{probe.name}.{own}.p", "pressure", index, point=own))
        for axis, letter in enumerate("uvw"[:dimension]):
            known.append(Figure(f"{probe.name}.{own}.{letter}", "velocity", index, axis, own))
    by_name = {figure.name: figure for figure in known}
    if name not in by_name:
        raise InputError(
            f"{case.source}: accuracy.of: there is no figure {shown(name)}. "
            f"{suggestion(name, by_name)}"
        )
    return by_name[name]
