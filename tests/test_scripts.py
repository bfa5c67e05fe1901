"""The solver as a library, inside a program that uses MPI itself."""

import re

import pytest
from mpi4py import MPI

import hho_mpi
from tests.launch import mpirun

FLOW = {
    "mesh": {"cells": [2, 2]},
    "flow": {"reynolds": 1},
    "scheme": {"degree": 0},
    "boundary": {
        "lid": {"on": "ymax", "type": "velocity", "value": [1, 0]},
        "walls": {"on": "rest", "type": "wall"},
    },
    "output": {"plots": False},
}
OPENING = f"""
import sys
import pytest
from mpi4py import MPI
from hho_mpi import InputError, load_case, solve
world, case = MPI.COMM_WORLD, load_case({FLOW})
"""


def script(text, **options):
    return mpirun(2, "-m", "mpi4py", "-c", OPENING + text, timeout=60, **options)


@pytest.mark.parametrize(
    ("failure", "status", "said"),
    [("raise KeyError('planted')", 1, "KeyError: 'planted'"), ("sys.exit(7)", 7, "")],
)
def test_a_failure_on_one_rank_ends_all(failure, status, said):
    done = script(f"if world.rank == 1: print('last words', end=''); {failure}\nsolve(case)")
    assert (done.returncode, done.stdout) == (status, "last words")
    assert said in done.stderr


def test_the_callers_messages_stay_its_own(tmp_path):
    text = """
other = 1 - world.rank
sent = world.isend(f"from {world.rank}", other)
solve(case)
assert world.recv(source=other) == f"from {other}"
sent.wait()

expected = world.irecv(source=MPI.ANY_SOURCE, tag=MPI.ANY_TAG)
result = solve(case)
result.evaluate([[0.5, 0.5]])
result.write("results")
world.send("late", other)
assert expected.wait() == "late"
"""
    done = script(text, cwd=tmp_path)
    assert done.returncode == 0, done.stderr


@pytest.mark.skipif(MPI.get_vendor()[0] != "Open MPI", reason="others reuse handles in any order")
def test_solves_leave_no_communicator_behind():
    """A new communicator takes the lowest free handle, so those of many show what is in use."""
    text = """
def handles():
    fresh = [world.Dup() for _ in range(40)]
    numbers = sorted(comm.py2f() for comm in fresh)
    for comm in fresh:
        comm.Free()
    return numbers

def solve_twice():
    comm = world.Dup()
    kept.extend([solve(case), solve(case, comm)])
    comm.Free()

kept = []
solve_twice()
before = handles()
for _ in range(3):
    solve_twice()
assert handles() == before
"""
    done = script(text)
    assert done.returncode == 0, done.stderr


def test_a_freed_communicator_is_named(tmp_path):
    case, comm = hho_mpi.load_case(FLOW), MPI.COMM_SELF.Dup()
    result = hho_mpi.solve(case, comm)
    comm.Free()
    for method, argument in ((result.evaluate, [[0.5, 0.5]]), (result.write, tmp_path)):
        with pytest.raises(hho_mpi.RunError, match="has been freed"):
            method(argument)
    with pytest.raises(TypeError, match="neither null nor freed"):
        hho_mpi.solve(case, comm)


def test_a_refused_petsc_option_is_an_input_error_and_the_script_goes_on():
    text = """
from petsc4py import PETSc
with pytest.raises(InputError, match="PETSc refuses.*less than 1"):
    solve(case)
PETSc.Options().delValue("ksp_rtol")
assert solve(case).summary["converged"]
"""
    done = script(text, environment={"PETSC_OPTIONS": "-ksp_rtol 2"})
    assert (done.returncode, done.stderr) == (0, "")


def test_a_missing_options_file_is_an_input_error():
    text = "import hho_mpi\ntry: hho_mpi.solve\nexcept hho_mpi.InputError as error: print(error)"
    done = mpirun(2, "-c", text, environment={"PETSC_OPTIONS": "-options_file absent"}, timeout=60)
    assert (done.returncode, done.stderr) == (0, "")
    assert len(re.findall(r"options file \S*absent", done.stdout)) == 2
