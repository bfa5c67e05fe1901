"""Case dictionaries for flows whose answers are known."""

from pathlib import Path

import numpy as np

import hho_mpi
from hho_mpi.case.load import load_case

CASES = Path(__file__).parents[1] / "cases"
AXES = "xyz"


def solved(case, *overrides):
    """A converged result, from a dictionary or the name of a shipped case."""
    source = CASES / f"{case}.toml" if isinstance(case, str) else case
    result = hho_mpi.solve(load_case(source, overrides))
    assert result.summary["converged"]
    return result


def dot(vector):
    return "(" + " + ".join(f"{float(a)!r}*{x}" for a, x in zip(vector, AXES, strict=False)) + ")"


def two_shears(dimension, profile, slope, curvature, pressure, pressure_slope, viscosity=0.5):
    """u = a f(b . x) + c f(d . x) with a . b = c . d = 0, and p = q(e . x), on the unit box.

    The arguments are f, f', f'', q and q', as templates in {s}.
    """
    if dimension == 2:
        a, b, c, d, e = np.array([[1, 0.5], [-0.4, 0.8], [0.3, -1], [0.6, 0.18], [0.7, -0.5]])
    else:
        a, b, c = np.array([[1, 0.5, 0.2], [-0.4, 0.6, 0.5], [0.3, -1, 0.5]])
        d, e = np.array([[0.5, 0.3, 0.3], [0.7, -0.5, 0.4]])
    (f, g), (df, dg), (ddf, ddg) = (
        [f"({form.format(s=dot(k))})" for k in (b, d)] for form in (profile, slope, curvature)
    )
    velocity = [f"{a[i]}*{f} + {c[i]}*{g}" for i in range(dimension)]
    force = [
        f"{a[i] * (c @ b)}*{g}*{df} + {c[i] * (a @ d)}*{f}*{dg} "
        f"- nu*({a[i] * (b @ b)}*{ddf} + {c[i] * (d @ d)}*{ddg}) "
        f"+ {e[i]}*({pressure_slope.format(s=dot(e))})"
        for i in range(dimension)
    ]
    return {
        "mesh": {"cells": [2] * dimension},
        "flow": {"viscosity": viscosity, "force": force},
        "boundary": {"all": {"on": "rest", "type": "velocity", "value": velocity}},
        "exact": {"velocity": velocity, "pressure": pressure.format(s=dot(e))},
    }


def polynomial_flow(dimension, degree):
    """Velocity and pressure of exactly this degree."""

    def derivative(order):
        factor = np.prod(np.arange(degree, degree - order, -1))
        return f"{factor}*({{s}} + 0.3)**{max(degree - order, 0)}"

    case = two_shears(dimension, *map(derivative, (0, 1, 2, 0, 1)))
    return {**case, "scheme": {"degree": degree}}


def smooth_flow(dimension):
    forms = ("sin(2*{s})", "2*cos(2*{s})", "-4*sin(2*{s})", "cos(3*{s})", "-3*sin(3*{s})")
    return two_shears(dimension, *forms)
