"""Stopping, going on from a checkpoint, and starting from another run."""

import json
from itertools import groupby
from operator import itemgetter
from unittest.mock import Mock

import h5py
import numpy as np
import pytest
from mpi4py import MPI

from hho_mpi.case.load import load_case
from hho_mpi.files.tables import read_rows
from hho_mpi.running import checkpoints
from hho_mpi.runtime import deadline
from hho_mpi.runtime.stopwatch import Stopwatch
from hho_mpi.simulation import Simulation
from tests.cli.faults import run_with_fault
from tests.commands import SMALL, difference, run, run_here, summary_in, the_message
from tests.flows import CASES, polynomial_flow

RESTART = ["--restart"]


@pytest.mark.parametrize(
    ("name", "ranks", "others"), [("SIGTERM", 3, 2), ("SIGUSR1", 2, 3), ("SIGINT", 1, 1)]
)
def test_a_signal_to_one_rank_stops_the_run_and_other_ranks_go_on(
    tmp_path, reference, name, ranks, others
):
    folder = tmp_path / "run"
    done = run_with_fault(ranks, folder, *SMALL, victims=[ranks - 1], call=3, fault=name)
    assert done.returncode == 4, done.stderr
    assert done.stdout.count(f"stopped by {name} after step 3") == 1
    summary, before = summary_in(folder), read_rows(folder / "history.csv")
    assert (summary["stopped"], summary["converged"], summary["steps"]) == (True, False, 3)

    assert "after step 3" in run(others, "cavity2d", folder, *SMALL, flags=RESTART).stdout
    summary = summary_in(folder)
    assert (summary["stopped"], summary["converged"], summary["ranks"]) == (False, True, others)
    assert read_rows(folder / "history.csv")[:3] == before
    assert difference(summary, reference) < 1e-8


def stages_in(folder):
    """Each stage in turn, with its last step."""
    stages = groupby(read_rows(folder / "history.csv"), itemgetter("cells", "degree", "viscosity"))
    return [(stage, list(rows)[-1]["step"]) for stage, rows in stages]


def test_a_run_goes_on_from_any_stage_even_one_on_a_coarser_grid(tmp_path, monkeypatch):
    settings = ("mesh.cells=[8,8]", "scheme.degree=3")
    run_here("cavity2d", tmp_path, *settings)
    whole, stages = summary_in(tmp_path), stages_in(tmp_path)
    assert len({cells for (cells, *_), _ in stages}) > 1
    for step in (last - back for _, last in stages for back in (0, 1)):
        folder = tmp_path / str(step)
        with monkeypatch.context() as patch:
            patch.setattr(deadline.Deadline, "is_near", Mock(side_effect=[0] * (step - 1) + [1]))
            done = run_here("cavity2d", folder, *settings, status=4)
        assert f"stopped by the time limit after step {step}" in done.stdout
        run_here("cavity2d", folder, *settings, flags=RESTART)
        assert [stage for stage, _ in stages_in(folder)] == [stage for stage, _ in stages]
        assert difference(summary_in(folder), whole) < 1e-8


def test_a_run_that_is_stopped_at_every_step_gets_there(tmp_path):
    settings = ("mesh.cells=[8,8]", "scheme.degree=3")
    run_here("cavity2d", tmp_path / "whole", *settings)
    whole, limited = summary_in(tmp_path / "whole"), (*settings, "solver.time_limit=1e-6")
    for _ in range(2 * whole["steps"]):
        done = run_here("cavity2d", tmp_path / "pieces", *limited, flags=RESTART, status=None)
        if done.returncode != 4:
            break
    assert done.returncode == 0
    assert difference(summary_in(tmp_path / "pieces"), whole) < 1e-8


def test_a_restart_without_a_checkpoint_starts_afresh(tmp_path, reference):
    assert "restarting" not in run_here("cavity2d", tmp_path, *SMALL, flags=RESTART).stdout
    assert summary_in(tmp_path)["steps"] == reference["steps"]


def test_a_restart_of_a_converged_run_takes_no_step(finished, reference):
    assert "  step" not in run_here("cavity2d", finished, *SMALL, flags=RESTART).stdout
    assert difference(summary_in(finished), reference) < 1e-12


