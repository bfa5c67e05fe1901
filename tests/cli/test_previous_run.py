"""Whatever runs follow one another in a folder, the latest and the last to finish are kept."""

import itertools
import os
import random
import shutil
from contextlib import suppress

import pytest

from hho_mpi.files import folder, previous_run
from hho_mpi.running import checkpoints, run
from tests.commands import call, contents, own_contents, run_here, summary_in
from tests.flows import CASES

STEADY = ("mesh.cells=[2,2]", "scheme.degree=1", "flow.reynolds=10", "output.fields=vtu")
UNSTEADY = (*STEADY, "time.end=0.3", "time.step=0.1", "output.every=0.1")
STOP, RESTART = "solver.time_limit=1e-6", ["--restart"]


class Killed(BaseException):
    pass


def kill(*_):
    raise Killed


def run_to(ending, directory, settings, monkeypatch):
    with monkeypatch.context() as patch, suppress(Killed):
        if ending == "killed":
            patch.setattr(checkpoints, "SHORTEST_INTERVAL", 0)
            patch.setattr(run, "describe", kill)
        more = {"stopped": [STOP], "failed": ["solver.max_steps=1", "solver.tolerance=1e-14"]}
        status = {"stopped": 4, "failed": 3}.get(ending, 0)
        run_here("cavity2d", directory, *settings, *more.get(ending, ()), status=status)


def run_in(directory):
    """The files of the folder's latest run."""
    files = {name: data for name, data in own_contents(directory).items() if name[0] != "."}
    outdated = folder.report_files(directory) if folder.is_outdated(directory) else []
    return {name: data for name, data in files.items() if name not in outdated}


def assert_kept(directory, latest, finished):
    previous = directory / "run.previous"
    assert own_contents(previous) == latest
    assert contents(previous / "run.previous") == ({} if finished == latest else finished)


@pytest.mark.parametrize("seed", range(2))
def test_any_sequence_of_runs(tmp_path, monkeypatch, seed):
    generator, finished = random.Random(seed), {}
    endings = generator.sample(3 * ["finished", "stopped", "killed", "failed"], 12)
    for number, ending in enumerate(endings, 1):
        latest = run_in(tmp_path)
        settings = (*generator.choice([STEADY, UNSTEADY]), f"flow.density={number}")
        run_to(ending, tmp_path, settings, monkeypatch)
        assert_kept(tmp_path, latest, finished)
        present = run_in(tmp_path)
        assert ("series.csv" in present) == ("time.end=0.3" in settings) and "state.h5" in present
        if ending in ("finished", "failed"):
            summary = summary_in(tmp_path)
            assert summary["case"]["flow"]["density"] == number
            assert present.keys() == {*summary["files"], "summary.json"}
        finished = present if ending == "finished" else finished


@pytest.fixture(scope="module")
def stopped_after_finished(tmp_path_factory):
    """The folder, with the files of each run."""
    directory = tmp_path_factory.mktemp("two")
    run_here("cavity2d", directory, *UNSTEADY)
    finished = run_in(directory)
    run_here("cavity2d", directory, *UNSTEADY, "flow.density=2", STOP, status=4)
    return directory, run_in(directory), finished


def test_a_kill_at_any_change_of_the_folder_loses_nothing(
    stopped_after_finished, tmp_path, monkeypatch
):
    original, stopped, finished = stopped_after_finished

    def fatal(change, calls, last):
        return lambda *words, **more: change(*words, **more) if next(calls) < last else kill()

    for last in itertools.count():
        directory = shutil.copytree(original, tmp_path / str(last), symlinks=True)
        calls, is_killed = itertools.count(), True
        with monkeypatch.context() as patch, suppress(Killed):
            for name in ("link", "symlink", "unlink", "rename", "mkdir", "rmdir"):
                patch.setattr(os, name, fatal(getattr(os, name), calls, last))
            previous_run.keep(directory, goes_on=False)
            is_killed = False
        previous_run.recover(directory)
        previous_run.keep(directory, goes_on=False)
        assert_kept(directory, stopped, finished)
        assert not run_in(directory)
        if not is_killed:
            break
    assert last > 20


def test_a_restart_with_nothing_to_do_displaces_nothing(stopped_after_finished, tmp_path):
    original, stopped, finished = stopped_after_finished
    directory = shutil.copytree(original, tmp_path / "run", symlinks=True)
    assert "now in run.previous" in run_here("cavity2d", directory, *UNSTEADY).stdout
    files = summary_in(directory)["files"]
    run_here("cavity2d", directory, *UNSTEADY, "solver.time_limit=1000", flags=RESTART)
    assert_kept(directory, stopped, finished)
    assert summary_in(directory)["files"] == files and "missing" not in summary_in(directory)


def test_a_folder_that_an_earlier_version_left(stopped_after_finished, tmp_path):
    original, stopped, finished = stopped_after_finished
    unknown = shutil.ignore_patterns("run.previous", ".outdated")
    directory = shutil.copytree(original, tmp_path / "run", ignore=unknown)
    run_here("cavity2d", directory, *STEADY)
    assert_kept(directory, stopped, finished)


def test_pictures_from_plot_go_with_their_run(tmp_path):
    run_here("cavity2d", tmp_path, *STEADY, "output.checkpoint=false")
    call("plot", tmp_path)
    drawn = contents(tmp_path / "plots")
    (tmp_path / "plots/mine.png").write_text("the user's own")
    run_here("cavity2d", tmp_path, *STEADY, "flow.density=2")
    assert drawn and contents(tmp_path / "run.previous/plots") == drawn
    assert contents(tmp_path / "plots").keys() == {"mine.png"}


def test_plot_does_not_draw_an_earlier_summary(stopped_after_finished, tmp_path):
    directory = shutil.copytree(stopped_after_finished[0], tmp_path / "run", symlinks=True)
    (directory / "state.h5").unlink()
    assert "summary.json is of an earlier one" in call("plot", directory).stdout
    assert all(path.stem.startswith("series") for path in directory.glob("plots/*"))


def test_a_study_keeps_the_one_before_and_leaves_a_run_alone(tmp_path):
    run_here("cavity2d", tmp_path, *STEADY)
    before, tables = contents(tmp_path), []
    for cells in ("2,3", "2"):
        settings = "--set", "scheme.degree=0", "--set", "output.plots=false"
        call("study", CASES / "kovasznay.toml", "--cells", cells, "--output", tmp_path, *settings)
        tables.append((tmp_path / "study.csv").read_bytes())
    assert contents(tmp_path) == before | {"study.previous.csv": tables[0], "study.csv": tables[1]}
