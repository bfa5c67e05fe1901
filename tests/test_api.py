"""The Python names and the result fields, which must keep working for good."""

import inspect
import re

import numpy as np
import pytest

import hho_mpi
from hho_mpi.files.tables import read_rows
from tests.commands import summary_in
from tests.flows import CASES, polynomial_flow, smooth_flow
from tests.launch import ROOT, mpirun

FIELDS = {
    **dict.fromkeys(["converged", "stopped", "steps", "residual", "ranks", "degree"]),
    **dict.fromkeys(["case", "files", "method", "notes"]),
    "mesh": {"dimension", "cells", "faces", "volume"},
    "unknowns": {"global", "nonzeros"},
    "errors": {"velocity_energy", "velocity_l2", "pressure_l2", "reconstruction_l2"},
    "balance": {"mass", "momentum"},
    "accuracy": {"met", "figures"},
    "boundaries": {"all"},
    "probes": {"two"},
    "seconds": {"total", "solve"},
    "peak_memory_mb": {"max", "sum"},
    "versions": {"hho_mpi", "petsc", "mpi", "numpy", "python"},
}
HISTORY = (
    "step,residual,pseudo_time_step,accepted,linear_solver,linear_iterations,"
    "cells,degree,viscosity,stabilisation,dirichlet,seconds,method"
)
EXAMPLES = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text("utf-8"), re.S)


@pytest.fixture(scope="module")
def case():
    probes = {"two": {"points": [[0.1, 0.2], [0.5, 0.5]]}}
    return hho_mpi.load_case(polynomial_flow(2, 2) | {"output": {"plots": False}, "probes": probes})


@pytest.fixture(scope="module")
def result(case):
    return hho_mpi.solve(case)


def test_the_offered_names(result):
    assert hho_mpi.__all__ == ["InputError", "Result", "RunError", "load_case", "solve"]
    assert set(hho_mpi.__all__) <= set(dir(hho_mpi)) and not hasattr(hho_mpi, "solve_all")
    assert isinstance(result, hho_mpi.Result) and issubclass(hho_mpi.RunError, Exception)
    assert [name for name in dir(result) if name[0] != "_"] == ["evaluate", "summary", "write"]
    functions = (hho_mpi.load_case, hho_mpi.solve, result.evaluate, result.write)
    parameters = [list(inspect.signature(function).parameters) for function in functions]
    assert parameters == [["path_or_dict"], ["case", "comm", "on_step"], ["points"], ["directory"]]


def test_the_result_fields_are_kept_and_documented(result, tmp_path):
    result.write(str(tmp_path))
    summary = summary_in(tmp_path)
    assert summary.keys() == FIELDS.keys() == {*result.summary, "files"}
    for name, keys in FIELDS.items():
        assert keys is None or keys <= summary[name].keys()
    boundary, probe = summary["boundaries"]["all"], summary["probes"]["two"]
    loads = ["force", "pressure_force", "viscous_force", "moment", "mean_pressure"]
    loads += ["mean_shear", "max_shear"]
    assert [*boundary, *probe] == ["area", "flow_rate", *loads, "points", "velocity", "pressure"]
    assert (tmp_path / "history.csv").read_text().splitlines()[0] == HISTORY
    assert len(read_rows(tmp_path / "history.csv")) == summary["steps"]
    fields = ["boundaries.vtu", "boundaries/all.csv", "fields.hdf", "fields.vtkhdf"]
    assert summary["files"] == [*fields, "history.csv", "probes/two.csv", "state.h5"]

    inner = [key for keys in FIELDS.values() for key in keys or () if key not in ("all", "two")]
    manual = (ROOT / "docs/results.md").read_text("utf-8")
    for name in (*FIELDS, *inner, *boundary, *probe, *HISTORY.split(",")):
        assert re.search(rf"[`.]{name}[`.]", manual), name


