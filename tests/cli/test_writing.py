"""The summary comes first, and a signal ends the writing of the rest."""

import signal

import pytest

from tests.cli import faults
from tests.commands import SMALL, contents, difference, run_here, summary_in

SETTINGS = (*SMALL, "output.fields=vtu")


@pytest.mark.parametrize(
    ("name", "ranks", "function", "missing"),
    [
        ("SIGTERM", 3, "files.piece:subdivide", ["fields", "boundaries", "pictures"]),
        ("SIGUSR1", 2, "pictures.of_run:_unless_stopped", ["pictures"]),
    ],
)
def test_a_signal_to_one_rank_ends_the_writing(tmp_path, reference, name, ranks, function, missing):
    folder, plan = tmp_path / "run", {"function": f"hho_mpi.{function}", "call": 1, "fault": name}
    settings = (*SETTINGS, "output.plots=true")
    done = faults.run_with_fault(ranks, folder, *settings, victims=[ranks - 1], **plan)
    assert done.returncode == 4, done.stdout + done.stderr
    last = done.stdout.splitlines()[-1]
    assert f"stopped by {name} while writing" in last and "--restart" in last
    summary = summary_in(folder)
    assert summary["missing"] == missing and all(part in last for part in missing)
    assert summary["converged"] and not summary["notes"] and difference(summary, reference) < 1e-8
    assert contents(folder).keys() == {*summary["files"], "summary.json"}


@pytest.mark.parametrize("place", ["files.piece.subdivide", "figures.walls._lattice"])
def test_a_signal_waits_for_no_computation_and_a_restart_writes_the_rest(
    tmp_path, monkeypatch, place
):
    def endless(*_):
        assert summary_in(tmp_path)["converged"]
        signal.raise_signal(signal.SIGINT)
        pytest.fail("the computation went on")

    settings = (*SETTINGS, "output.checkpoint=false")
    with monkeypatch.context() as patch:
        patch.setattr(f"hho_mpi.{place}", endless)
        run_here("cavity2d", tmp_path, *settings, status=4)
    assert "  step" not in run_here("cavity2d", tmp_path, *settings, flags=["--restart"]).stdout
    summary = summary_in(tmp_path)
    assert "missing" not in summary and {"fields.vtu", "boundaries.vtu"} < {*summary["files"]}
    assert contents(tmp_path).keys() == {*summary["files"], "summary.json"}
    assert not (tmp_path / "state.h5").exists()
