"""Wording what is wrong with a mesh, and where."""

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.errors import InputError


def coordinates(point: Floats) -> str:
    return "(" + ", ".join(f"{value + 0.0:.8g}" for value in point) + ")"


def extent(points: Floats) -> str:
    return f"from {coordinates(points.min(axis=0))} to {coordinates(points.max(axis=0))}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + ("" if count == 1 else "s")


def listed(items: list[str], limit: int = 30) -> str:
    more = f" and {len(items) - limit} more" if len(items) > limit else ""
    return ", ".join(items[:limit]) + more


def refuse(places: Floats, fault: str, remedy: str) -> None:
    """Raise if there is any place (place, axis) with the fault."""
    if len(places):
        others = len(np.unique(places, axis=0)) - 1
        more = f" and at {counted(others, 'other place')}" if others else ""
        raise InputError(f"{fault} near {coordinates(places[0])}{more}; {remedy}")
