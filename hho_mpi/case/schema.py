"""Every section and key of the case file, with its kind, its limits and its default."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hho_mpi.case import values
from hho_mpi.case.values import LARGEST, Choice, Number, PerAxis, Reader

MAX_DEGREE = 20
MAX_BOX_CELLS = 50_000_000
MAX_PROBE_POINTS = 1_000_000  # over all probes
MAX_TIME_STEPS, MAX_FRAMES = 1e9, 100_000
MAX_START = 1e6  # over the run's duration, so that the clock keeps digits for short steps
MAX_FIGURES = 200  # with an error bar
MAX_NAMES = 10_000  # of constants, of boundaries, of probes and of pictures


@dataclass(frozen=True)
class Key:
    read: Reader
    default: Any = None
    required: bool = False
    # Keys of different forms exclude one another. A form bears the name of its leading key.
    form: str | None = None
    also: str | None = None  # a second form that the key serves
    also_default: Any = None

    @property
    def forms(self) -> set[str]:
        return {form for form in (self.form, self.also) if form}


_POSITIVE = Number(1 / LARGEST)
_CORNER = PerAxis(Number(), shared=True)
_STABILISATIONS = ("upwind", "centred", "theta", "scharfetter-gummel")
_BOUNDARY_TYPES: list[str] = []  # each class in conditions.py adds its own
ADDED_SECTIONS: list[str] = []

SCHEMA: dict[str, dict[str, Key]] = {
    "mesh": {
        "file": Key(values.path, required=True, form="file"),
        "geometry": Key(values.paths, required=True, form="geometry"),
        "boundary_file": Key(values.paths, form="file", also="geometry"),
        "scale": Key(_POSITIVE, 1.0, form="file", also="geometry", also_default=1.0),
        "size": Key(_POSITIVE, form="geometry"),
        "cells": Key(PerAxis(Number(1, MAX_BOX_CELLS, whole=True)), required=True, form="cells"),
        "lower": Key(_CORNER, 0.0, form="cells", also="geometry"),
        "upper": Key(_CORNER, 1.0, form="cells", also="geometry"),
        "shape": Key(Choice(("cartesian", "simplex", "voronoi")), "cartesian", form="cells"),
        "grading": Key(PerAxis(Number(1e-6, 1e6), shared=True), 1.0, form="cells"),
    },
    "constants": {},  # the user names its keys
    "flow": {
        "viscosity": Key(_POSITIVE, required=True, form="viscosity"),
        "reynolds": Key(_POSITIVE, required=True, form="reynolds"),
        "density": Key(_POSITIVE, 1.0),
        "force": Key(values.vector),
        "equations": Key(Choice(("navier-stokes", "stokes")), "navier-stokes"),
    },
    "reference": {
        "speed": Key(_POSITIVE),
        "length": Key(_POSITIVE),
        "area": Key(_POSITIVE),
        "centre": Key(values.point),
    },
    "scheme": {
        "method": Key(Choice(("paper", "enriched"))),
        "degree": Key(Number(0, MAX_DEGREE, whole=True), 2),
        "stabilisation": Key(Choice(_STABILISATIONS, {"centered": "centred"}), "upwind"),
        "dirichlet": Key(Choice(("strong", "weak")), "strong"),
        "nitsche": Key(Choice(("skew", "symmetric", "incomplete")), "skew"),
        "penalty": Key(Number(0), 1.0),
        "stabilise_boundary": Key(values.switch, True),
    },
    "boundary": {
        "on": Key(values.tags, form="on"),
        "where": Key(values.expression, form="where"),
        "type": Key(Choice(_BOUNDARY_TYPES, {"symmetry": "slip"}), required=True),
        "value": Key(values.vector),
        "flow_rate": Key(values.rate),
        "profile": Key(Choice(("developed", "uniform"))),
        "backflow": Key(values.switch, False),
        "surface": Key(values.expression),
        "smooth": Key(values.switch, False),
    },
    "region": {
        "on": Key(values.tags, form="on"),
        "where": Key(values.expression, form="where"),
        "type": Key(Choice(("solid",)), required=True),
    },
    "exact": {
        "velocity": Key(values.vector, required=True),
        "pressure": Key(values.datum),
    },
    "time": {
        "start": Key(Number(), 0.0),
        "end": Key(Number(), required=True),
        "step": Key(_POSITIVE),
        "tolerance": Key(Number(1e-10, 0.1), 1e-4),
        "initial": Key(values.vector),
    },
    "solver": {
        "tolerance": Key(Number(1e-16, 1)),
        "max_steps": Key(Number(1, 1e9, whole=True), 500),
        "linear": Key(Choice(("auto", "mumps", "multilevel")), "auto"),
        "initial": Key(values.path),
        "time_limit": Key(_POSITIVE),
    },
    "accuracy": {
        "of": Key(values.names),
        "tolerance": Key(Number(1e-12, 0.5)),
        "max_unknowns": Key(Number(1, 1e12, whole=True)),
    },
    "probes": {
        "start": Key(values.point, required=True, form="start"),
        "end": Key(values.point, required=True, form="start"),
        "count": Key(Number(2, MAX_PROBE_POINTS, whole=True), 129, form="start"),
        "points": Key(values.points, required=True, form="points"),
    },
    "pictures": {
        "lower": Key(values.point, required=True),
        "upper": Key(values.point, required=True),
    },
    "output": {
        "fields": Key(Choice(("vtkhdf", "vtu", "none")), "vtkhdf"),
        "plots": Key(values.switch, True),
        "checkpoint": Key(values.switch, True),
        "every": Key(_POSITIVE),
    },
}
GEOMETRY_SCHEME = {"method": "enriched", "degree": 3}  # the defaults with mesh.geometry
NAMED_SECTIONS = ("boundary", "region", "probes", "pictures")  # written [boundary.NAME]


def add_section(name: str, keys: Mapping[str, Key]) -> None:
    """For a term's own keys. A case that has the section holds their values in `added[name]`."""
    SCHEMA[name] = dict(keys)
    ADDED_SECTIONS.append(name)


def add_boundary_type(name: str, keys: Mapping[str, Key]) -> None:
    """Its keys' defaults, and the need for them, hold for that type alone."""
    _BOUNDARY_TYPES.append(name)
    SCHEMA["boundary"] |= {each: Key(key.read) for each, key in keys.items()}


def rivals(section: str, name: str) -> list[str]:
    """The keys that cannot stand beside this one."""
    keys = SCHEMA[section]
    forms = keys[name].forms
    return [other for other, key in keys.items() if forms and key.forms and not key.forms & forms]
