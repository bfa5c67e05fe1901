"""Steps must see every pulse, kink and jump in the data, however short, small or local."""

import numpy as np
import pytest
from pytest import approx

from benchmarks.unsteady_flows import followed
from hho_mpi import load_case, solve
from hho_mpi.solver.time.data import VaryingData
from tests.solver.test_time import channel, inflow

KINKS = "0.2 + 4*min(t, 0.13) - 6*min(max(t - 0.31, 0), 0.1) + 0.01*max(t - 0.7, 0)"
SHAPES = {  # of s, which runs from -1 to 1
    "bell": "exp(-9*{s}^2)",
    "tent": "max(1 - abs({s}), 0)",
    "box": "(abs({s}) < 1)",
    "bump": "max(1 - {s}^2, 0)^3",
}


def slope_of_kinks(t):
    return 4.0 * (t <= 0.13) - 6 * ((t > 0.31) & (t <= 0.41)) + 0.01 * (t > 0.7)


@pytest.mark.parametrize(
    "steps", [{}, {"tolerance": 1e-2}, {"step": 0.01}, {"step": 0.023}], ids=str
)
def test_the_pressure_has_no_spike_after_a_kink(steps):
    series, result = followed(channel(inflow(KINKS), end=1, **steps))
    t = series["time"]
    assert series["at.0.p"] == approx(4.5 * slope_of_kinks(t), abs=0.05 if steps else 1e-3)
    assert not result.summary["notes"]
    if "step" in steps:
        assert t[:-1] == approx(steps["step"] * series["step"][:-1])
        assert series["time_step"] == approx(np.diff(t, prepend=0))
    else:
        assert {0.13, 0.31, 0.41} <= set(t)


@pytest.mark.parametrize("steps", [{}, {"step": 0.1}, {"step": 0.07}], ids=str)
@pytest.mark.parametrize(
    ("rate", "last", "notes"),
    [
        ("where(t < 1, 1, 5)", 1, 0),
        ("where(t > 0, 1, 5)", 1, 0),
        ("1 + floor(10*t/3 - 1/3)*(t > 0.8)", 3, 1),  # at the end too, but for round-off
        ("1 + 1e-6*(t >= 0.3)", 1 + 1e-6, 0),
    ],
)
def test_a_jump_gives_no_pressure_at_the_start_the_end_or_between(steps, rate, last, notes):
    series, result = followed(channel(inflow(rate), end=1, **steps))
    assert abs(series["at.0.p"]).max() < 1e-5
    assert series["at.0.u"][-1] == approx(last, abs=1e-8)
    assert len(result.summary["notes"]) == notes


def test_fixed_steps_stay_of_second_order_on_data_of_many_short_pieces():
    pieces = "floor(200*t)/200"
    rate = f"cos(3*{pieces}) + (cos(3*{pieces} + 0.015) - cos(3*{pieces}))*200*(t - {pieces})"
    errors = []
    for step in (0.04, 0.02):
        series, _ = followed(channel(inflow(rate), end=0.4, step=step))
        errors.append(abs(series["at.0.p"][-1] + 13.5 * np.sin(1.2)))
    assert np.log2(errors[0] / errors[1]) == approx(2, abs=0.2)


def test_fixed_steps_that_pass_over_a_pulse_say_so():
    case = channel(inflow("1 + exp(-((t - 0.65)/0.01)^2)"), end=1, step=0.1)
    (note,) = followed(case)[1].summary["notes"]
    assert "within the step from t = 0.6," in note


@pytest.mark.parametrize("rate", ["0.1/(1 - t)", "tan(pi*t/2)", "abs(1 - t)^-0.5"])
def test_a_run_ends_before_its_data_lose_their_bound(rate):
    summary = solve(load_case(channel(inflow(rate), end=2.1, step=0.07))).summary
    assert not summary["converged"] and summary["time"]["reached"] == 0.98
    assert "has no bound when t = 1." in summary["notes"][-1]


def test_a_change_far_below_the_tolerance_costs_no_step():
    plain, rippled = (
        followed(channel(inflow(f"1 + t + {size}*(sin(200*t) + abs(t - 0.4))"), end=1))[0]["step"]
        for size in (0, 1e-9)
    )
    assert len(rippled) == len(plain)


