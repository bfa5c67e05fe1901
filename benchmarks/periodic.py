"""The drag on a square array of cylinders, against Sangani and Acrivos."""

import tempfile
from pathlib import Path

from benchmarks import harness, reference

DENSEST = 0.7


def array_row(fraction: str, published: float) -> list:
    """The shipped case has a unit cell, viscosity and pressure gradient, so F / (mu U) is 1 / Q."""
    with tempfile.TemporaryDirectory() as folder:
        mesh, options = Path(folder, "mesh.msh"), ("-setnumber", "fraction", fraction)
        harness.timed(["gmsh", "-2", "cases/cylinder_array.geo", "-o", mesh, *options])
        shipped, finer = (
            harness.run("cylinder_array", f"mesh.file={mesh}", *settings, ranks=1)
            for settings in ((), ("scheme.degree=6",))
        )
    drag, finer_drag = (1 / run["boundaries"]["along"]["flow_rate"] for run in (shipped, finer))
    drags = [f"{value:.6g}" for value in (drag, finer_drag, published)]
    return [fraction, shipped["mesh"]["cells"], *drags, f"{drag / published - 1:+.3%}"]


def publish_array() -> None:
    rows = [row for row in reference.rows("cylinder_array") if float(row["phi"]) <= DENSEST]
    header = ["solid fraction", "cells", "k = 3", "k = 6", "published", "difference at k = 3"]
    table = [array_row(row["phi"], float(row["drag"])) for row in rows]
    harness.publish("periodic.md", "cylinder_array", header, table)
