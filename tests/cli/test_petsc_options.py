"""PETSc's options at and beyond their limits."""

import re

import pytest

from tests.commands import run, run_here, summary_in, the_message
from tests.launch import mpirun

TINY = ("mesh.cells=[4,4]", "scheme.degree=1", "flow.reynolds=5")


@pytest.fixture
def options():
    """This process has started PETSc already, so its command line no longer counts."""
    from hho_mpi.runtime.petsc import load_petsc

    database = load_petsc().Options()
    before = database.getAll()
    yield database
    for name in database.getAll().keys() - before.keys():
        del database[name]


def test_a_relative_tolerance_of_zero_converges(tmp_path, options):
    options["ksp_rtol"] = 0
    run_here("cavity2d", tmp_path, *TINY)
    assert summary_in(tmp_path)["converged"]


@pytest.mark.parametrize(
    ("name", "value"),
    [("ksp_rtol", "-0.5"), ("ksp_rtol", "1"), ("ksp_rtol", "nan"), ("ksp_max_it", "-5")],
)
def test_a_value_out_of_range_is_bad_input(tmp_path, options, name, value):
    options[name] = value
    message = the_message(run_here("cavity2d", tmp_path, *TINY, status=2))
    assert "PETSc refuses" in message and value in message


@pytest.mark.parametrize(
    ("name", "value"),
    [("snes_type", "ksponly"), ("snes_rtol", "2"), ("snes_linesearch_type", "bt")],
)
def test_so_is_one_under_which_newton_s_method_cannot_work(tmp_path, options, name, value):
    options[name] = value
    message = the_message(run_here("cavity2d", tmp_path, *TINY, status=2))
    assert re.search(f"(-{name}|Relative tolerance) {value}", message)  # as a later PETSc says


def test_an_unsteady_run_says_that_those_of_ts_do_nothing(tmp_path, options):
    options["ts_dt"] = 0.01
    run_here("cavity2d", tmp_path, *TINY, "time.end=1", "time.step=1")
    assert (
        "TS is not used, so [time] sets the steps, and not -ts_dt"
        in summary_in(tmp_path)["notes"][0]
    )


@pytest.mark.parametrize(
    ("ranks", "name", "cause"),
    [(1, "absent", "file .*absent"), (2, "absent", "file .*absent"), (1, "prose", "prose line 1")],
)
def test_a_bad_options_file_is_bad_input(tmp_path, ranks, name, cause):
    (tmp_path / "prose").write_text("no option\n")
    text = "from hho_mpi.cli import failures, main; failures.PATIENCE = 0.2; exit(main.main())"
    done = mpirun(ranks, "-c", text, "case.toml", "-options_file", name, cwd=tmp_path, timeout=60)
    assert done.returncode == 2
    assert re.search(cause, the_message(done)) and "PETSC ERROR" not in done.stderr


def test_the_line_search_has_the_name_that_every_petsc_keeps(tmp_path, options):
    options["snes_view"] = f":{tmp_path / 'view'}"
    run_here("cavity2d", tmp_path, *TINY)
    search = (tmp_path / "view").read_text().partition("SNESLineSearch Object")[2]
    assert search.splitlines()[1].strip() == "type: none"


@pytest.mark.parametrize(("ranks", "linear"), [(1, "mumps"), (2, "multilevel")])
def test_an_error_in_the_solve_phase_of_mumps_is_read(tmp_path, ranks, linear):
    discard_factors = ["-mat_mumps_icntl_31", "1"]
    settings = (*TINY, f"solver.linear={linear}")
    done = run(ranks, "cavity2d", tmp_path, *settings, flags=discard_factors, status=1)
    assert "MUMPS failed with INFOG(1) = -44" in the_message(done)
    assert "PETSC ERROR" not in done.stderr
