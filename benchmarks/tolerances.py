"""Runs that are given only a tolerance, from Gmsh's coarse triangles."""

import tempfile
from pathlib import Path

import hho_mpi
from benchmarks import harness
from benchmarks.error_bars_flows import CASES, cylinder, flag, meshed


def publish_tolerances(page: str) -> None:
    coarse = meshed("triangles", CASES / "cylinder.geo", 2)
    rows = []
    for flow, tolerance in (
        (flag("CFD1", 0.03), 1e-4),
        (flag("CFD2", 0.03), 1e-4),
        (cylinder(coarse), 1e-6),
    ):
        with tempfile.TemporaryDirectory() as folder:
            mesh = flow.grid.make(Path(folder))
            case = {**flow.case, "mesh": mesh, "accuracy": {"tolerance": tolerance}}
            summary = hho_mpi.solve(hho_mpi.load_case(case)).summary
        name, known = next(iter(flow.known.items()))
        value, error = summary["accuracy"]["figures"][name].values()
        sizes = [summary["mesh"]["cells"], summary["degree"], summary["unknowns"]["global"]]
        errors = [f"{each:.1e}" for each in (error / known, abs(value / known - 1))]
        met = "yes" if summary["accuracy"]["met"] else "no"
        rows.append([flow.name, f"{tolerance:.0e}", met, *sizes, *errors])
    header = ["flow", "tolerance", "met", "cells", "k", "unknowns", "the drag's bar", "its error"]
    harness.publish(page, "tolerances", header, rows)
