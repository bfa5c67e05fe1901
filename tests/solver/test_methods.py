"""Which method a run ends with, and what a run that fails says."""

import re

import pytest

import hho_mpi
from hho_mpi.case.load import load_case
from hho_mpi.files.tables import read_rows
from hho_mpi.solver import route
from hho_mpi.solver.newton import Newton
from hho_mpi.solver.pseudo_time import PseudoTime
from tests.commands import SMALL, call, difference, run_here, summary_in
from tests.flows import CASES, solved


@pytest.fixture
def unset(tmp_path):
    """The shipped cavity, as a case that names no method."""
    path = tmp_path / "unset.toml"
    path.write_text((CASES / "cavity2d.toml").read_text().replace('method = "enriched"', ""))
    return path


@pytest.fixture
def paper_stalls(monkeypatch):
    solve = Newton.solve

    def impatient(self, *arguments):
        if self._discretisation.space.degrees.method == "paper":
            self._control.patience = 0
        return solve(self, *arguments)

    monkeypatch.setattr(Newton, "solve", impatient)


def test_a_case_with_no_method_gives_the_papers_flow(unset):
    summary = solved(unset, *SMALL, "accuracy.of=[]").summary
    assert (summary["method"], summary["notes"]) == ("paper", [])
    assert "method" not in summary["case"]["scheme"]
    assert difference(summary, solved(unset, *SMALL, "scheme.method=paper").summary) == 0
    assert difference(summary, solved(unset, *SMALL, "scheme.method=enriched").summary) > 1e-3


def test_if_that_stalls_it_ends_with_the_enriched_one_and_says_so(tmp_path, unset, paper_stalls):
    named = solved("cavity2d", *SMALL).summary
    for flags in ([], ["--restart"]):
        done = run_here(unset, tmp_path / "run", *SMALL, flags=flags)
        summary = summary_in(tmp_path / "run")
        printed = [line[6:] for line in done.stdout.splitlines() if line.startswith("note: ")]
        assert summary["notes"] == printed and "went on with the enriched method" in printed[-1]
        assert summary["method"] == "enriched" and "method" not in summary["case"]["scheme"]
        assert difference(summary, named) < 1e-8
    assert "  step" not in done.stdout
    assert read_rows(tmp_path / "run" / "history.csv")[-1]["method"] == "enriched"


@pytest.mark.parametrize("grading", [1, 100], ids=["its own stages", "enriched stages"])
def test_at_most_40_steps_are_wasted_on_the_papers_method(unset, monkeypatch, grading):
    solve = Newton.solve

    def endless(self, state, tolerance, steps):
        if self._discretisation.space.degrees.method == "paper" and tolerance < 1e-6:
            self._control.share = lambda _: 1e-9
            self._control.judge = lambda *_: True
        return solve(self, state, tolerance, steps)

    monkeypatch.setattr(Newton, "solve", endless)
    settings = "mesh.cells=[8,8]", f"mesh.grading={grading}", "scheme.degree=3"
    settings += ("flow.reynolds=400",)
    result, direct = solved(unset, *settings), solved(unset, *settings, "scheme.method=enriched")
    assert result.summary["method"] == "enriched"
    assert difference(result.summary, direct.summary) < 1e-7
    history = result._snapshot.history
    assert sum((row["method"], row["degree"]) == ("paper", 3) for row in history) == 38
    assert len(history) <= direct.summary["steps"] + 40


def test_the_papers_method_may_finish_a_long_climb_of_its_own(unset):
    """Its last stage takes 54 steps on so coarse a grid, and must not be cut short."""
    settings = "mesh.cells=[6,6]", "mesh.grading=6", "scheme.degree=5", "flow.reynolds=1e4"
    named = solved(unset, *settings, "scheme.method=paper").summary
    assert difference(solved(unset, *settings).summary, named) == 0


def test_a_named_method_never_ends_with_the_other(tmp_path, paper_stalls):
    done = run_here("cavity2d", tmp_path, *SMALL, "scheme.method=paper", status=3)
    assert summary_in(tmp_path)["method"] == "paper"
    assert '"enriched" converges on more meshes' in done.stdout.splitlines()[-1]


def test_a_study_never_mixes_methods(tmp_path, paper_stalls):
    path = tmp_path / "unset.toml"
    path.write_text((CASES / "kovasznay.toml").read_text().replace('method = "paper"', ""))
    options = ("--cells", "8,16", "--degrees", "1", "--set", "output.plots=false")
    call("study", path, *options, "--output", tmp_path, status=3)
    call("study", path, *options, "--output", tmp_path, "--set", "scheme.method=enriched")
    assert read_rows(tmp_path / "study.csv")[1]["velocity_energy_order"] > 1.5


