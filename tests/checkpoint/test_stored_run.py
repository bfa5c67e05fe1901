"""What is read from a checkpoint is sound, and is of the stage that it holds."""

import json
import math
from pathlib import Path

import h5py
import numpy as np
import pytest
from mpi4py import MPI

from hho_mpi.case.load import load_case
from hho_mpi.checkpoint.exchange import read_checkpoint, write_checkpoint
from hho_mpi.checkpoint.stored_run import stored_case, stored_problem
from hho_mpi.runtime.stopwatch import Stopwatch
from hho_mpi.simulation import Simulation
from tests.flows import CASES


@pytest.fixture
def stopped(tmp_path):
    """After the first step of a route that starts on a coarser grid, at a higher viscosity."""
    case = load_case(CASES / "cavity2d.toml", ["mesh.cells=[8, 8]", "scheme.degree=1"])
    simulation = Simulation(case, MPI.COMM_SELF, Stopwatch())
    snapshot, mesh = simulation.solve(lambda _: True).snapshot, simulation.domain.statistics
    write_checkpoint(tmp_path / "state.h5", snapshot, case, mesh.fingerprint)
    return tmp_path / "state.h5"


def test_the_problem_is_that_of_the_stored_stage(stopped):
    checkpoint = read_checkpoint(stopped, MPI.COMM_SELF)
    case, (row,) = stored_case(checkpoint, stopped), checkpoint.snapshot.history
    problem = stored_problem(checkpoint, case)
    assert problem.problem.equations.viscosity == row["viscosity"] > case.flow.viscosity
    assert np.bincount(problem.domain.face_boundaries + 1)[1:].tolist() == [4, 12]


def test_format_1_has_a_case_but_no_boundaries():
    path = Path(__file__).with_name("format1") / "converged.h5"
    checkpoint = read_checkpoint(path, MPI.COMM_SELF)
    assert stored_problem(checkpoint, stored_case(checkpoint, path)) is None


@pytest.mark.parametrize(
    ("change", "is_sound"),
    [
        ({"milestone": None}, True),
        ({"idle": math.nan}, False),
        ({"idle": 1.5}, False),
        ({"residual": math.nan}, False),
        ({"residual": "1"}, False),
        ({"restless": -1}, False),
        ({"patience": 1}, False),
    ],
)
def test_progress_that_the_solver_cannot_have_written_is_dropped(stopped, change, is_sound):
    with h5py.File(stopped, "r+") as file:
        continuation = json.loads(file.pop("continuation")[:].tobytes())
        continuation["leg"]["progress"].update(change)
        file["continuation"] = np.frombuffer(json.dumps(continuation).encode(), np.uint8)
    assert (read_checkpoint(stopped, MPI.COMM_SELF).snapshot.attempt is not None) == is_sound
