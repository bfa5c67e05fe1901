"""Unsteady flows against exact solutions: order, stability, adaptive steps and the start."""

import numpy as np
import pytest
from pytest import approx

import hho_mpi
from benchmarks.unsteady_flows import followed, manufactured, manufactured_errors
from hho_mpi.case.load import load_case
from tests.flows import CASES

POLYGONS = {"cells": [3, 3], "shape": "voronoi"}
CAVITY = CASES / "cavity2d.toml"
SMALL = ("mesh.cells=[5, 5]", "scheme.degree=2")


def channel(inlet, **time):
    """Between slip walls the flow is a plug, u = (U(t), 0), with p = density U'(t) (2 - x)."""
    return {
        "mesh": {"cells": [3, 2], "upper": [2, 1], "shape": "simplex"},
        "flow": {"viscosity": 0.01, "density": 3},
        "scheme": {"degree": 1},
        "boundary": {
            "xmin": inlet,
            "xmax": {"type": "outflow"},
            "sides": {"on": "rest", "type": "slip"},
        },
        "time": time,
        "probes": {"at": {"points": [[0.5, 0.4]]}},
    }


def inflow(rate):
    return {"type": "inflow", "flow_rate": rate}


def vortex(viscosity, **time):
    """Taylor and Green's in 2D, which decays as exp(-2 nu t)."""
    return {
        "mesh": {"cells": [4, 4], "upper": "pi"},
        "flow": {"viscosity": viscosity},
        "scheme": {"method": "enriched", "degree": 2},
        "boundary": {"all": {"on": "rest", "type": "slip"}},
        "time": {"initial": ["sin(x)*cos(y)", "-cos(x)*sin(y)"], **time},
        "probes": {"at": {"points": [[1, 0.5]]}},
    }


@pytest.mark.parametrize(
    "setting",
    ["scheme.method=enriched", "scheme.method=paper", "scheme.dirichlet=weak"]
    + ["solver.linear=multilevel"],
)
def test_velocity_pressure_and_force_are_of_second_order_from_the_first_step(setting):
    coarse, fine = (
        manufactured_errors(followed(manufactured(POLYGONS), setting, f"time.step={step}")[0])
        for step in (0.1, 0.05)
    )
    assert np.log2(coarse / fine) == approx(2, abs=0.2)
    assert (fine < [3e-4, 2e-3, 6e-3]).all()


def test_the_error_follows_the_tolerance():
    tolerances = np.array([1e-4, 1e-7])
    case = manufactured(POLYGONS)
    errors = [manufactured_errors(followed(case, f"time.tolerance={t}")[0]) for t in tolerances]
    assert (np.array(errors)[:, 0] < 3 * tolerances).all()
    assert (errors[0] > 100 * errors[1]).all()


def test_the_summary_is_the_last_row_and_its_fluxes_balance_the_inertia():
    settings = "time.end=0.2", "time.step=0.1", "scheme.degree=1", "solver.tolerance=1e-12"
    series, result = followed(manufactured(POLYGONS), "flow.density=2", *settings)
    summary, last = result.summary, {name: column[-1] for name, column in series.items()}
    assert summary["time"] == {"reached": 0.2, "steps": 2, "rejected": 0}
    assert max(summary["balance"].values()) < 1e-10 and summary["residual"] < 1e-12
    for name, loads in summary["boundaries"].items():
        row = [last[f"{name}.{key}"] for key in ("force_x", "force_y", "flow_rate")]
        assert row == approx([*loads["force"], loads["flow_rate"]], abs=1e-12)
    probe = summary["probes"]["at"]
    expected = [*probe["velocity"][0], *probe["pressure"]]
    assert [last[f"at.0.{field}"] for field in "uvp"] == approx(expected, abs=1e-12)


def test_the_exact_solution_is_that_of_the_time_reached():
    _, result = followed(manufactured(POLYGONS), "time.end=0.3", "time.tolerance=1e-6")
    assert max(result.summary["errors"].values()) < 1e-5


@pytest.mark.parametrize("equations", ["navier-stokes", "stokes"])
def test_a_varying_inflow_is_projected_from_rest_and_has_sound_first_pressures(equations):
    case = channel(inflow("1 + sin(t)"), end=0.1, step=0.01)
    series, _ = followed(case, f"flow.equations={equations}")
    t = series["time"]
    assert series["xmax.flow_rate"] == approx(1 + np.sin(t), abs=1e-8)
    assert series["kinetic_energy"] == approx((1 + np.sin(t)) ** 2 / 2, abs=1e-8)
    assert series["at.0.p"] == approx(3 * np.cos(t) * 1.5, rel=1e-4)


