"""A run that refines: what it tells, how it ends at a limit, and how it goes on."""

import re
import shutil

import h5py
import numpy as np
import pytest

import hho_mpi
from hho_mpi.accuracy import strategy
from hho_mpi.accuracy.rounds import Rounds
from hho_mpi.case.load import load_case
from hho_mpi.checkpoint.datasets import decoded, encoded
from hho_mpi.runtime.deadline import Deadline
from hho_mpi.runtime.interruption import stop_request
from hho_mpi.runtime.stopwatch import Stopwatch
from tests import surfaces
from tests.commands import call, contents, run, summary_in, the_message
from tests.jets import run_with_bars, write_jet

TOLERANCE, FIGURE, RESTART = "accuracy.tolerance=1e-6", "inlet.mean_pressure", ("--restart",)


@pytest.fixture(scope="module")
def jet(tmp_path_factory):
    return write_jet(tmp_path_factory.mktemp("jet"))


@pytest.fixture(scope="module")
def unbroken(jet):
    printed = run_with_bars(jet, jet.parent / "unbroken", TOLERANCE).stdout
    summary = summary_in(jet.parent / "unbroken")
    assert len(summary["accuracy"]["rounds"]) >= 3 and summary["mesh"]["cells"] > 32
    return summary, printed


@pytest.fixture
def refined(jet, unbroken, tmp_path):
    return shutil.copytree(jet.parent / "unbroken", tmp_path / "refined")


def round_numbers(printed):
    return [int(number) for number in re.findall(r"^round (\d+):", printed, re.MULTILINE)]


def sizes(summary):
    return [each["unknowns"] for each in summary["accuracy"]["rounds"]]


def agree(first, second):
    ours, theirs = (summary["accuracy"]["figures"][FIGURE] for summary in (first, second))
    return abs(ours["value"] - theirs["value"]) <= ours["error"] + theirs["error"]


def in_round_three(patch, act):
    """Once it is set up."""
    entered, enter = [], Rounds._enter

    def counting(*arguments):
        enter(*arguments)
        entered.append(True)
        if len(entered) == 2:
            act()

    patch.setattr(Rounds, "_enter", counting)


def run_out_of_time(patch):
    in_round_three(patch, lambda: patch.setattr(Deadline, "is_near", lambda *_: True))


def test_each_round_has_a_line_and_only_the_first_shows_its_steps(unbroken):
    summary, printed = unbroken
    rounds = summary["accuracy"]["rounds"]
    assert round_numbers(printed) == list(range(1, len(rounds) + 1))
    assert "  step" not in printed.partition("round 1:")[2]
    assert summary["accuracy"]["met"] and summary["accuracy"]["figures"] == rounds[-1]["figures"]
    assert rounds[-1]["unknowns"] == summary["unknowns"]["global"]


def test_a_run_that_meets_its_limit_reports_and_can_refine_on(jet, unbroken, tmp_path):
    settings = (TOLERANCE, "accuracy.max_unknowns=100", "output.checkpoint=false")
    printed = run_with_bars(jet, tmp_path, *settings, status=3).stdout
    summary = summary_in(tmp_path)
    assert summary["converged"] and summary["accuracy"]["met"] is False and len(sizes(summary)) == 1
    assert "max_unknowns = 100" in summary["notes"][0] and "probes/middle.csv" in summary["files"]
    assert "do not meet" in printed and printed.splitlines()[-1].startswith("results are in")
    assert "restarting" in run_with_bars(jet, tmp_path, TOLERANCE, flags=RESTART).stdout
    assert sizes(summary_in(tmp_path)) == sizes(unbroken[0])