def test_the_papers_method_starts_from_an_enriched_state(tmp_path):
    run_here("cavity2d", tmp_path, *SMALL)
    paper = (*SMALL, "scheme.method=paper")
    fresh, guided = (
        solved("cavity2d", *paper, *more).summary for more in ([], [f"solver.initial={tmp_path}"])
    )
    assert guided["steps"] < fresh["steps"] and difference(guided, fresh) < 1e-8
    run_here("cavity2d", tmp_path, *paper, flags=["--restart"])
    assert summary_in(tmp_path)["method"] == "paper"
    assert difference(summary_in(tmp_path), fresh) < 1e-8


def test_a_stopped_solve_returns_the_named_method():
    case = load_case(CASES / "cavity2d.toml", ["solver.time_limit=1e-6"])
    summary = hho_mpi.solve(case).summary
    assert (summary["stopped"], summary["method"]) == (True, "enriched")


def advice(*arguments):
    return run_here(*arguments, status=3).stdout.splitlines()[-1]


def test_a_failure_blames_the_mesh_only_if_it_is_coarse(tmp_path, monkeypatch):
    monkeypatch.setattr(PseudoTime, "stalled", True)
    coarse = advice("cavity2d", tmp_path, "mesh.cells=[3,3]", "scheme.degree=1")
    assert "stalled" in coarse and "too coarse" in coarse
    assert (tmp_path / "state.h5").exists()
    assert "coarse" not in advice("cavity2d", tmp_path, "mesh.cells=[8,8]", "flow.reynolds=20")


def test_a_run_that_takes_no_step_does_not_blame_the_mesh(tmp_path, monkeypatch):
    monkeypatch.setattr(PseudoTime, "share", lambda *_: 0.0)
    message = advice("cavity2d", tmp_path, "mesh.cells=[3,3]", "scheme.degree=1")
    assert "Every step was rejected" in message and "coarse" not in message


@pytest.mark.parametrize("equations", ["stokes", "navier-stokes"])
def test_a_stall_at_round_off_names_a_tolerance_that_works(tmp_path, equations):
    settings = *SMALL, f"flow.equations={equations}"
    message = advice("cavity2d", tmp_path, *settings, "solver.tolerance=1e-16")
    assert "Round-off" in message and "upwinding" not in message
    (tolerance,) = re.findall(r"solver.tolerance = (\S+),", message)
    assert float(tolerance) < 1e-11
    run_here("cavity2d", tmp_path, *settings, f"solver.tolerance={tolerance}", flags=["--restart"])


def test_a_failure_names_an_outflow_by_which_fluid_enters(tmp_path):
    """A pressure drives fluid into a wider space, where it recovers more than it lost."""
    case = tmp_path / "case.toml"
    case.write_text(
        "mesh.cells = [6, 6]\nflow.viscosity = 1e-3\nscheme = {method = 'enriched', degree = 1}\n"
        "boundary.slot = {where = 'hypot(x, y - 0.5) < 0.1', type = 'outflow', value = [1, 0]}\n"
        "boundary.xmax.type = 'outflow'\nboundary.walls = {on = 'rest', type = 'wall'}\n"
    )
    message = advice(case, tmp_path / "run", "solver.max_steps=150")
    assert "enters by the outflow 'slot'" in message and "backflow = true" in message
    run_here(case, tmp_path / "run", "boundary.slot.backflow=true", "boundary.xmax.backflow=true")


def test_a_driven_flow_is_also_approached_from_the_one_with_damped_inflow(monkeypatch):
    boundary = {
        "xmin": {"type": "outflow", "value": [0.4, 0]},
        "xmax": {"type": "outflow"},
        "walls": {"on": "rest", "type": "wall"},
    }
    case = {"mesh": {"cells": [4, 2], "upper": [4, 1]}, "flow": {"viscosity": 0.02}}
    plan = route.plan

    def from_the_damped_route(*arguments):
        attempts = plan(*arguments)
        return attempts[[each.stage.damped for each in attempts].index(True) :]

    monkeypatch.setattr(route, "plan", from_the_damped_route)
    result = solved({**case, "boundary": boundary, "scheme": {"method": "enriched"}})
    assert result.summary["boundaries"]["xmax"]["flow_rate"] == pytest.approx(0.1 / 12 / 0.02)
    residuals = [row["residual"] for row in result._snapshot.history]
    assert len(residuals) > 4  # from the Stokes flow it takes one step
