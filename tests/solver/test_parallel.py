"""The same flow on any number of ranks and with any linear solver, under a real mpirun."""

import re

import pytest

from benchmarks import harness
from hho_mpi.files.tables import read_rows
from tests.commands import SMALL, difference, run, summary_in, words
from tests.flows import solved
from tests.launch import mpirun

CUBE = ("mesh.cells=[5,5,5]", "scheme.degree=2", "flow.reynolds=100")


@pytest.fixture(scope="module")
def square():
    return solved("cavity2d", *SMALL, "mesh.shape=voronoi", "solver.linear=mumps").summary


@pytest.mark.parametrize("ranks", [1, 2, 3])
@pytest.mark.parametrize("linear", ["auto", "mumps", "multilevel"])
def test_linear_modes_and_rank_counts_agree(tmp_path, square, ranks, linear):
    run(ranks, "cavity2d", tmp_path, *SMALL, "mesh.shape=voronoi", f"solver.linear={linear}")
    summary = summary_in(tmp_path)
    assert (summary["ranks"], summary["unknowns"]) == (ranks, square["unknowns"])
    assert difference(summary, square) < 1e-9
    last = read_rows(tmp_path / "history.csv")[-1]["linear_solver"]
    assert last in {"mumps": ["mumps"], "multilevel": ["gmres/k=0", "gmres/k=1"]}.get(
        linear, [last]
    )


def test_36_ranks_give_the_same_flow_in_few_more_iterations(tmp_path):
    iterations = {}
    for ranks in (1, 36):
        run(ranks, "cavity3d", tmp_path / str(ranks), *CUBE, "solver.linear=multilevel")
        history = read_rows(tmp_path / str(ranks) / "history.csv")
        iterations[ranks] = sum(row["linear_iterations"] for row in history)
    assert difference(summary_in(tmp_path / "1"), summary_in(tmp_path / "36")) < 1e-9
    assert iterations[36] <= 1.5 * iterations[1]


@pytest.mark.parametrize(("ranks", "case", "degree"), [(3, "cavity3d", 0), (2, "duct", 1)])
def test_the_iterated_coarse_level_finds_the_flow_of_mumps(tmp_path, ranks, case, degree):
    """In a closed domain, and in an open one."""
    settings = ("mesh.cells=[4,3,3]", "mesh.shape=simplex", f"scheme.degree={degree}")
    settings += ("flow.reynolds=50",)
    text = (
        "from hho_mpi.cli.main import main; from hho_mpi.linear import plan; "
        "plan.FEWEST_TO_ITERATE[3], plan.ITERATED = 0, 0; "
        "plan.PROJECTED_CELL = plan.ITERATION_OVERHEAD = 0; exit(main())"
    )
    assert mpirun(ranks, "-c", text, *words(case, tmp_path, *settings)).returncode == 0
    history = read_rows(tmp_path / "history.csv")
    assert {row["linear_solver"] for row in history} == {"gmres/amg"}
    assert max(row["linear_iterations"] for row in history) < 100  # so each met its tolerance
    exact = solved(case, *settings, "solver.linear=mumps").summary
    assert difference(summary_in(tmp_path), exact) < 1e-8


def test_options_for_the_smoother_choose_one_of_petsc_s(tmp_path, square):
    flags = ["-ksp_view", "-smoother_pc_asm_overlap", "2"]
    settings = (*SMALL, "mesh.shape=voronoi", "solver.linear=multilevel")
    assert "amount of overlap = 2" in run(2, "cavity2d", tmp_path, *settings, flags=flags).stdout
    assert difference(summary_in(tmp_path), square) < 1e-9


def test_the_shipped_cube_agrees_with_albensoeder_and_kuhlmann(tmp_path):
    source = "Albensoeder and Kuhlmann"
    run(2, "cavity3d", tmp_path, harness.probes_at([source], 1000, 3))
    assert harness.deviation(summary_in(tmp_path), source, 1000) < 0.012


@pytest.mark.parametrize("cells", ["[1,1]", "[2,2]"])
@pytest.mark.parametrize("linear", ["mumps", "multilevel"])
def test_more_ranks_than_cells(tmp_path, cells, linear):
    settings = (f"mesh.cells={cells}", "flow.reynolds=20", f"solver.linear={linear}")
    run(5, "cavity2d", tmp_path, *settings, "output.fields=vtkhdf")
    assert difference(summary_in(tmp_path), solved("cavity2d", *settings).summary) < 1e-9


def test_weak_conditions_and_error_norms_in_parallel(tmp_path):
    run(3, "kovasznay_weak", tmp_path, "mesh.cells=[8,8]")
    serial = solved("kovasznay_weak", "mesh.cells=[8,8]").summary
    assert summary_in(tmp_path)["errors"] == pytest.approx(serial["errors"], rel=1e-8)


@pytest.mark.parametrize("linear", ["mumps", "multilevel"])
def test_petsc_options_reach_petsc_and_win(tmp_path, linear):
    flags = ["-snes_monitor", "-ksp_view", "::ascii_info_detail", "-log_view"]
    flags += ["-mat_mumps_icntl_14", "57"]
    settings = (*SMALL, "flow.reynolds=5", f"solver.linear={linear}")
    output = run(2, "cavity2d", tmp_path, *settings, flags=flags).stdout
    assert output.count("SNES Function norm") == summary_in(tmp_path)["steps"] + 1
    assert set(re.findall(r"ICNTL\(14\).*: +(\d+)", output)) == {"57"}
    assert "MatLUFactorNum" in output