def test_evaluate_gives_the_flow_and_nan_outside(case, result):
    points = np.array([[0.3, 0.7], [0.5, 0.5], [1, 1], [1.1, 0.5], [np.nan, 0]])
    values = result.evaluate(points.tolist())
    np.testing.assert_allclose(values.velocity[:3], case.exact.velocity(points[:3]), atol=1e-10)
    assert np.ptp(values.pressure[:3] - case.exact.pressure(points[:3])) < 1e-10
    assert np.isnan(values.velocity[3:]).all() and np.isnan(values.pressure[3:]).all()
    assert [array.shape for array in result.evaluate([])] == [(0, 2), (0,)]


@pytest.mark.parametrize("points", [[0.5, 0.5], [[0.5, 0.5, 0.5]], [[0.5], [0.5, 1]], "here"])
def test_evaluate_refuses_what_is_no_list_of_points(result, points):
    with pytest.raises(hho_mpi.InputError, match=r"shape \(n, 2\)"):
        result.evaluate(points)


def test_solve_is_silent_and_the_summarys_case_repeats_it(result, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    again = hho_mpi.solve(hho_mpi.load_case(result.summary["case"]))
    assert again.summary["probes"] == result.summary["probes"]
    assert capfd.readouterr() == ("", "") and not list(tmp_path.iterdir())


def test_bad_arguments():
    with pytest.raises(hho_mpi.InputError, match="no such file"):
        hho_mpi.load_case(CASES / "absent.toml")
    with pytest.raises(TypeError, match="load_case"):
        hho_mpi.solve(polynomial_flow(2, 1))


@pytest.mark.parametrize("limit", [{"max_steps": 1}, {"time_limit": 1e-6}])
def test_an_unfinished_solve_returns_a_state_to_go_on_from(tmp_path, limit):
    flow = smooth_flow(2) | {
        "output": {"plots": False},
        "mesh": {"cells": [8, 8]},
        "scheme": {"degree": 3},
    }
    flow["flow"]["viscosity"] = 0.02
    result = hho_mpi.solve(hho_mpi.load_case(flow | {"solver": limit}))
    summary = result.summary
    assert (summary["converged"], summary["steps"]) == (False, 1)
    assert summary["stopped"] == ("time_limit" in limit)
    result.write(tmp_path)
    onward = hho_mpi.solve(hho_mpi.load_case(flow | {"solver": {"initial": str(tmp_path)}}))
    assert onward.summary["converged"]
    assert onward.summary["errors"]["velocity_l2"] < 1e-4


def test_the_manuals_first_example(tmp_path):
    (tmp_path / "cavity.py").write_text(EXAMPLES[0])
    done = mpirun(2, "-m", "mpi4py", "cavity.py", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count(re.search("# (u = .*)", EXAMPLES[0])[1]) == 2
    assert summary_in(tmp_path / "results/cavity")["ranks"] == 2


def test_the_manuals_groups_of_ranks_solve_and_write_on_their_own(tmp_path):
    more = "solve(case, comm).write(str(group))\n"
    example = EXAMPLES[1].replace('"scheme"', '"output": {"plots": False}, "scheme"')
    done = mpirun(3, "-m", "mpi4py", "-c", example + more, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "2 ranks: drag 1.000000" in done.stdout and "1 ranks: drag 0.500000" in done.stdout
    assert [summary_in(tmp_path / group)["ranks"] for group in "01"] == [2, 1]


def test_the_manuals_pressure_drop(capsys):
    """Poiseuille's is 12 mu Q L / H^3."""
    exec(EXAMPLES[2], {})
    assert capsys.readouterr().out == "15.0 Pa\n[]\n"


def test_the_manuals_starting_channel(capsys):
    """Its centre has the speed 1 - 32 / pi^3 exp(-pi^2 nu t) + ..., which is 1/2 at t = 0.734."""
    exec(EXAMPLES[3], {})
    assert capsys.readouterr().out == "0.75\n"
