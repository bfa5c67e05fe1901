"""Unsteady flows whose answers are known, for the tests and for the validation."""

import numpy as np
from scipy.special import jv

import hho_mpi
from hho_mpi.arrays import Floats
from hho_mpi.case.load import load_case

VISCOSITY = 0.05


def followed(case: object, *overrides: str) -> tuple[dict[str, Floats], "hho_mpi.Result"]:
    """The series by column, and the result."""
    rows: list[dict] = []
    result = hho_mpi.solve(load_case(case, overrides), on_step=rows.append)
    if not result.summary["converged"]:
        raise RuntimeError(result.summary["notes"])
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}, result


def manufactured(mesh: dict) -> dict:
    """u = (a y^2 + b x, a x^2 - b y) and p = c (x - y) on the unit square. Degree 2 holds them
    exactly, so all of the error is that in time."""
    a, b, c = "(1 + sin(3*t))", "cos(2*t + 1)", "exp(-t)"
    da, db = "3*cos(3*t)", "(-2*sin(2*t + 1))"
    u, v = f"({a}*y^2 + {b}*x)", f"({a}*x^2 - {b}*y)"
    force = [
        f"{da}*y^2 + {db}*x + {u}*{b} + {v}*2*{a}*y - 2*nu*{a} + {c}",
        f"{da}*x^2 - {db}*y + {u}*2*{a}*x - {v}*{b} - 2*nu*{a} - {c}",
    ]
    given = {"type": "velocity", "value": [u, v]}
    return {
        "mesh": mesh,
        "flow": {"viscosity": VISCOSITY, "force": force},
        "scheme": {"method": "enriched", "degree": 2},
        "boundary": {"bottom": {"where": "y < 1e-9", **given}, "others": {"on": "rest", **given}},
        "time": {"end": 1, "initial": [u, v]},
        "exact": {"velocity": [u, v], "pressure": f"{c}*(x - y)"},
        "probes": {"at": {"points": [[0.3, 0.6]]}},
    }


def manufactured_errors(series: dict[str, Floats]) -> Floats:
    """(velocity, pressure and force): the largest over all steps, the first included."""
    t, x, y = series["time"], 0.3, 0.6
    a, b, c = 1 + np.sin(3 * t), np.cos(2 * t + 1), np.exp(-t)
    exact = (
        {"at.0.u": a * y**2 + b * x, "at.0.v": a * x**2 - b * y},
        {"at.0.p": c * (x - y)},
        {"bottom.force_x": VISCOSITY * a, "bottom.force_y": -c / 2 - 2 * VISCOSITY * b},
    )
    return np.array([max(abs(series[k] - v).max() for k, v in each.items()) for each in exact])


def womersley(
    radii: Floats, times: Floats, radius: float, viscosity: float, frequency: float
) -> Floats:
    """(time, radius): the speed in a pipe under the force cos(frequency t), once it is periodic."""
    number = 1j**1.5 * np.sqrt(frequency / viscosity)
    profile = (1 - jv(0, number * radii) / jv(0, number * radius)) / (1j * frequency)
    return np.outer(np.exp(1j * frequency * times), profile).real


def peak(times: Floats, values: Floats) -> tuple[float, float]:
    """The time and the value of the largest, from the polynomial through the five nearest rows."""
    middle = int(np.clip(values.argmax(), 2, len(values) - 3))
    near = slice(middle - 2, middle + 3)
    fine = np.linspace(times[middle - 1], times[middle + 1], 2001)
    curve = np.polynomial.Polynomial.fit(times[near], values[near], 4)(fine)
    return float(fine[curve.argmax()]), float(curve.max())
