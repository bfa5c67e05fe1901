"""Flows from a surface to an answer, with the default grid, degree and solver unless they say."""

import json
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import pi
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks import cut_shapes, harness, reference, user_meshes
from benchmarks.cut_shapes import Shape
from benchmarks.user_flows import PIPE, Flow

PAGE, POSES = "validation.md", range(1, 21)
Point = tuple[float, float, float]
Settings = dict[str, Any]  # a case, by dotted key


def rotation(pose: int) -> Rotation:
    """Any pose but 0 seeds a random one."""
    return Rotation.random(random_state=pose) if pose else Rotation.identity()


def write_case(folder: Path, shape: Shape, settings: Settings, pose: int = 0) -> Path:
    """With its surface, whose tag is `wall`."""
    shape.write(folder / "wall.stl", rotation(pose))
    settings = {"mesh.geometry": "wall.stl", "boundary.wall.type": "wall", **settings}
    case = folder / "case.toml"
    case.write_text("".join(f"{key} = {json.dumps(it)}\n" for key, it in settings.items()))
    return case


def solved(shape: Shape, settings: Settings, pose: int = 0) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        return harness.run(write_case(Path(folder), shape, settings, pose), ranks=1)


@dataclass(frozen=True)
class Duct:
    """Blood in a surface in millimetres, with a developed inflow and plain outflows."""

    title: str
    shape: Callable[[], Shape]
    ends: tuple[Point, Point]  # the centres of the inlet and of the outlet that is as wide
    reynolds: float  # in a bore of 4 mm
    viscosity: float = 3.3e-6
    density: float = 1060
    pressure: float | None = None  # at the inlet, from fine meshes that fit the wall

    def settings(self, pose: int = 0) -> Settings:
        inlet, outlet = rotation(pose).apply(self.ends).tolist()
        return {
            "mesh.scale": 1e-3,
            "flow.viscosity": self.viscosity,
            "flow.density": self.density,
            "boundary.inlet.on": "cap1" if inlet < outlet else "cap2",
            "boundary.inlet.type": "inflow",
            "boundary.inlet.flow_rate": self.reynolds * self.viscosity * pi * 1e-3,
            "boundary.outlets.on": "rest",
            "boundary.outlets.type": "outflow",
        }


DUCTS = {
    "bend": Duct("bend, Re 600", cut_shapes.bend, ((0, 0, 0), (20, 32, 0)), 600, pressure=255.7),
    "junction": Duct("junction, Re 300", cut_shapes.junction, ((0, 0, -12), (0, 0, 16)), 300),
    "nozzle": Duct(
        "FDA nozzle, Re 500",
        cut_shapes.nozzle,
        ((0, 0, -64 - cut_shapes.CONE), (0, 0, 120)),
        500,
        3.5e-3 / 1056,
        1056,
        290.5,
    ),
}


def in_pose(name: str, pose: int) -> dict:
    duct = DUCTS[name]
    summary = solved(duct.shape(), duct.settings(pose), pose)
    figures = {
        **{key: summary[key] for key in ("converged", "steps")},
        "unknowns": summary["unknowns"]["global"],
        "pressure": round(summary["boundaries"]["inlet"]["mean_pressure"], 3),
    }
    print(name, pose, figures, f"{summary['seconds']['process']:.0f} s", flush=True)
    return figures


def poses(name: str) -> None:
    runs = []
    for pose in POSES:
        runs.append(in_pose(name, pose))
        harness.store("poses", name, runs)
    publish_poses()


def publish_poses() -> None:
    measured, rows = harness.load("poses"), []
    for name in filter(measured.get, DUCTS):
        duct, runs = DUCTS[name], [run for run in measured[name] if run["converged"]]
        row = [duct.title, f"{len(runs)} of {len(measured[name])}"]
        row += [_span([run[key] for run in runs], "{}") for key in ("steps", "unknowns")]
        pressures = np.array([run["pressure"] for run in runs])
        row += [_span(pressures, "{:.1f}"), duct.pressure or ""]
        rows.append(
            [*row, _span(pressures / duct.pressure - 1, "{:+.2%}") if duct.pressure else ""]
        )
    header = ["flow", "converged", "steps", "unknowns", "inlet pressure, Pa", "reference", "error"]
    harness.publish(PAGE, "poses", header, rows)


def _span(values: Any, form: str) -> str:
    return f"{form.format(min(values))} to {form.format(max(values))}"


