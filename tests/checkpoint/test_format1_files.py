"""Checkpoints that version 0.1.0 wrote serve every command. Never write them again.

converged.h5 and stopped.h5 are runs of cavity.toml, and ring.h5 of ring.toml, on a second-order
mesh. probes.json holds what that version reported.
"""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from mpi4py import MPI

from hho_mpi.checkpoint.exchange import read_checkpoint
from hho_mpi.files.tables import read_rows
from tests.commands import call, run_here, summary_in

FOLDER = Path(__file__).with_name("format1")
REPORTED = json.loads((FOLDER / "probes.json").read_text())
FLAT_FACES = 0.03  # the ring was solved on flat faces between its nodes, and now on curved ones
RUNS = [("converged", "cavity"), ("stopped", "cavity"), ("ring", "ring")]


def deviation(folder, name):
    (then,), (now,) = (
        REPORTED[name.replace("stopped", "converged")].values(),
        summary_in(folder)["probes"].values(),
    )
    return max(abs(np.subtract(then[key], now[key])).max() for key in ("velocity", "pressure"))


@pytest.mark.parametrize("name", REPORTED)
def test_the_stored_flow_is_whole(name):
    (probe,) = REPORTED[name].values()
    solution = read_checkpoint(FOLDER / f"{name}.h5", MPI.COMM_SELF).snapshot.solution
    values, _ = solution.evaluate(np.array(probe["points"]))
    assert abs(values - np.column_stack([probe["pressure"], probe["velocity"]])).max() < 1e-13


@pytest.mark.parametrize(("name", "case"), RUNS)
def test_a_restart_goes_on_and_writes_format_3(tmp_path, name, case):
    shutil.copy(FOLDER / f"{name}.h5", tmp_path / "state.h5")
    before = read_checkpoint(tmp_path / "state.h5", MPI.COMM_SELF).snapshot.history
    run_here(FOLDER / f"{case}.toml", tmp_path, flags=["--restart"])
    assert deviation(tmp_path, name) < (FLAT_FACES if name == "ring" else 1e-9)
    rows = read_rows(tmp_path / "history.csv")
    assert [row["residual"] for row in rows[: len(before)]] == [row["residual"] for row in before]
    assert (len(rows) > len(before)) == (name != "converged")
    with h5py.File(tmp_path / "state.h5") as file:
        found = [file.attrs[key] for key in ("format_version", "method", "degree", "cell_degree")]
    assert found == [3, "paper", 2, 2]


@pytest.mark.parametrize(("name", "case"), RUNS)
@pytest.mark.parametrize(("method", "tolerance"), [("paper", 1e-9), ("enriched", 0.1)])
def test_it_serves_as_a_first_guess(tmp_path, name, case, method, tolerance):
    settings = (f"solver.initial={FOLDER / name}.h5", f"scheme.method={method}")
    run_here(FOLDER / f"{case}.toml", tmp_path, *settings)
    assert deviation(tmp_path, name) < max(tolerance, FLAT_FACES * (name == "ring"))
    assert summary_in(tmp_path)["steps"] < 10


@pytest.mark.parametrize("name", ["stopped", "ring"])
def test_it_is_drawn(tmp_path, name):
    shutil.copy(FOLDER / f"{name}.h5", tmp_path / "state.h5")
    call("plot", tmp_path)
    assert {"speed.png", "history.png"} <= {path.name for path in tmp_path.glob("plots/*")}