def test_the_time_limit_leaves_the_last_round_and_three_ranks_go_on(jet, unbroken, tmp_path):
    with pytest.MonkeyPatch.context() as patch:
        run_out_of_time(patch)
        printed = run_with_bars(jet, tmp_path, TOLERANCE, "output.fields=vtu", status=4).stdout
    summary, fields = summary_in(tmp_path), (tmp_path / "fields.vtu").read_bytes()
    assert summary["stopped"] and summary["converged"] and summary["accuracy"]["met"] is False
    assert sizes(summary) == sizes(unbroken[0])[:2] and "last finished round" in printed
    assert summary["unknowns"]["global"] == sizes(summary)[-1]
    printed = run(
        3, jet, tmp_path, "accuracy={}", TOLERANCE, "output.fields=vtu", flags=RESTART
    ).stdout
    summary = summary_in(tmp_path)
    assert round_numbers(printed)[0] == 3 and sizes(summary)[:3] == sizes(unbroken[0])[:3]
    assert summary["accuracy"]["met"] and not summary["stopped"] and agree(summary, unbroken[0])
    assert (tmp_path / "fields.vtu").read_bytes() != fields
    assert not (tmp_path / "run.previous").exists()
    run_with_bars(jet, tmp_path, TOLERANCE, "output.fields=vtu", flags=RESTART)
    assert summary_in(tmp_path)["steps"] == summary["steps"]


def test_turns_that_have_no_time_still_get_there(jet, unbroken, tmp_path, monkeypatch):
    monkeypatch.setattr(Deadline, "is_near_for_round", lambda _: True)
    for count in range(1, len(sizes(unbroken[0])) + 1):
        status = 0 if count == len(sizes(unbroken[0])) else 4
        run_with_bars(jet, tmp_path, TOLERANCE, flags=RESTART, status=status)
        assert sizes(summary_in(tmp_path)) == sizes(unbroken[0])[:count]


def test_the_deadline_leaves_time_for_a_round_and_for_the_report(monkeypatch):
    monkeypatch.setattr(Stopwatch, "elapsed", 0.0)
    deadline = Deadline(80, Stopwatch())
    monkeypatch.setattr(Stopwatch, "elapsed", 10.0)
    assert not deadline.is_near(1, 1) and not deadline.is_near_for_round()
    deadline.reserve_for_report(has_pictures=True)
    assert not deadline.is_near(1, 1) and deadline.is_near_for_round()


def test_a_signal_leaves_the_best_figures_and_a_checkpoint(jet, unbroken, tmp_path):
    with pytest.MonkeyPatch.context() as patch:
        in_round_three(patch, lambda: patch.setattr(stop_request, "signal", "SIGUSR1"))
        printed = run_with_bars(jet, tmp_path, TOLERANCE, status=4).stdout
    summary = summary_in(tmp_path)
    assert summary["stopped"] and "files" not in summary and "best figures so far" in printed
    assert sizes(summary) == sizes(unbroken[0])[:2] and agree(summary, unbroken[0])
    assert round_numbers(run_with_bars(jet, tmp_path, TOLERANCE, flags=RESTART).stdout)[0] == 3


def test_a_finished_run_solves_nothing_again_but_for_a_smaller_tolerance(jet, unbroken, refined):
    before = unbroken[0]
    run_with_bars(jet, refined, TOLERANCE, flags=RESTART)
    summary = summary_in(refined)
    assert (summary["steps"], sizes(summary), summary["notes"]) == (
        before["steps"],
        sizes(before),
        [],
    )
    smaller = before["accuracy"]["figures"][FIGURE]["error"] / 2
    run_with_bars(jet, refined, f"accuracy.tolerance={smaller}", flags=RESTART)
    assert sizes(summary_in(refined))[: len(sizes(before)) + 1][:-1] == sizes(before)


@pytest.mark.parametrize("change", ["flow.viscosity=0.06", "accuracy.of=['walls.force_x']"])
def test_the_rounds_of_another_case_are_forgotten(jet, unbroken, refined, change):
    run_with_bars(jet, refined, "accuracy.tolerance=0.01", change, flags=RESTART)
    summary = summary_in(refined)
    assert sizes(summary) == sizes(unbroken[0])[-1:] and "rounds anew" in summary["notes"][0]


@pytest.mark.parametrize(
    ("settings", "words"),
    [((), "no accuracy.tolerance"), ((TOLERANCE, "mesh.cells=[4,4]"), "of another mesh")],
)
def test_restarts_that_are_refused(jet, refined, settings, words):
    before = contents(refined)
    assert words in the_message(run_with_bars(jet, refined, *settings, flags=RESTART, status=2))
    assert contents(refined) == before


