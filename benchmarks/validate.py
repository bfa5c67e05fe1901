"""Run the paper's computations, and write the tables and plots of docs/validation.md.

python -m benchmarks.validate [NAME]...
"""

import re
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import (
    cut_flows,
    error_bars_development,
    error_bars_held_out,
    harness,
    long_runs,
    narrow_flows,
    reference,
    style,
    unsteady,
    user_flows,
)
from benchmarks.cavities import publish_methods, publish_sweep
from benchmarks.curved_walls import publish_curved
from benchmarks.error_bars import publish_bars
from benchmarks.periodic import publish_array
from benchmarks.snappy import publish_snappy
from benchmarks.tolerances import publish_tolerances
from benchmarks.user_meshes import publish_flows
from hho_mpi.files.tables import read_rows

PAGE = "validation.md"
PLANE = [f"paper/cavity2d_re{re}_k{k}" for re in (1000, 5000, 10000, 20000) for k in (1, 7)]
SOLID = ["paper/cavity3d_k1_n32", "paper/cavity3d_k2_n16", "cavity3d"]
SOLID += ["paper/cavity3d_k4_n16", "paper/cavity3d_k8_n8"]
SOURCES = {
    (2, 1000): ("Botella and Peyret", "Erturk et al.", "Ghia et al."),
    (2, 5000): ("Erturk et al.", "Ghia et al."),
    (2, 10000): ("Erturk et al.", "Ghia et al."),
    (2, 20000): ("Erturk et al.",),
    (3, 1000): ("Albensoeder and Kuhlmann",),
}


