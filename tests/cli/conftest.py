"""xdist loads this before it starts its workers, which could not use mpirun if it started MPI."""

import json
import shutil

import pytest


@pytest.fixture(scope="session")
def uninterrupted(tmp_path_factory):
    """The folder of the small cavity, solved in one go. Leave it as it is."""
    from tests.commands import SMALL, run_here

    folder = tmp_path_factory.mktemp("uninterrupted")
    run_here("cavity2d", folder, *SMALL, "output.fields=vtkhdf")
    return folder


@pytest.fixture
def reference(uninterrupted):
    return json.loads((uninterrupted / "summary.json").read_text())


@pytest.fixture
def finished(uninterrupted, tmp_path):
    """A copy to change."""
    return shutil.copytree(uninterrupted, tmp_path / "finished")


@pytest.fixture
def stopped(tmp_path):
    """The folder of the small cavity, stopped after one step."""
    from tests.commands import SMALL, run_here

    run_here("cavity2d", tmp_path / "stopped", *SMALL, "solver.time_limit=1e-6", status=4)
    return tmp_path / "stopped"
