"""The sweep over users' meshes: each flow from rest with the default solver, one on each core."""

import json
import re
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks import harness
from benchmarks.user_flows import Flow

METHODS = {"enriched": ["scheme.method=enriched"], "unset": []}


def write_case(flow: Flow, folder: Path) -> Path:
    """With its mesh."""
    case, mesh = folder / "case.toml", folder / "mesh.msh"
    harness.timed(flow.gmsh_command(mesh))
    settings = {"mesh.file": mesh.name, **flow.settings()}
    case.write_text("".join(f"{key} = {json.dumps(it)}\n" for key, it in settings.items()))
    return case


def measure(flow: Flow) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        case = write_case(flow, Path(folder))
        figures = {}
        for name, method in METHODS.items():
            report, _ = harness.python(
                1, "-m", "hho_mpi", "check", case, *harness.set_flags(method)
            )
            summary = harness.run(case, *method, ranks=1)
            estimate = int(re.findall(r"memory estimate: (\d+)", report)[0])
            figures[name] = {
                **{key: summary[key] for key in ("converged", "steps", "method")},
                "iterations": max(row["linear_iterations"] for row in summary["history"]),
                "memory": round(summary["peak_memory_mb"]["sum"] / estimate, 2),
                "seconds": round(summary["seconds"]["solve"]),
            }
    figures["aspect"] = float(re.findall(r"worst aspect ratio: (\S+)", report)[0])
    figures["cells"] = re.findall(r"(\d+) with (\d+) faces", report)
    print(flow.name, figures, flush=True)
    return figures


def publish_flows(page: str, name: str, flows: Sequence[Flow]) -> None:
    with ThreadPoolExecutor(2) as pool:
        measured = list(pool.map(measure, flows))
    rows = [_row(flow, figures) for flow, figures in zip(flows, measured, strict=True)]
    header = ["flow", "driven by", "Re", "k", "cells", "aspect ratio"]
    columns = ["steps", "GMRES", "memory"]
    header += [f"{method}: {column}" for method in METHODS for column in columns]
    harness.publish(page, name, header, rows)


def _row(flow: Flow, figures: dict) -> list:
    shapes = {2: {"3": "tri", "4": "quad"}, 3: {"4": "tet", "5": "prism", "6": "hex"}}
    cells = ", ".join(
        f"{count} {shapes[flow.dimension].get(faces, 'other')}" for count, faces in figures["cells"]
    )
    name = flow.geometry + (f" {flow.sizes['ratio']:g}:1" if "ratio" in flow.sizes else "")
    row = [name, flow.drive, f"{flow.reynolds:g}", flow.degree, cells]
    row.append(f"{figures['aspect']:.0f}")
    for method in METHODS:
        run = figures[method]
        fell_back = "*" * (method == "unset" and run["method"] == "enriched")
        steps = f"{run['steps']}{fell_back}" if run["converged"] else "**failed**"
        row += [steps, run["iterations"], f"{run['memory']:.2f}"]
    return row
