"""What the number of a surface's triangles costs: the bend at Re 100, on one grid and one rank."""

from dataclasses import replace

import numpy as np

from benchmarks import cut_flows, cut_shapes, harness
from benchmarks.cut_shapes import Shape

SIDES_AND_RINGS = ((70, 35), (224, 111), (704, 355))
COLUMNS = {
    "triangles": "{:.0f}",
    "unknowns": "{:.0f}",
    "to the first step, s": "{:.1f}",
    "a step, s": "{:.2f}",
    "whole run, s": "{:.1f}",
    "MB": "{:.0f}",
}


def measure() -> None:
    shapes = [cut_shapes.bend(*counts) for counts in SIDES_AND_RINGS]
    least = np.min([[_run(shape) for shape in shapes] for _ in range(harness.RUNS)], axis=0)
    rows = [list(map(str.format, COLUMNS.values(), figures)) for figures in least]
    harness.publish("performance.md", "facets", list(COLUMNS), rows)


def _run(shape: Shape) -> list[float]:
    settings = replace(cut_flows.DUCTS["bend"], reynolds=100).settings() | {"mesh.size": 1.3e-3}
    summary = cut_flows.solved(shape, settings)
    history = summary["history"]
    ends = [step["seconds"] for step in history if step["degree"] == summary["degree"]]
    figures = [len(shape.triangles), summary["unknowns"]["global"], history[0]["seconds"]]
    figures += [np.median(np.diff(ends)), summary["seconds"]["total"]]
    figures.append(summary["peak_memory_mb"]["sum"])
    print(figures, flush=True)
    return figures
