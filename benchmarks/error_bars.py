"""Error bars against the true errors of figures that are known from outside the code."""

import tempfile
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import hho_mpi
from benchmarks import harness
from benchmarks.error_bars_flows import Flow


@dataclass(frozen=True)
class Run:
    flow: Flow
    method: str
    degree: int
    figures: str = ""  # the names of those that count, with spaces between; else all that are known
    tolerance: float | None = None  # with one, the run refines from this mesh and degree


@dataclass(frozen=True)
class Outcome:
    run: Run
    figure: str
    cells: int
    dimension: int
    error: float  # relative to the known value
    bar: float  # likewise


def outcomes(runs: Sequence[Run]) -> list[Outcome]:
    found = []
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(2, get_context("spawn")) as pool,
    ):
        cases = [_case(run, Path(tempfile.mkdtemp(dir=folder))) for run in runs]
        for run, summary in zip(runs, pool.map(_summary, cases), strict=True):
            size = summary["mesh"]["cells"], summary["mesh"]["dimension"]
            for name, figure in summary["accuracy"]["figures"].items():
                known = run.flow.known[name]
                error, bar = abs(figure["value"] / known - 1), figure["error"] / abs(known)
                found.append(Outcome(run, name, *size, error, bar))
    return found


def _case(run: Run, folder: Path) -> dict:
    refining = {"tolerance": run.tolerance} if run.tolerance else {}
    return {
        **run.flow.case,
        "mesh": run.flow.grid.make(folder),
        "scheme": {"method": run.method, "degree": run.degree},
        "accuracy": {"of": run.figures.split() or list(run.flow.known), **refining},
    }


def _summary(case: dict) -> dict:
    return hho_mpi.solve(hho_mpi.load_case(case)).summary


def publish_bars(page: str, name: str, runs: Sequence[Run]) -> None:
    """The tables `name`, of every figure, and `name`_totals."""
    found = outcomes(runs)
    groups = {
        "all": found,
        "3D": [each for each in found if each.dimension == 3],
        "with corners": [each for each in found if each.run.flow.has_corners],
    }
    header = ["", "figures", "within the bar", "bar / error: least", "median", "most"]
    totals = [[label, *_totals(group)] for label, group in groups.items() if group]
    harness.publish(page, f"{name}_totals", header, totals)
    header = ["flow", "mesh", "method", "k", "figure", "relative error", "bar / error"]
    harness.publish(page, name, header, [_row(each) for each in found])


def _totals(found: list[Outcome]) -> list:
    ratios = np.array([each.bar / each.error for each in found])
    spread = [f"{each:.1f}" for each in np.quantile(ratios, [0, 0.5, 1])]
    return [len(found), (ratios >= 1).sum(), *spread]


def _row(found: Outcome) -> list:
    run, sizes = found.run, [f"{found.error:.1e}", f"{found.bar / found.error:.1f}"]
    mesh = f"{found.cells} {run.flow.grid.name}"
    if run.tolerance:
        mesh += f", refined to {run.tolerance:g}"
    return [run.flow.name, mesh, run.method, run.degree, f"`{found.figure}`", *sizes]