def cylinder() -> None:
    """DFG 3D-1Z."""
    published, rows = reference.cylinder("3D-1Z"), []
    channel = {
        "mesh.lower": 0,
        "mesh.upper": [2.5, 0.41, 0.41],
        "flow.viscosity": 1e-3,
        "boundary.xmin.type": "velocity",
        "boundary.xmin.value": ["16*0.45*y*z*(0.41 - y)*(0.41 - z)/0.41^4", 0, 0],
        "boundary.xmax.type": "outflow",
        "boundary.sides.on": "rest",
        "boundary.sides.type": "wall",
    }
    for size in (0.1, 0.07, 0.05):
        summary = solved(cut_shapes.post(), channel | {"mesh.size": size})
        drag, lift = (500 / 0.41 * force for force in summary["boundaries"]["wall"]["force"][:2])
        rows.append([size, summary["mesh"]["cells"], summary["unknowns"]["global"]])
        rows[-1] += [f"{drag:.5f}", f"{drag / published['cD'] - 1:+.3%}"]
        rows[-1] += [f"{lift:.5f}", f"{lift / published['cL'] - 1:+.1%}"]
        print(rows[-1], flush=True)
    header = ["size", "cells", "unknowns", "drag", "error", "lift", "error"]
    harness.publish(PAGE, "cut_cylinder", header, rows)


SPHERE_SIZES = {1: (1, 0.7, 0.5, 0.35, 0.25), 2: (1, 0.7, 0.5, 0.35), 3: (1, 0.7, 0.5)}


def sphere() -> None:
    """Stokes's flow is given on a box round it, so the drag is 6 pi. The order is a fit to all."""
    r = "sqrt(x^2 + y^2 + z^2)"
    radial = f"0.75*x*(1/{r}^5 - 1/{r}^3)"
    flow = [f"x*{radial} + 1 - 0.75/{r} - 0.25/{r}^3", f"y*{radial}", f"z*{radial}"]
    box = {
        "mesh.lower": [-1.9, -2.05, -1.8],
        "mesh.upper": [2.1, 1.95, 2.2],
        "flow.viscosity": 1,
        "flow.equations": "stokes",
        "boundary.box.on": "rest",
        "boundary.box.type": "velocity",
        "boundary.box.value": flow,
    }
    shape, rows = cut_shapes.sphere(256), []
    for degree, sizes in SPHERE_SIZES.items():
        runs = [solved(shape, box | {"scheme.degree": degree, "mesh.size": it}) for it in sizes]
        errors = [run["boundaries"]["wall"]["force"][0] / (6 * pi) - 1 for run in runs]
        order = np.polyfit(np.log(sizes), np.log(np.abs(errors)), 1)[0]
        blanks = [""] * (len(SPHERE_SIZES[1]) - len(sizes))
        rows.append([degree, *(f"{error:+.1e}" for error in errors), *blanks, f"{order:.1f}"])
        print(rows[-1], [run["mesh"]["cells"] for run in runs], flush=True)
    header = ["k", *(f"size {size}" for size in SPHERE_SIZES[1]), "order"]
    harness.publish(PAGE, "cut_sphere", header, rows)


def volume_mesh() -> None:
    """One file of tetrahedra, as the mesh and as the geometry."""
    flow, rows = Flow("fork", 3, 1, 50, {"size": 0.062}, PIPE), []
    with tempfile.TemporaryDirectory() as folder:
        fitted, cut = user_meshes.write_case(flow, Path(folder)), Path(folder, "cut.toml")
        cut.write_text(fitted.read_text().replace("mesh.file", "mesh.geometry"))
        common = ("scheme.method=enriched", "solver.tolerance=1e-5")
        for key, case, degree in (("geometry", cut, 3), ("file", fitted, 1)):
            summary = harness.run(case, f"scheme.degree={degree}", *common, ranks=1)
            boundaries = summary["boundaries"]
            rows.append([f"`{key}`", degree, summary["mesh"]["cells"]])
            rows[-1] += [summary["unknowns"]["global"], f"{summary['peak_memory_mb']['sum']:.0f}"]
            rows[-1] += [f"{boundaries['inlet']['mean_pressure']:.4f}"]
            rows[-1] += [f"{boundaries['walls']['force'][0]:.4f}"]
            print(rows[-1], summary["converged"], summary["seconds"], flush=True)
    header = ["given as", "k", "cells", "unknowns", "MB", "inlet pressure", "force on the wall"]
    harness.publish(PAGE, "cut_volume", header, rows)


COMPUTATIONS = {
    **{f"cut_{name}": partial(poses, name) for name in DUCTS},
    "cut_cylinder": cylinder,
    "cut_sphere": sphere,
    "cut_volume": volume_mesh,
}
