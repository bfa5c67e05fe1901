"""A result that is dropped frees its memory at once, with no help from the collector of cycles."""

import gc
import weakref

import pytest

from hho_mpi import solve
from hho_mpi.case.load import load_case
from tests.flows import CASES

FLOW = ["mesh.cells=[6,6]", "scheme.degree=2", "flow.reynolds=100", "output.plots=false"]
UNSTEADY = ["time.end=0.05", 'boundary.lid.value=["1 + t", 0]']


@pytest.fixture
def no_collector():
    gc.collect()
    gc.disable()
    yield
    gc.enable()


def our_objects():
    ours = (each for each in gc.get_objects() if str(type(each).__module__).startswith("hho_mpi."))
    return {id(each): type(each).__name__ for each in ours}


@pytest.mark.parametrize(
    "settings",
    [
        ["solver.linear=mumps"],
        ["solver.linear=multilevel"],
        ["solver.max_steps=1"],
        ["solver.time_limit=1e-6"],
        [*UNSTEADY, "time.tolerance=1e-2"],
        [*UNSTEADY, "time.step=0.025", "solver.linear=multilevel"],
        [*UNSTEADY, "time.step=0.025", "solver.max_steps=1", "solver.tolerance=1e-14"],
        ["time.end=0.9", "time.step=0.05", 'boundary.lid.value=["1/(t - 0.35)", 0]'],
    ],
    ids=" ".join,
)
def test_nothing_outlives_a_result(tmp_path, no_collector, settings):
    case = load_case(CASES / "cavity2d.toml", [*FLOW, *settings])
    solve(case)  # fills the caches of rules and tables
    before = our_objects()
    result = solve(case)
    result.evaluate([[0.5, 0.5]])
    result.write(tmp_path)
    domain = weakref.ref(result._domain)
    del result
    assert not {name for key, name in our_objects().items() if key not in before}
    assert domain() is None
