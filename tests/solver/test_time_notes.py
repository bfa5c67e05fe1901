"""The notes of an unsteady run judge all of it, and its failure names the cause."""

import pytest

import hho_mpi
from benchmarks.unsteady_flows import followed
from hho_mpi.case.load import load_case
from tests.commands import run, run_here, summary_in
from tests.solver.test_time import channel, inflow

SURGE = """
mesh = {cells = [6, 4], upper = [3, 2]}
flow.viscosity = 0.02
scheme.degree = 1
boundary.outlet = {on = "xmax", type = "outflow", backflow = true}
boundary.walls = {on = "rest", type = "wall"}
time = {end = 60, tolerance = 1e-3}
output = {plots = false, fields = "none"}
[boundary.inlet]
where = "x < 1e-9 and 0.5 < y < 1.5"
type = "inflow"
flow_rate = "0.02 + 2*sin(pi*min(t, 4)/4)^2 + 0.001*(t > 1)"
"""


@pytest.fixture
def surge(tmp_path):
    (tmp_path / "surge.toml").write_text(SURGE)
    return tmp_path / "surge.toml"


def time_in(note):
    return float(note.split("at t = ")[1].replace(")", ":").split(":")[0])


def test_a_surge_is_judged_although_the_run_ends_calm_and_is_restarted(tmp_path, surge):
    run_here(surge, tmp_path / "whole")
    jump, backflow, coarse = summary_in(tmp_path / "whole")["notes"]
    assert "enters by the outflow 'outlet'" in backflow and 3 < time_in(backflow) < 10
    assert "too coarse" in coarse and 1.5 < time_in(coarse) < 3
    run_here(surge, tmp_path / "parts", "time.end=45")
    run(3, surge, tmp_path / "parts", flags=["--restart"])
    again = summary_in(tmp_path / "parts")["notes"]
    assert [note[:30] for note in again] == [note[:30] for note in (jump, backflow, coarse)]
    assert time_in(again[2]) < 3


def test_a_surge_between_two_close_jumps_is_judged_too(surge):
    settings = "boundary.inlet.flow_rate=0.02 + 2*(1 < t < 1.2)", "time.end=30"
    coarse = followed(surge, *settings)[1].summary["notes"][-1]
    assert "too coarse" in coarse and 1.1 <= time_in(coarse) <= 1.2


@pytest.mark.parametrize("rate", ["0.02", "0.02*min(t/5, 1)"])
def test_the_thin_layers_of_a_start_get_no_note(surge, rate):
    assert not followed(surge, f"boundary.inlet.flow_rate={rate}")[1].summary["notes"]


def test_an_oscillating_pressure_drives_fluid_in_by_either_end_with_no_note():
    case = {
        "mesh": {"cells": [2, 4]},
        "flow": {"viscosity": 0.1},
        "boundary": {
            "xmin": {"type": "outflow", "value": ["sin(2*t)", 0]},
            "xmax": {"type": "outflow"},
            "walls": {"on": "rest", "type": "wall"},
        },
        "time": {"end": 4, "tolerance": 1e-3},
    }
    series, result = followed(case)
    assert series["xmax.flow_rate"].min() < 0 < series["xmax.flow_rate"].max()
    assert not result.summary["notes"]


def test_a_flow_rate_that_reverses_gets_a_note_only_if_it_ends_so():
    case = channel(inflow("cos(t)"), end=6)
    assert not followed(case)[1].summary["notes"]
    assert "enters by the outflow" in followed(case, "time.end=3")[1].summary["notes"][0]


def test_a_flow_that_blows_up_at_an_outflow_names_a_remedy_that_works():
    case = {
        "mesh": {"cells": [6, 6], "upper": [1.5, 1.5]},
        "flow": {"viscosity": 1e-3},
        "scheme": {"method": "enriched", "degree": 1},
        "boundary": {"xmax": {"type": "outflow"}, "walls": {"on": "rest", "type": "wall"}},
        "time": {"end": 4, "tolerance": 1e-2},
    }
    eddy = "exp(-10*((x - 1.4)^2 + (y - 0.75)^2))"
    case["time"]["initial"] = [f"-10*(y - 0.75)*{eddy}", f"10*(x - 1.4)*{eddy}"]
    summary = hho_mpi.solve(load_case(case)).summary
    (note,) = summary["notes"]
    assert not summary["converged"]
    assert "blew up" in note and "'xmax'" in note and "Set backflow = true" in note
    (note,) = hho_mpi.solve(load_case(case, ["time.step=0.02"])).summary["notes"]
    assert "Set backflow = true" in note and "time.step" not in note
    series, _ = followed(case, "boundary.xmax.backflow=true")
    assert series["kinetic_energy"][-1] < series["kinetic_energy"][0]