@pytest.mark.parametrize(
    "change",
    [
        lambda progress: progress["leg"]["stage"].update(stabilisation="unheard of"),
        lambda progress: progress["leg"]["stage"].update(new_field=1),
        lambda progress: progress["leg"].update(first_step=None),
        lambda progress: progress["leg"].update(progress={"unheard of": 1}),
        lambda progress: progress.update(position=float(progress["position"])),
        lambda progress: progress.update(leg="of another kind", position=99),
        lambda progress: progress["history"][0].update(new_column=1, linear_solver="=1+1"),
    ],
)
def test_a_checkpoint_of_another_route_restarts(stopped, reference, change):
    with h5py.File(stopped / "state.h5", "r+") as file:
        progress = json.loads(file.pop("continuation")[:].tobytes())
        change(progress)
        file["continuation"] = np.frombuffer(json.dumps(progress).encode(), np.uint8)
    run_here("cavity2d", stopped, *SMALL, flags=RESTART)
    assert difference(summary_in(stopped), reference) < 1e-8
    assert ",=" not in (stopped / "history.csv").read_text()


@pytest.mark.parametrize(
    ("ranks", "other"),
    [
        (1, "scheme.degree=1"),
        (1, "scheme.method=paper"),
        (1, "scheme.degree=3"),
        (1, "flow.reynolds=300"),
        (1, "mesh.cells=[7,9]"),
        (3, "mesh.shape=voronoi"),
    ],
)
def test_another_run_serves_as_a_first_guess(tmp_path, reference, ranks, other):
    run_here("cavity2d", tmp_path / "guess", *SMALL, other)
    arguments = ("cavity2d", tmp_path / "run", *SMALL, f"solver.initial={tmp_path / 'guess'}")
    run_here(*arguments) if ranks == 1 else run(ranks, *arguments)
    summary = summary_in(tmp_path / "run")
    assert summary["steps"] < reference["steps"]
    assert difference(summary, reference) < 1e-8


def test_a_first_guess_must_exist_and_be_on_the_same_domain(tmp_path, uninterrupted):
    for case, settings, cause in (
        ("cavity2d", [f"solver.initial={tmp_path / 'absent'}"], "there is no checkpoint"),
        ("kovasznay", [f"solver.initial={uninterrupted}"], "another domain"),
        ("cavity3d", [f"solver.initial={uninterrupted}", "mesh.cells=[2,2,2]"], "another domain"),
    ):
        message = the_message(run_here(case, tmp_path, *settings, "scheme.degree=1", status=2))
        assert "solver.initial" in message and cause in message


class Clock(Stopwatch):
    elapsed = 0.0


def test_the_deadline_comes_before_a_longer_step_would_overrun():
    clock = Clock()
    limit, unlimited = deadline.Deadline(100, clock), deadline.Deadline(None, clock)
    while not limit.is_near(1, 1):
        clock.elapsed += 10
    assert 50 < clock.elapsed <= 80
    assert not unlimited.is_near(1, 1)


def test_the_time_limit_foresees_the_first_step_at_a_much_higher_degree():
    """On a clock where a step takes as long as its condensation has flops."""
    clock, settings = Clock(), ["mesh.cells=[2,2,2]", "scheme.degree=6", "flow.reynolds=20"]
    limit = deadline.Deadline(130, clock)

    def observe(snapshot):
        clock.elapsed += {2: 1, 3: 5, 6: 130}[snapshot.history[-1]["degree"]]
        return limit.is_near(*snapshot.work)

    case = load_case(CASES / "cavity3d.toml", settings)
    final = Simulation(case, MPI.COMM_SELF, clock).solve(observe)
    assert final.reason == "stopped" and final.snapshot.history[-1]["degree"] == 3


@pytest.mark.parametrize(("step", "write"), [(1, 0.01), (1, 2), (60, 1)])
def test_checkpoints_are_frequent_but_cost_little(tmp_path, monkeypatch, step, write):
    """On a made-up clock."""
    clock, saves = Clock(), []

    def slow_write(*_):
        clock.elapsed += write
        saves.append(clock.elapsed)

    monkeypatch.setattr(checkpoints, "write_checkpoint", slow_write)
    simulation = Simulation(load_case(polynomial_flow(2, 1)), MPI.COMM_WORLD, clock)
    saver = checkpoints.Checkpoints(simulation, tmp_path)
    for _ in range(500):
        clock.elapsed += step
        if saver.is_due():
            saver.save(None)
    assert len(saves) * write < 0.05 * clock.elapsed
    assert np.diff(saves).max() < step + 40 * write
