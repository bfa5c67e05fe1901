"""Nothing that goes wrong costs the results or the checkpoint that the folder holds."""

import errno
import os
import resource
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import Mock

import h5py
import pytest
from mpi4py import MPI

from hho_mpi.errors import RunError
from hho_mpi.files import folder
from hho_mpi.files.fields import write_fields
from hho_mpi.report import write
from tests.cli.faults import run_with_fault
from tests.commands import (
    SMALL,
    contents,
    difference,
    own_contents,
    run,
    run_here,
    summary_in,
    the_message,
)

RESTART = ["--restart"]
STOP = "solver.time_limit=1e-6"


def truncate(path):
    os.truncate(path, path.stat().st_size // 2)


def flip_a_bit(path):
    with h5py.File(path) as file:
        place = file["face_velocity"].id.get_chunk_info(0).byte_offset + 100
    data = bytearray(path.read_bytes())
    data[place] ^= 1
    path.write_bytes(data)


def make_newer(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] += 1


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (truncate, "truncated or damaged"),
        (flip_a_bit, "truncated or damaged"),
        (lambda path: path.write_bytes(b""), "truncated or damaged"),
        (lambda path: h5py.File(path, "w").close(), "not a checkpoint"),
        (make_newer, "format version 4, newer than"),
    ],
)
def test_a_bad_checkpoint_is_refused_and_left_alone(finished, damage, cause):
    damage(finished / "state.h5")
    before = contents(finished)
    message = the_message(run_here("cavity2d", finished, *SMALL, flags=RESTART, status=2))
    assert "state.h5" in message and cause in message
    assert contents(finished) == before


@pytest.mark.parametrize("other", ["mesh.cells=[5,6]", "mesh.grading=3"])
def test_a_checkpoint_of_another_mesh_is_refused(finished, other):
    before = contents(finished)
    message = the_message(run_here("cavity2d", finished, *SMALL, other, flags=RESTART, status=2))
    assert "another mesh" in message and "solver.initial" in message
    assert contents(finished) == before


@contextmanager
def files_limited_to(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("share", [0.01, 0.3, 0.6, 0.99])
def test_a_full_disk_leaves_the_last_checkpoint(stopped, reference, share):
    before = contents(stopped)
    with files_limited_to(int(share * len(before["state.h5"]))):
        done = run_here("cavity2d", stopped, *SMALL, flags=RESTART, status=1)
    assert f"cannot write {stopped / 'state.h5'}: File too large" in the_message(done)
    assert contents(stopped) == before


def test_a_write_that_fails_while_others_wait_to_send_ends_all_ranks(tmp_path):
    plan = {
        "function": "hho_mpi.checkpoint.state_format:store_mesh",
        "call": 3,
        "fault": "OSError",
    }
    done = run_with_fault(3, tmp_path / "run", *SMALL, victims=[0], **plan)
    assert done.returncode == 1 and "cannot write" in the_message(done)
    assert contents(tmp_path / "run").keys() == {"state.h5"}
    assert "after step 2" in run_here("cavity2d", tmp_path / "run", *SMALL, flags=RESTART).stdout


def test_a_disk_that_fills_at_the_end_costs_neither_the_solve_nor_earlier_results(
    finished, monkeypatch
):
    before, other = contents(finished), (*SMALL, "flow.reynolds=100", "output.fields=vtkhdf")

    def write_on_a_full_disk(*arguments):
        with files_limited_to(5000):
            write_fields(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(write, "write_fields", write_on_a_full_disk)
        message = the_message(run_here("cavity2d", finished, *other, status=1))
    assert "fields.vtkhdf: File too large" in message
    assert contents(finished / "run.previous") == before
    summary = summary_in(finished)
    assert summary["converged"] and summary["missing"] == ["fields", "boundaries"]
    assert own_contents(finished).keys() == {*summary["files"], "summary.json"}
    assert "  step" not in run_here("cavity2d", finished, *other, flags=RESTART).stdout


@pytest.mark.parametrize("flags", [[], RESTART])
@pytest.mark.parametrize("has_links", [True, False])
def test_earlier_results_stay_until_there_are_new_ones(finished, monkeypatch, flags, has_links):
    if not has_links:
        monkeypatch.setattr(os, "link", Mock(side_effect=OSError(errno.EPERM, "no links")))
    before, other = contents(finished), (*SMALL, "flow.reynolds=100")
    run_here("cavity2d", finished, *other, STOP, flags=flags, status=4)
    run_here("cavity2d", finished, *other, STOP, flags=RESTART, status=4)
    after = own_contents(finished)
    after["state.h5"] = (finished / "state.previous.h5").read_bytes()
    assert after == before | {".outdated": b""}
    run_here("cavity2d", finished, *other, flags=RESTART)
    assert summary_in(finished)["case"]["flow"]["reynolds"] == 100
    assert "state.previous.h5" not in contents(finished)
    assert contents(finished / "run.previous") == before


def test_new_results_leave_no_stale_file_and_spare_the_users_own(finished):
    (finished / "probes" / "mine.csv").write_text("1,2\n")
    run_here("cavity2d", finished, *SMALL, "output.fields=vtu", "output.checkpoint=false")
    listed = summary_in(finished)["files"]
    walls = ["boundaries.vtu", "boundaries/lid.csv", "boundaries/walls.csv"]
    probes = ["probes/horizontal.csv", "probes/vertical.csv"]
    assert listed == [*walls, "fields.vtu", "history.csv", *probes]
    assert own_contents(finished).keys() == {*listed, "summary.json", "probes/mine.csv"}


def test_the_state_of_a_stop_does_not_outlive_a_run_without_checkpoints(stopped, reference):
    run_here("cavity2d", stopped, *SMALL, "output.checkpoint=false", flags=RESTART)
    assert difference(summary_in(stopped), reference) < 1e-8
    assert not list(stopped.glob("state*"))


def test_a_failure_among_the_pictures_costs_no_other_result(finished, monkeypatch):
    monkeypatch.setattr(write, "draw_run", Mock(side_effect=RunError("no picture")))
    before = contents(finished)
    run_here("cavity2d", finished, *SMALL, "output.plots=true", "output.checkpoint=false", status=1)
    assert contents(finished / "run.previous") == before
    assert summary_in(finished)["missing"] == ["pictures"]


def test_a_second_run_into_a_folder_is_refused(finished):
    before = contents(finished)
    with folder.claimed(finished, MPI.COMM_SELF):
        done = run(2, "cavity2d", finished, *SMALL, status=2)
    assert "another run is writing to this folder" in the_message(done)
    assert contents(finished) == before


def test_an_unwritable_folder_is_found_before_the_solve(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    refusals = [run_here("cavity2d", tmp_path / "file" / "under", *SMALL, status=2)]
    with files_limited_to(0):
        refusals.append(run_here("cavity2d", tmp_path / "full", *SMALL, status=2))
    denied = PermissionError(errno.EACCES, "Permission denied")  # which root never is
    monkeypatch.setattr(Path, "write_text", Mock(side_effect=denied))
    refusals.append(run_here("cavity2d", tmp_path, *SMALL, status=2))
    for done in refusals:
        assert "cannot write to the results folder" in the_message(done)
        assert not done.stdout