@pytest.mark.parametrize("start", [-0.25, 0.305, 1000])
@pytest.mark.parametrize("steps", [{"step": 0.02}, {"tolerance": 1e-6}])
def test_a_run_begins_at_its_start(start, steps):
    """The force has no value before then, and the first velocity depends on the time."""
    case = channel({"type": "outflow"}, start=start, end=start + 0.5, **steps)
    case["time"]["initial"] = ["sin(t)", 0]
    series, _ = followed(case, f'flow.force=["cos(t) + 0*sqrt(t - {start})", 0]')
    assert series["at.0.u"] == approx(np.sin(series["time"]), abs=1e-4)
    assert series["time"][-1] == start + 0.5
    if "step" in steps:
        assert series["time"] == approx(start + 0.02 * np.arange(1, 26), abs=1e-12)


def test_going_on_from_an_unsteady_run_needs_its_time(tmp_path):
    case = channel(inflow("1 + sin(5*t)"), end=0.3, step=0.01)
    followed(case, "output.plots=false")[1].write(tmp_path)
    settings = f"solver.initial={tmp_path}", "mesh.cells=[4, 2]", "time.end=0.32"
    (note,) = followed(case, *settings)[1].summary["notes"]
    assert "set time.start = 0.3" in note
    series, result = followed(case, *settings, "time.start=0.3")
    assert series["at.0.p"] == approx(4.5 * 5 * np.cos(5 * np.array([0.31, 0.32])), abs=0.03)
    assert not result.summary["notes"]


def test_a_varying_pressure_and_force_drive_the_flow():
    case = channel({"type": "outflow", "value": ["6*cos(t)", 0]}, end=1, tolerance=1e-6)
    series, _ = followed(case, 'flow.force=["2*t", 0]')
    assert series["at.0.u"] == approx(np.sin(series["time"]) + series["time"] ** 2, abs=2e-5)


def test_the_gradient_in_a_first_velocity_is_dropped():
    case = vortex(0.1, end=0.1, step=0.02)
    case["time"]["initial"] = ["sin(x)*cos(y) + 3*x", "-cos(x)*sin(y) + 1"]
    series, _ = followed(case)
    decay = np.exp(-0.4 * series["time"])
    assert series["kinetic_energy"] == approx(decay / 4, rel=1e-4)
    assert series["dissipation"] == approx(0.1 * decay, rel=2e-3)
    assert series["at.0.p"] == approx(decay * (np.cos(2) + np.cos(1)) / 4, abs=3e-3)


def disturbed_energy(viscosity, step, *settings):
    case = vortex(viscosity, end=20 * step, step=step)
    case["time"]["initial"][0] += " + sin(2*x)*cos(y)"
    return followed(case, *settings)[0]["kinetic_energy"]


@pytest.mark.parametrize("method", ["enriched", "paper"])
def test_without_viscosity_the_energy_falls_by_upwinding_and_else_stays(method):
    upwind, centred = (
        disturbed_energy(1e-9, 0.02, f"scheme.method={method}", f"scheme.stabilisation={name}")
        for name in ("upwind", "centred")
    )
    assert (np.diff(upwind) < 0).all()
    assert np.ptp(centred) < 0.1 * np.ptp(upwind) < 1e-3


@pytest.mark.parametrize("viscosity", [1, 1e-6])
def test_steps_far_beyond_the_convective_limit_are_stable(viscosity):
    energy = disturbed_energy(viscosity, 5)
    assert (energy[1:] < energy[0]).all()


def test_very_long_steps_lead_to_the_steady_flow():
    settings = (*SMALL, "flow.reynolds=400")
    steady = hho_mpi.solve(load_case(CAVITY, settings))
    _, result = followed(CAVITY, *settings, "time.end=2000", "time.step=200")
    points = [[0.5, 0.5], [0.3, 0.8]]
    assert result.evaluate(points).velocity == approx(steady.evaluate(points).velocity, abs=1e-5)


def test_a_jacobian_serves_many_steps():
    _, result = followed(CAVITY, *SMALL, "time.end=2", "time.step=0.02")
    stepping = result._final.snapshot.progress.stepping
    assert stepping.jacobians <= 10 and stepping.iterations <= 4 * stepping.steps


