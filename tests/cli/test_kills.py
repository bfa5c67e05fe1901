"""SIGKILL of one rank, at seeded moments."""

import random

import pytest
from mpi4py import MPI

from hho_mpi.checkpoint.exchange import read_checkpoint
from tests.cli import faults
from tests.commands import SMALL, difference, run, run_here, summary_in


def moment(seed, ranks):
    """Half fall anywhere in the steps, and half in a write: on the writer, or on a sender."""
    draw = random.Random(seed).randrange
    if seed % 4 == 0:
        return {"victims": [0], "function": faults.WRITE, "call": draw(1, 250) if seed else 5}
    if seed % 4 == 1:
        return {"victims": [draw(1, ranks)], "function": faults.SEND, "call": draw(1, 8)}
    return {"victims": [draw(ranks)], "call": draw(1, 6), "delay": draw(1, 3000)}


@pytest.mark.parametrize("seed", range(20))
def test_a_killed_run_restarts_on_other_ranks(tmp_path, reference, seed):
    folder, ranks = tmp_path / "run", 3 if seed % 7 == 0 else 2
    plan = moment(seed, ranks)
    done = faults.run_with_fault(ranks, folder, *SMALL, fault="SIGKILL", **plan)
    assert done.returncode in faults.KILLED, done.stdout + done.stderr
    if plan.get("function") == faults.WRITE:
        assert (folder / ".state.h5.partial").exists()
    saved = 0
    if (folder / "state.h5").exists():
        saved = len(read_checkpoint(folder / "state.h5", MPI.COMM_SELF).snapshot.history)
    assert saved >= done.stdout.count("  step") - 1

    arguments = ("cavity2d", folder, *SMALL)
    if seed % 9 == 5:
        run(5 - ranks, *arguments, flags=["--restart"])
    else:
        run_here(*arguments, flags=["--restart"])
    assert difference(summary_in(folder), reference) < 1e-8
    assert not list(folder.glob("*.partial"))