def rewrite(folder, name, change):
    with h5py.File(folder / "state.h5", "r+") as file:
        stored = file.pop(f"refinement/{name}")
        is_document = name == "lineage"
        file[f"refinement/{name}"] = (
            encoded(change(decoded(stored))) if is_document else change(stored[:])
        )


@pytest.mark.parametrize(
    ("name", "change"),
    [("splits/values", lambda cells: cells + 10**9), ("lineage", lambda at: at | {"cells": 33})],
)
def test_a_mesh_that_cannot_be_made_again_is_not_misread(jet, unbroken, refined, name, change):
    rewrite(refined, name, change)
    run_with_bars(jet, refined, "accuracy.tolerance=1e-3", flags=RESTART)
    summary = summary_in(refined)
    assert "cannot be made again" in summary["notes"][0] and agree(summary, unbroken[0])
    assert sizes(summary)[0] == sizes(unbroken[0])[0]


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("splits/values", lambda cells: -1 - cells),
        ("splits/values", lambda cells: cells + 0.5),
        ("splits/offsets", lambda offsets: offsets[::-1]),
        ("lineage", lambda at: at | {"degree": "3"}),
        ("lineage", lambda at: at | {"degree": 10**6}),
        ("lineage", lambda at: at | {"rounds": [at["rounds"][0] | {"figures": {}}]}),
        ("lineage", lambda at: at | {"rounds": [{"cells": 1}]}),
    ],
)
def test_a_damaged_lineage_is_refused(jet, refined, name, change):
    rewrite(refined, name, change)
    assert "damaged" in the_message(run_with_bars(jet, refined, TOLERANCE, flags=RESTART, status=2))


def test_a_refined_run_can_be_drawn_and_started_from(jet, refined, tmp_path):
    assert "note" not in call("plot", refined).stdout
    assert {"accuracy.png", "history.png"} < {path.name for path in (refined / "plots").iterdir()}
    run_with_bars(jet, tmp_path / "next", f"solver.initial={refined}")
    assert summary_in(tmp_path / "next")["mesh"]["cells"] == 32


def test_python_gets_the_best_round_in_time_and_can_write_it(jet, unbroken, tmp_path):
    with pytest.MonkeyPatch.context() as patch:
        run_out_of_time(patch)
        result = hho_mpi.solve(load_case(jet, [TOLERANCE, "output.plots=false"]))
    summary = result.summary
    assert summary["stopped"] and sizes(summary) == sizes(unbroken[0])[:2]
    probe = summary["probes"]["middle"]
    assert np.array_equal(result.evaluate(probe["points"]).velocity, probe["velocity"])
    result.write(tmp_path)
    assert round_numbers(run_with_bars(jet, tmp_path, TOLERANCE, flags=RESTART).stdout)[0] == 2
    assert sizes(summary_in(tmp_path)) == sizes(unbroken[0])


DUCT = """
mesh = {geometry = "duct.stl", size = 1}
flow = {viscosity = 1, force = [0, 0, 1], equations = "stokes"}
scheme.degree = 1
boundary.ends = {on = ["cap1", "cap2"], type = "outflow"}
boundary.wall = {on = "rest", type = "wall"}
"""


def test_a_refined_cut_grid_is_made_again(tmp_path, monkeypatch):
    monkeypatch.setitem(strategy.HIGHEST_DEGREE, 3, 1)
    tube = surfaces.prism(surfaces.circle(0.5**0.5, 4), 0, 0.25, closed=False)
    surfaces.write_stl(tmp_path / "duct.stl", tube)
    (tmp_path / "duct.toml").write_text(DUCT)
    folder = tmp_path / "out"
    run = (tmp_path / "duct.toml", folder, "accuracy={tolerance = 0.01, of = ['kinetic_energy']}")
    run_with_bars(*run)
    before = summary_in(folder)
    assert before["mesh"]["cells"] > before["accuracy"]["rounds"][0]["cells"]
    run_with_bars(*run, flags=RESTART)
    assert (summary_in(folder)["steps"], sizes(summary_in(folder))) == (
        before["steps"],
        sizes(before),
    )
    refusal = run_with_bars(*run, "mesh.size=0.3", flags=RESTART, status=2)
    assert "mesh.size was 1" in the_message(refusal)
