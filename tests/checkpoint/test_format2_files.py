"""Checkpoints that version 0.2.0 wrote serve every command. Never write them again.

ring.h5 is a steady run of ring.toml, with curved faces and a density. channel/ is an unsteady run
of channel.toml, which is periodic, with its series and frames. reported.json holds what that
version reported of both, and of a run of the channel from 0 to 1.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI

from hho_mpi.checkpoint.exchange import read_checkpoint
from tests.commands import call, contents, run, run_here, summary_in

FOLDER = Path(__file__).with_name("format2")
REPORTED = json.loads((FOLDER / "reported.json").read_text())
STATES = {"ring": FOLDER / "ring.h5", "channel": FOLDER / "channel/state.h5"}


def assert_as_reported(folder, name, tolerance):
    then, now = REPORTED[name], summary_in(folder)
    pairs = [(force, now["boundaries"][key]["force"]) for key, force in then["forces"].items()]
    for key, probe in then["probes"].items():
        pairs += [(probe[field], now["probes"][key][field]) for field in ("velocity", "pressure")]
    for old, new in pairs:
        assert abs(np.subtract(old, new)).max() <= tolerance * np.abs(old).max()


@pytest.mark.parametrize(("name", "tolerance"), [("ring", 0), ("channel", 2e-9)])
def test_the_stored_flow_is_whole(name, tolerance):
    """That version let the two copies of a periodic face drift apart, here by 1.8e-9."""
    (probe,) = REPORTED[name]["probes"].values()
    solution = read_checkpoint(STATES[name], MPI.COMM_SELF).snapshot.solution
    values, _ = solution.evaluate(np.array(probe["points"]))
    expected = np.column_stack([probe["pressure"], probe["velocity"]])
    np.testing.assert_allclose(values, expected, rtol=1e-12, atol=tolerance)


def test_a_steady_restart_gives_the_same_flow(tmp_path):
    shutil.copy(STATES["ring"], tmp_path / "state.h5")
    run_here(FOLDER / "ring.toml", tmp_path, flags=["--restart"])
    assert_as_reported(tmp_path, "ring", 1e-8)


def test_the_steady_flow_serves_as_a_first_guess(tmp_path):
    run_here(FOLDER / "ring.toml", tmp_path, f"solver.initial={STATES['ring']}")
    assert_as_reported(tmp_path, "ring", 1e-8)
    assert summary_in(tmp_path)["steps"] < 2


@pytest.mark.parametrize("ranks", [1, 3])
def test_an_unsteady_restart_goes_on_and_keeps_the_series_and_the_frames(tmp_path, ranks):
    folder = shutil.copytree(FOLDER / "channel", tmp_path / "channel")
    before = contents(folder)
    settings = "time.end=1", "output.fields=vtkhdf"
    run(ranks, FOLDER / "channel.toml", folder, *settings, flags=["--restart"])
    assert_as_reported(folder, "channel_at_1", 1e-3)  # the steps differ
    after = contents(folder)
    assert all(after[name] == before[name] for name in before if name.endswith(".vtu"))
    assert sum(name.startswith("frames/frame_") for name in after) == 5
    then, now = (files["series.csv"].decode().splitlines() for files in (before, after))
    assert len(now) > len(then)
    assert all(new.startswith(old) for old, new in zip(then, now, strict=False))


@pytest.mark.parametrize("name", STATES)
def test_it_is_drawn(tmp_path, name):
    shutil.copy(STATES[name], tmp_path / "state.h5")
    call("plot", tmp_path)
    assert (tmp_path / "plots/speed.png").is_file()