def kovasznay(case: str, dirichlet: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        sizes = ("--degrees", "0,1,2,3,4,5", "--cells", "4,8,16,32,64,128", "--output", folder)
        harness.python(2, "-m", "hho_mpi", "study", f"cases/{case}.toml", *sizes)
        rows = read_rows(Path(folder, "study.csv"))
    table = []
    for row in rows:
        cells = round(row["cells"] ** 0.5)
        printed = reference.kovasznay_row(dirichlet, row["degree"], cells)
        line = [row["degree"], cells, row["unknowns"]]
        for name in ("velocity_energy", "velocity_l2", "pressure_l2"):
            order = row.get(f"{name}_order")
            line += [f"{row[name]:.2e}", f"{order:.2f}" if order else ""]
            line += [f"{row[name] / printed[name]:.3f}" if printed else ""]
        table.append([*line, f"{row['seconds']:.2f}"])
    norms = [word for name in ("energy", "velocity", "pressure") for word in (name, "EOC", "ratio")]
    harness.publish(PAGE, case, ["k", "n", "unknowns", *norms, "seconds"], table)


def cavity(case: str) -> None:
    dimension = 2 if case in PLANE else 3
    reynolds = int(re.findall(r"re(\d+)", case + "_re1000")[0])
    sources = SOURCES[dimension, reynolds]
    report, _ = harness.python(1, "-m", "hho_mpi", "check", f"cases/{case}.toml", "--ranks", 2)
    summary = harness.run(case, harness.probes_at(sources, reynolds, dimension))
    lines = zip(
        (summary["probes"]["vertical"], summary["probes"]["horizontal"]), (0, 1), strict=True
    )
    figures = {
        **{key: summary[key] for key in ("converged", "steps", "degree", "unknowns")},
        "problem": [dimension, reynolds],
        "cells": summary["case"]["mesh"]["cells"][0],
        "seconds": round(summary["seconds"]["solve"], 1),
        "memory": round(summary["peak_memory_mb"]["sum"]),
        "estimate": int(re.findall(r"memory estimate: (\d+)", report)[0]),
        "deviations": {s: harness.deviation(summary, s, reynolds) for s in sources},
        "lines": [np.round(probe["velocity"], 4)[:, i].tolist() for probe, i in lines],
    }
    harness.store("cavities", case, figures)
    measured = harness.load("cavities")
    runs = [measured[name] for name in PLANE + SOLID if name in measured]
    _cavity_table(runs)
    _cavity_plot([run for run in runs if run["problem"] == figures["problem"]])


def _cavity_table(runs: list[dict]) -> None:
    header = ["Re", "k", "cells", "unknowns", "non-zeros", "steps", "seconds", "GB", "estimate"]
    table = [
        [
            run["problem"][1],
            run["degree"],
            f"{run['cells']}{'²³'[run['problem'][0] - 2]}",
            run["unknowns"]["global"],
            f"{run['unknowns']['nonzeros'] / 1e6:.1f}M",
            run["steps"] if run["converged"] else "not converged",
            run["seconds"],
            *(f"{run[key] / 1000:.2f}" for key in ("memory", "estimate")),
            ", ".join(f"{size:.1e} {name.split()[0]}" for name, size in run["deviations"].items()),
        ]
        for run in runs
    ]
    harness.publish(PAGE, "cavities", [*header, "largest deviation"], table)


@style.styled()
def _cavity_plot(runs: list[dict]) -> None:
    dimension, reynolds = runs[0]["problem"]
    figure = style.new_figure(6.4, 2.9)
    for component, axes in enumerate(figure.subplots(1, 2)):
        for run in runs:
            line, label = (
                run["lines"][component],
                f"k = {run['degree']}, ${run['cells']}^{dimension}$",
            )
            axes.plot(np.linspace(0, 1, len(line)), line, label=label, linewidth=0.9)
        for source, marker in zip(SOURCES[dimension, reynolds], "ox+", strict=False):
            points, values = reference.centreline(source, component, reynolds, dimension)
            axes.plot(
                points[:, 1 - component], values, "k" + marker, fillstyle="none", label=source
            )
        axes.set(xlabel=f"${'yx'[component]}$", ylabel=f"${'uv'[component]}$")
    figure.axes[0].legend()
    figure.suptitle(f"{dimension}D cavity, Re {reynolds}")
    style.save(figure, harness.FIGURES / f"cavity{dimension}d_re{reynolds}.png")


def cylinder(case: str, benchmark: str, depth: float) -> None:
    summary, published = harness.run(case), reference.cylinder(benchmark)
    front, back = summary["probes"]["pressure"]["pressure"]
    drag, lift = (500 / depth * force for force in summary["boundaries"]["cylinder"]["force"][:2])
    table = [
        [name, f"{value:.7g}", f"{published[name]:.7g}", f"{abs(value / published[name] - 1):.1e}"]
        for name, value in zip(published, (drag, lift, front - back), strict=True)
    ]
    size, seconds = summary["unknowns"]["global"], summary["seconds"]["solve"]
    memory = summary["peak_memory_mb"]["sum"] / 1e3
    heading = f"{benchmark}: {size} unknowns, {seconds:.3g} s, {memory:.1f} GB"
    harness.publish(PAGE, case, [heading, "computed", "published", "relative difference"], table)


COMPUTATIONS = {
    "kovasznay": partial(kovasznay, "kovasznay", "strong"),
    "kovasznay_weak": partial(kovasznay, "kovasznay_weak", "weak"),
    **{Path(case).name: partial(cavity, case) for case in PLANE + SOLID},
    "cylinder": partial(cylinder, "cylinder", "2D-1", 1),
    "cylinder3d": partial(cylinder, "cylinder3d", "3D-1Z", 0.41),
    "curved": partial(publish_curved, PAGE),
    "cylinder_array": publish_array,
    "development": partial(publish_flows, PAGE, "development", user_flows.DEVELOPMENT),
    "held_out": partial(publish_flows, PAGE, "held_out", user_flows.HELD_OUT),
    "narrow": partial(publish_flows, PAGE, "narrow", narrow_flows.DEVELOPMENT),
    "narrow_held_out": partial(publish_flows, PAGE, "narrow_held_out", narrow_flows.HELD_OUT),
    "snappy": partial(publish_snappy, PAGE),
    "error_bars": partial(publish_bars, PAGE, "error_bars", error_bars_development.DEVELOPMENT),
    "error_bars_held_out": partial(
        publish_bars, PAGE, "error_bars_held_out", error_bars_held_out.HELD_OUT
    ),
    "tolerances": partial(publish_tolerances, PAGE),
    "methods": partial(publish_methods, PAGE),
    "sweep": partial(publish_sweep, PAGE),
    **cut_flows.COMPUTATIONS,
    **unsteady.COMPUTATIONS,
    **long_runs.COMPUTATIONS,
}

if __name__ == "__main__":
    harness.run_chosen(COMPUTATIONS)
