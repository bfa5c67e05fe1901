"""What the number of a surface's triangles costs: the bend at Re 100, on one grid and one rank."""

from dataclasses import replace

import numpy as np

from benchmarks import cut_flows, cut_shapes, harness

SIDES_AND_RINGS = ((70, 35), (224, 111), (704, 355))


def measure() -> None:
    settings = replace(cut_flows.DUCTS["bend"], reynolds=100).settings() | {"mesh.size": 1.3e-3}
    rows = []
    for sides, rings in SIDES_AND_RINGS:
        shape = cut_shapes.bend(sides, rings)
        summary = cut_flows.solved(shape, settings)
        history = summary["history"]
        ends = [step["seconds"] for step in history if step["degree"] == summary["degree"]]
        rows.append([len(shape.triangles), summary["unknowns"]["global"]])
        rows[-1] += [f"{history[0]['seconds']:.1f}", f"{np.median(np.diff(ends)):.3f}"]
        rows[-1] += [
            f"{summary['seconds']['total']:.1f}",
            f"{summary['peak_memory_mb']['sum']:.0f}",
        ]
        print(rows[-1], np.diff(ends), flush=True)
    header = ["triangles", "unknowns", "to the first step, s", "a step, s", "whole run, s", "MB"]
    harness.publish("performance.md", "facets", header, rows)