def test_smooth_data_are_hardly_read_between_the_steps(monkeypatch):
    reads, speeds = [], VaryingData.speeds
    monkeypatch.setattr(VaryingData, "speeds", lambda *given: reads.append(1) or speeds(*given))
    series, _ = followed(channel(inflow("2 + sin(2*pi*t)"), end=3, tolerance=1e-5))
    assert len(series["step"]) > 50 and len(reads) < 0.1 * len(series["step"])


def test_a_front_that_moves_through_the_force_is_followed_in_few_steps():
    case = channel({"type": "outflow"}, end=2.5, tolerance=1e-3, initial=[1, 0])
    case["mesh"] = {"cells": [6, 3], "upper": [2, 1], "shape": "voronoi"}
    series, _ = followed(
        case,
        'flow.force=["x < 4*(t - 2)", 0]',
    )
    assert series["xmax.flow_rate"][-1] == approx(1.25, abs=2e-3)
    assert len(series["step"]) < 60


def disturbed_channel(seed):
    """A steady flow, and a small event on one face or in one cell. Also when that begins, and how
    long it lasts."""
    random = np.random.default_rng(seed)
    begin, length = random.uniform(5, 45), 10 ** random.uniform(-2.5, -0.5)
    size, column = 10 ** random.uniform(-2, -1), random.integers(1, 5)
    shape = list(SHAPES.values())[seed % 4].format(s=f"(2*(t - {begin})/{length} - 1)")
    event, here = f"{size}*{shape}", f"({column} < 2*x < {column + 1})"
    profile = "6*y*(1 - y)"
    case = {
        "mesh": {"cells": [6, 2], "upper": [3, 1]},
        "flow": {"viscosity": 0.1},
        "scheme": {"method": "enriched", "degree": 2},
        "boundary": {
            "xmin": inflow(1),
            "xmax": {"type": "outflow"},
            "ymin": {"type": "velocity", "value": [0, 0]},
            "ymax": {"type": "wall"},
        },
        "time": {"end": begin + 2 * length, "initial": [profile, 0]},
        "probes": {"at": {"points": [[column / 2 + 0.3, 0.2], [2.9, 0.2]]}},
    }
    section, key, value = [
        (case["boundary"]["ymin"], "value", [0, f"{event}*{here}"]),
        (case["boundary"]["ymin"], "value", [f"10*{event}*{here}", 0]),
        (case["boundary"]["xmin"], "flow_rate", f"1 + {event}"),
        (case["boundary"]["xmax"], "value", [f"{event}*(y < 0.5)/{length}", 0]),
        (case["flow"], "force", [f"{event}*{here}*(y < 0.5)/{length}", 0]),
    ][seed % 5]
    section[key] = value
    return case, begin, length


def assert_agrees_with_short_steps(seed, tolerance=1e-6):
    case, begin, length = disturbed_channel(seed)
    adapted, _ = followed(case, f"time.tolerance={tolerance}")
    fixed, _ = followed(case, f"time.start={begin - length / 2}", f"time.step={length / 50}")
    columns = [name for name in fixed if name.endswith((".u", ".v"))]
    ours, theirs = (np.array([each[name] for name in columns]) for each in (adapted, fixed))
    effects = [abs(each - 0.96 * np.array([[1], [0], [1], [0]])).max() for each in (ours, theirs)]
    assert effects[1] > 100 * tolerance
    assert effects[0] == approx(effects[1], rel=0.05)
    assert ours[:, -1] == approx(theirs[:, -1], abs=10 * tolerance + 2e-3 * effects[1])
    if list(SHAPES)[seed % 4] != "box":  # after a jump, the true pressure has no bound
        pressures = [abs(each["at.0.p"] - each["at.0.p"][0]).max() for each in (adapted, fixed)]
        assert pressures[0] == approx(pressures[1], rel=0.1)


@pytest.mark.parametrize("seed", range(10))
def test_adaptive_steps_agree_with_short_fixed_ones(seed):
    assert_agrees_with_short_steps(seed)
