"""Runs that fail for other reasons than their input."""

import os
import sys
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest

from hho_mpi.cli import failures, launch
from hho_mpi.files.tables import read_rows
from tests.cli.faults import STEP, run_with_fault
from tests.commands import SMALL, begin, difference, run_here, summary_in, the_message
from tests.launch import finish, start

CONDENSE = "hho_mpi.kernels.cells:condense"
FACTORISE = "hho_mpi.linear.mumps:Factorisation.factorise"


@pytest.mark.parametrize("checkpoint", ["true", "false"])
def test_a_run_out_of_steps_keeps_its_state_and_goes_on(tmp_path, reference, checkpoint):
    settings = (*SMALL, f"output.checkpoint={checkpoint}")
    done = run_here("cavity2d", tmp_path, *settings, "solver.max_steps=4", status=3)
    assert "not converged after 4 steps" in done.stdout
    assert "--restart" in done.stdout and "solver.max_steps" in done.stdout
    summary, rows = summary_in(tmp_path), read_rows(tmp_path / "history.csv")
    assert not summary["converged"] and "state.h5" in summary["files"]
    assert summary["residual"] == min(row["residual"] for row in rows)
    assert "after step 4" in run_here("cavity2d", tmp_path, *settings, flags=["--restart"]).stdout
    assert difference(summary_in(tmp_path), reference) < 1e-8


def test_a_tolerance_below_round_off_is_named(tmp_path, reference):
    done = run_here("cavity2d", tmp_path, *SMALL, "solver.tolerance=1e-16", status=3)
    assert "Set solver.tolerance = " in done.stdout
    assert difference(summary_in(tmp_path), reference) < 1e-8


def test_a_nan_is_named(tmp_path, monkeypatch):
    from hho_mpi.distributed.discretisation import Discretisation

    residual = Discretisation.residual

    def spoilt(*arguments):
        result = residual(*arguments)
        result.cells[0] = np.nan
        return result

    monkeypatch.setattr(Discretisation, "residual", spoilt)
    assert "not a number (NaN)" in the_message(run_here("cavity2d", tmp_path, *SMALL, status=1))


@pytest.mark.parametrize(
    ("name", "stand_in", "cause"),
    [
        ("linear.mumps.Factorisation._status", Mock(return_value=-10), "the matrix is singular"),
        ("linear.mumps.Factorisation._status", Mock(return_value=-13), "MUMPS ran out of memory"),
        (
            "kernels.cells.condense",
            Mock(side_effect=np.linalg.LinAlgError),
            "matrix is singular",
        ),
        ("kernels.cells.condense", Mock(side_effect=MemoryError), "ran out of memory"),
        ("solver.continuation.available_bytes", Mock(return_value=1e6), "GB of memory"),
    ],
)
def test_singular_matrices_and_lack_of_memory_are_named(
    tmp_path, monkeypatch, name, stand_in, cause
):
    monkeypatch.setattr(f"hho_mpi.{name}", stand_in)
    assert cause in the_message(run_here("cavity2d", tmp_path, *SMALL, status=1))


@pytest.mark.parametrize(
    ("victims", "function", "fault", "cause"),
    [
        ([1], STEP, "ZeroDivisionError", "in strike"),
        ([2], CONDENSE, "ZeroDivisionError", "in strike"),
        ([1, 2], FACTORISE, "MemoryError", "ran out of memory"),
    ],
)
def test_an_exception_on_some_ranks_ends_all(tmp_path, victims, function, fault, cause):
    plan = {"victims": victims, "function": function, "call": 1, "fault": fault}
    done = run_with_fault(3, tmp_path / "run", *SMALL, **plan)
    assert done.returncode == 1
    assert sum(line.startswith("error: ") for line in done.stderr.splitlines()) == 1
    assert cause in done.stderr and "SEGV" not in done.stderr


def test_a_closed_output_does_not_end_the_run(tmp_path):
    process = begin(1, "cavity2d", tmp_path, *SMALL)
    process.stdout.close()
    done = finish(process)
    assert done.returncode == 0 and "Error" not in done.stderr
    assert summary_in(tmp_path)["converged"]


@pytest.mark.parametrize("word", ["init", "--help"])
def test_a_closed_output_gives_no_traceback(word):
    process = start(1, "-m", "hho_mpi", word)
    process.stdout.close()
    done = finish(process)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize(("size", "index"), launch.LAUNCHERS)
def test_separate_one_rank_jobs_are_noticed(tmp_path, monkeypatch, size, index):
    monkeypatch.setattr(failures, "PATIENCE", 0)
    monkeypatch.setattr(os, "environ", {size: "4", index: "0"})
    message = the_message(run_here("cavity2d", tmp_path, *SMALL, status=2))
    assert "4 separate one-rank jobs" in message and "--mpi=pmix" in message
    os.environ[index] = "3"
    assert run_here("cavity2d", tmp_path, *SMALL, status=2).stderr == ""
    assert not list(tmp_path.iterdir())


def test_a_serial_run_in_an_interactive_slurm_shell_is_no_such_launch(monkeypatch):
    monkeypatch.setattr(os, "environ", {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PTY_PORT": "1"})
    assert launch.launched() == (1, 0)


def petsc4py_with(scalar, packages):
    system = SimpleNamespace(hasExternalPackage=packages.__contains__)
    return SimpleNamespace(init=Mock(), PETSc=SimpleNamespace(ScalarType=scalar, Sys=system))


@pytest.mark.parametrize(
    ("name", "module", "cause"),
    [
        ("mpi4py", None, "mpi4py cannot load MPI"),
        ("petsc4py", None, "petsc4py cannot be loaded"),
        ("petsc4py", petsc4py_with(np.complex128, ["mumps"]), "complex128"),
        ("petsc4py", petsc4py_with(np.float64, []), "without MUMPS"),
    ],
)
def test_an_unfit_installation_gets_a_remedy(tmp_path, monkeypatch, name, module, cause):
    monkeypatch.setitem(sys.modules, name, module)
    message = the_message(run_here("cavity2d", tmp_path, *SMALL, status=1))
    assert cause in message and "docs/install.md" in message
