"""In time too, a pressure level, balanced gravity and the mesh's position move no fluid."""

import numpy as np
import pytest
from pytest import approx

from benchmarks.unsteady_flows import followed
from tests.solver.test_invariance import DENSITY, DROP, SCHEMES, SIZE, SPEED, Setting

END = 40  # in which the fluid moves by about half of its box
POINTS = np.array([[0.03, 0.06], [0.08, 0.02]])
WAVEFORM = f"min(t/{END / 4}, 1)*(1 + sin(t/5)/2)"
UNREST = f"(1 + sin(1.3*t) + (t > 17) + abs(t - 23)/{END})"  # with a jump and a kink of its own


def unrest(t):
    return 1 + np.sin(1.3 * t) + (t > 17) + abs(t - 23) / END


def unsteady_case(setting, kind, scheme, factor="1"):
    """Gravity and the level are multiplied by the `factor`."""
    case = setting.case(kind, "cartesian", scheme)
    case["mesh"]["cells"] = [4, 4]
    case["flow"]["force"] = [f"{g}*{factor}" for g in case["flow"]["force"]]
    boundary, pressure = case["boundary"], f"{setting.pressure}*{factor}"
    if kind == "cavity":
        boundary["ymax"]["value"][0] = f"{SPEED}*{WAVEFORM}"
    else:
        boundary["xmax"]["value"][0] = f"-{pressure}"
    if kind == "inflow":
        boundary["xmin"]["flow_rate"] = f"{SPEED * SIZE}*{WAVEFORM}"
    if kind == "pressure":
        boundary["xmin"]["value"][0] = f"{pressure} + {10 * DROP}*{WAVEFORM}"
    probes = {"at": {"points": (POINTS + setting.offset).tolist()}}
    return {**case, "time": {"end": END, "tolerance": 1e-3}, "probes": probes}


@pytest.mark.parametrize("varies", [False, True])
@pytest.mark.parametrize("kind", ["cavity", "inflow", "pressure"])
def test_only_the_pressure_changes(kind, varies):
    seed = 2 * len(kind) + varies + (kind == "inflow") * 2
    setting, scheme = Setting.random(seed, 2), SCHEMES[seed % len(SCHEMES)]
    plain, first = followed(unsteady_case(Setting.plain(2), kind, scheme))
    moved, second = followed(unsteady_case(setting, kind, scheme, UNREST if varies else "1"))
    assert abs(len(moved["step"]) - len(plain["step"])) <= 2
    assert second.summary["notes"] == first.summary["notes"]
    velocity = first.evaluate(POINTS).velocity
    difference = second.evaluate(POINTS + setting.offset).velocity - velocity
    assert abs(difference).max() < 1e-4 * abs(velocity).max()

    factors = unrest(moved["time"]) if varies else np.ones(len(moved["time"]))
    hydrostatic = setting.level + POINTS[0] @ setting.gravity
    if kind == "cavity":
        hydrostatic = (POINTS[0] - SIZE / 2) @ setting.gravity
    rest = moved["at.0.p"] - DENSITY * hydrostatic * factors
    assert abs(rest).max() < 1.1 * abs(plain["at.0.p"]).max()
    assert rest[-1] == approx(plain["at.0.p"][-1], abs=1e-10 * DENSITY * 9.81 * SIZE)
    totals = [sum(run[n] for n in run if n.endswith("force_y")) for run in (plain, moved)]
    weights = DENSITY * SIZE**2 * setting.gravity[1] * factors
    assert totals[1] == approx(weights, abs=2 * abs(totals[0]).max() + 1e-7)


def test_a_small_flow_under_a_large_balanced_force_keeps_its_accuracy():
    """The potential of this force is no polynomial, so the solver's pressure has to balance it."""
    case = {
        "mesh": {"cells": [1, 4]},
        "flow": {"viscosity": 1, "force": ["1e-2*cos(20*t)", "100*cos(8*y)"]},
        "scheme": {"method": "enriched", "degree": 2},
        "boundary": {
            "ends": {"on": ["xmin", "xmax"], "type": "periodic"},
            "sides": {"on": "rest", "type": "slip"},
        },
        "time": {"end": 1, "tolerance": 1e-4},
    }
    series, _ = followed(case)
    exact = 1e-2 / 20 * np.sin(20 * series["time"])
    assert series["ends.flow_rate"] == approx(exact, abs=3e-3 * exact.max())