def test_adaptive_steps_do_not_miss_a_short_pulse():
    case = channel({"type": "outflow"}, end=100)
    series, _ = followed(case, 'flow.force=["exp(-((t - 70)/0.1)^2)", 0]')
    assert series["at.0.u"][-1] == approx(0.1 * np.sqrt(np.pi), rel=5e-3)


def test_adaptive_steps_cross_a_jump_in_the_data():
    series, result = followed(channel(inflow("where(t < 0.5, 1, 2)"), end=1))
    assert series["at.0.u"] == approx(np.where(series["time"] < 0.5, 1, 2), abs=1e-6)
    assert abs(series["at.0.p"]).max() < 1e-3
    assert "jump in time" in result.summary["notes"][0]


def test_a_step_that_fails_is_retried_shorter_or_else_ends_the_run():
    settings = (*SMALL, "time.end=1", "solver.max_steps=3", "time.tolerance=0.1")
    assert followed(CAVITY, *settings)[1].summary["time"]["rejected"] > 0
    summary = hho_mpi.solve(load_case(CAVITY, (*settings, "time.step=1"))).summary
    assert not summary["converged"] and summary["time"]["reached"] == 0
    assert "Shorten time.step" in summary["notes"][-1]


def test_on_step_stops_the_run_and_the_result_writes_its_series(tmp_path):
    case = load_case(
        channel(inflow("t"), end=1, step=0.1), ["output.plots=false", "solver.tolerance=1e-10"]
    )
    result = hho_mpi.solve(case, on_step=lambda row: row["step"] == 3)
    assert result.summary["stopped"] and result.summary["time"]["reached"] == 0.3
    assert result.evaluate([[1, 0.5]]).velocity[0] == approx([0.3, 0], abs=1e-8)
    result.write(tmp_path)
    table = np.genfromtxt(tmp_path / "series.csv", delimiter=",", names=True)
    assert table["time"].tolist() == [0.1, 0.2, 0.3]


def test_a_periodic_box_carries_a_vortex_along():
    case = vortex(0.05, end=0.5, step=0.025)
    case["mesh"] = {"cells": [6, 6], "upper": "2*pi"}
    case["boundary"] = {a: {"on": [f"{a}min", f"{a}max"], "type": "periodic"} for a in "xy"}
    case["time"]["initial"][0] += " + 1"
    case["probes"]["at"]["points"] = [[0, 0.5]]
    series, _ = followed(case)
    t = series["time"]
    assert series["at.0.u"] == approx(1 - np.sin(t) * np.cos(0.5) * np.exp(-0.1 * t), abs=1e-2)
    assert series["x.flow_rate"] == approx(2 * np.pi, abs=1e-6)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["constants.t=1"], "'t' is the time"),
        (["boundary.xmin.flow_rate=t*y"], "does not depend on x, y or z"),
        (["flow.viscosity=1 + t"], "only in the flow's data"),
        (["time.initial=[1, 0, 0]"], "time.initial: the mesh is 2D"),
        (["time.begin=1"], "Choose from: start, end, step, tolerance, initial"),
        (["time.start=1"], "time.end: expected a time after the start, which is 1"),
        (["time.start=1e9", "time.end=1e9 + 1"], "too few digits"),
        (["time.start=1e5", "time.end=1e5 + 1", "time.step=1e-8"], "lost in the round-off"),
        (["time.step=1e-12"], "the limit is"),
        (["output.every=1e-9"], "frames, and the limit is"),
        (["boundary.xmin.flow_rate=sqrt(0.5 - t)"], "is nan when t = "),
        (["boundary.xmax={type='velocity', value=['t^2/2', 0]}"], "net flux"),
    ],
)
def test_bad_input_is_refused(settings, message):
    with pytest.raises(hho_mpi.InputError, match=message):
        hho_mpi.solve(load_case(channel(inflow("t"), end=1), settings))


def test_without_time_t_is_a_constant_like_any_other():
    case = channel(inflow("t"))
    del case["time"]
    assert load_case(case, ["constants.t=2"]).boundaries[0].flow_rate == 2
    with pytest.raises(hho_mpi.InputError, match=r"only with a section \[time\]"):
        load_case(case)
    with pytest.raises(hho_mpi.InputError, match=r"only with \[time\]"):
        load_case(case, ["constants.t=2", "output.every=1"])
