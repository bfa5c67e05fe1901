"""Flows with figures that are known from outside the code, each on a mesh of any fineness."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

import hho_mpi
from benchmarks import harness, reference
from benchmarks.user_flows import GEOMETRIES

CASES = harness.ROOT / "cases"
WALL, OUTFLOW = {"type": "wall"}, {"type": "outflow"}
OTHER_WALLS = {"on": "rest", **WALL}
STOKES = {"viscosity": 1, "equations": "stokes"}
SHAPES = {
    "cartesian": ("quadrilaterals", "hexahedra"),
    "simplex": ("triangles", "tetrahedra"),
    "voronoi": ("polygons", "polyhedra"),
}
CORNER_POWER = 0.5444837367824639  # the least positive root of sin(3 pi s / 2) = s
L_CONDUCTANCE = 0.2140758  # int w, where -laplace w = 1 on three unit squares that form an L


@dataclass(frozen=True)
class Grid:
    name: str
    make: Callable[[Path], dict]  # the case's [mesh], with any file written in this folder


@dataclass(frozen=True)
class Flow:
    name: str
    grid: Grid
    case: dict  # all but [mesh], [scheme] and [accuracy]
    known: Mapping[str, float]  # by the figures' names
    has_corners: bool = False  # at which the flow is singular


def box(shape: str, cells: Sequence[int], **more: object) -> Grid:
    table = {"shape": shape, "cells": list(cells), **more}
    return Grid(SHAPES[shape][len(cells) - 2], lambda _: table)


def meshed(name: str, geometry: Path, dimension: int, order: int = 1, **numbers: float) -> Grid:
    """By Gmsh, where `numbers` replace the geometry's constants."""

    def make(folder: Path) -> dict:
        flags = [word for pair in numbers.items() for word in ("-setnumber", *pair)]
        path = folder / "mesh.msh"
        harness.timed(["gmsh", f"-{dimension}", geometry, "-order", order, "-o", path, *flags])
        return {"file": str(path)}

    return Grid(name, make)


def cut(triangles: np.ndarray, size: float, **more: object) -> Grid:
    """By the surface of these `triangles` (triangle, corner, axis)."""

    def make(folder: Path) -> dict:
        lines = ["solid surface"]
        for corners in triangles.tolist():
            vertices = [f"vertex {x} {y} {z}" for x, y, z in corners]
            lines += ["facet normal 0 0 0", "outer loop", *vertices, "endloop", "endfacet"]
        (folder / "surface.stl").write_text("\n".join([*lines, "endsolid surface\n"]))
        return {"geometry": str(folder / "surface.stl"), "size": size, **more}

    return Grid("cut cells", make)


def prism(outline: Sequence[Sequence[float]], length: float, turn: float) -> np.ndarray:
    """The triangles of a duct along x, whose section is turned about it. The `outline` is a
    polygon, all of which is in sight of its first corner."""
    section = np.array(outline) @ [[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]]
    near, far = (np.insert(section, 0, x, axis=1) for x in (0, length))
    triangles = []
    for i in range(len(section)):
        triangles += [[near[i - 1], near[i], far[i]], [near[i - 1], far[i], far[i - 1]]]
    for i in range(2, len(section)):
        triangles += [[near[0], near[i], near[i - 1]], [far[0], far[i - 1], far[i]]]
    return np.array(triangles)


def given(velocity: Sequence[object], **where: object) -> dict:
    return {"type": "velocity", "value": list(velocity), **where}


def probed(case: dict, velocity: Sequence, pressure: str, points: Sequence) -> dict[str, float]:
    """Give the `case` a probe `at` the points, and return the exact flow's values there."""
    case["probes"] = {"at": {"points": list(points)}}
    exact = hho_mpi.load_case(
        {
            "mesh": {"cells": [1] * len(velocity)},
            "flow": case["flow"],
            "boundary": {"all": OTHER_WALLS},
            "exact": {"velocity": list(velocity), "pressure": pressure},
        }
    ).exact
    places = np.array(points, float)
    values = np.column_stack([exact.pressure(places), exact.velocity(places)])
    return {
        f"at.{point}.{'puvw'[field]}": value for (point, field), value in np.ndenumerate(values)
    }


def kovasznay(shape: str, cells: int, reynolds: float = 40) -> Flow:
    """It leaves under its exact traction."""
    decay = reynolds / 2 - np.hypot(reynolds / 2, 2 * np.pi)
    cosine, sine = (f"exp({decay}*x)*{wave}(2*pi*y)" for wave in ("cos", "sin"))
    velocity = [f"1 - {cosine}", f"{decay}/(2*pi)*{sine}"]
    pressure = f"-exp(2*{decay}*x)/2"
    traction = [f"-nu*{decay}*{cosine} - {pressure}", f"nu*{decay**2}/(2*pi)*{sine}"]
    boundary = {
        "inlet": given(velocity, on="xmin"),
        "floor": given(velocity, on="ymin"),
        "roof": given(velocity, on="ymax"),
        "outlet": {"on": "xmax", **OUTFLOW, "value": traction},
    }
    case = {"flow": {"reynolds": reynolds}, "boundary": boundary}
    squares = (np.exp(3 * decay) - np.exp(-decay)) / (2 * decay)  # int exp(2 decay x) dx
    known = {
        "inlet.mean_pressure": -np.exp(-decay) / 2,
        "floor.force_y": squares / 2 + 4 / reynolds * np.exp(decay / 2) * np.sinh(decay),
        "kinetic_energy": 1 / 2 + squares * (1 + (decay / (2 * np.pi)) ** 2) / 8,
        **probed(case, velocity, pressure, [[0.13, 0.71], [0.9, 1.37]]),
    }
    grid = box(shape, [cells, cells], lower=[-0.5, 0], upper=[1.5, 2])
    return Flow(f"Kovasznay, Re {reynolds}", grid, case, known)


def couette(size: float, reynolds: float) -> Flow:
    """Between a cylinder of radius 1 that turns at unit rate, and one of radius 2 at rest."""
    factor = "(4/(x^2 + y^2) - 1)/3"
    velocity, radius = [f"-y*{factor}", f"x*{factor}"], "hypot(x, y)"
    boundary = {
        "inner": given(velocity, where=f"{radius} < 1.5", surface=f"{radius} - 1"),
        "outer": {**OTHER_WALLS, "surface": f"{radius} - 2"},
    }
    case = {"flow": {"reynolds": reynolds}, "boundary": boundary}
    mean = 21 / 4 - 16 * np.log(2)
    pressure = f"({radius}^2/2 - 8*log({radius}) - 8/{radius}^2 - {mean})/9"
    known = {
        "inner.moment": -16 * np.pi / (3 * reynolds),
        "outer.moment": 16 * np.pi / (3 * reynolds),
        "inner.mean_pressure": (-7.5 - mean) / 9,
        "dissipation": 16 / (9 * reynolds),
        **probed(case, velocity, pressure, [[0.9, 0.8], [-1.5, 0.6]]),
    }
    grid = meshed("curved triangles", GEOMETRIES / "shell.geo", 2, size=size)
    return Flow(f"Couette, Re {reynolds}", grid, case, known)


def corner(shape: str, cells: int, layers: int = 0) -> Flow:
    """The singular Stokes flow round a re-entrant right angle. With `layers`, it lies between two
    planes of symmetry. Its stream function is r^(1 + s) f(angle)."""
    s, angle = CORNER_POWER, "(3*pi/4 + atan2(-x - y, y - x))"
    c, more, less = np.cos(3 * np.pi / 2 * s), f"({1 + s}*{angle})", f"({1 - s}*{angle})"
    f = f"({c}*(sin{more}/{1 + s} - sin{less}/{1 - s}) - cos{more} + cos{less})"
    slope = f"({c}*(cos{more} - cos{less}) + {1 + s}*sin{more} - {1 - s}*sin{less})"
    power = f"hypot(x, y)^({s - 1})"
    velocity = [f"{power}*({1 + s}*y*{f} + x*{slope})", f"{power}*(y*{slope} - {1 + s}*x*{f})"]
    pressure = f"{4 * s}*{power}*({c / (1 - s)}*cos{less} + sin{less})"
    dimension = 3 if layers else 2
    velocity = [*velocity, 0][:dimension]
    boundary = {"outer": given(velocity, on="rest")}
    if layers:
        boundary["planes"] = {"on": ["zmin", "zmax"], "type": "slip"}
    region = {"step": {"type": "solid", "where": "x > 0 and y < 0"}}
    case = {"flow": STOKES, "region": region, "boundary": boundary}
    points = [point[:dimension] for point in ([-0.21, 0.33, 0.4], [0.62, 0.43, 0.7])]
    known = {"step.force_x": 4 * (1 - c / (1 - s)), **probed(case, velocity, pressure, points)}
    grid = box(shape, [cells, cells, layers][:dimension], lower=[-1, -1, 0][:dimension])
    return Flow("Stokes's corner", grid, case, known, has_corners=True)


def cylinder(grid: Grid) -> Flow:
    """DFG 2D-1."""
    boundary = {
        "inlet": {"type": "inflow", "flow_rate": 0.2 * 0.41},
        "outlet": OUTFLOW,
        "cylinder": {**WALL, "surface": "hypot(x - 0.2, y - 0.2) - 0.05"},
        "walls": OTHER_WALLS,
    }
    published = reference.cylinder("2D-1")
    known = {"cylinder.force_x": published["cD"] / 500, "cylinder.force_y": published["cL"] / 500}
    return Flow("DFG 2D-1", grid, {"flow": {"viscosity": 1e-3}, "boundary": boundary}, known)


def cylinder_in_duct(**numbers: float) -> Flow:
    """DFG 3D-1Z."""
    boundary = {
        "inlet": given(["16*0.45*y*z*(0.41 - y)*(0.41 - z)/0.41^4", 0, 0]),
        "outlet": OUTFLOW,
        "cylinder": {**WALL, "surface": "hypot(x - 0.5, y - 0.2) - 0.05"},
        "walls": OTHER_WALLS,
    }
    published, scale = reference.cylinder("3D-1Z"), 0.41 / 500
    known = {f"cylinder.force_{x}": scale * published[c] for x, c in (("x", "cD"), ("y", "cL"))}
    grid = meshed("curved hexahedra", GEOMETRIES / "cylinder.geo", 3, **numbers)
    return Flow("DFG 3D-1Z", grid, {"flow": {"viscosity": 1e-3}, "boundary": boundary}, known)


def flag(name: str, near: float) -> Flow:
    """Turek and Hron's rigid flag."""
    rate = 0.41 * {"CFD1": 0.2, "CFD2": 1}[name]
    boundary = {
        "inlet": {"type": "inflow", "flow_rate": rate},
        "outlet": OUTFLOW,
        "body": WALL,
        "walls": OTHER_WALLS,
    }
    names = {"drag": "body.force_x", "lift": "body.force_y"}
    rows = [row for row in reference.rows("corner_forces") if row["case"] == name]
    known = {names[row["quantity"]]: float(row["value"]) for row in rows}
    case = {"flow": {"viscosity": 1e-3, "density": 1000}, "boundary": boundary}
    grid = meshed("curved triangles", GEOMETRIES / "flag.geo", 2, near=near)
    return Flow(f"flag {name}", grid, case, known, has_corners=True)


def cylinder_array(fraction: float) -> Flow:
    boundary = {
        "along": {"on": ["left", "right"], "type": "periodic"},
        "across": {"on": ["bottom", "top"], "type": "periodic"},
        "cylinder": WALL,
    }
    drags = {float(row["phi"]): float(row["drag"]) for row in reference.rows("cylinder_array")}
    case = {"flow": {**STOKES, "force": [1, 0]}, "boundary": boundary}
    grid = meshed("curved triangles", CASES / "cylinder_array.geo", 2, fraction=fraction)
    return Flow("cylinder array", grid, case, {"along.flow_rate": 1 / drags[fraction]})


def cavity(shape: str, cells: Sequence[int], grading: float) -> Flow:
    """At Re 1000, with every fourth published point of each centreline."""
    dimension, known, probes = len(cells), {}, {}
    source = "Botella and Peyret" if dimension == 2 else "Albensoeder and Kuhlmann"
    for axis, name in enumerate(("vertical", "horizontal")):
        points, values = (
            each[2::4] for each in reference.centreline(source, axis, 1000, dimension)
        )
        probes[name] = {"points": points.tolist()}
        known |= {f"{name}.{point}.{'uv'[axis]}": value for point, value in enumerate(values)}
    boundary = {"lid": given([1, 0, 0][:dimension], on="ymax"), "walls": OTHER_WALLS}
    case = {"flow": {"reynolds": 1000}, "boundary": boundary, "probes": probes}
    grid = box(shape, cells, grading=grading)
    return Flow("cavity, Re 1000", grid, case, known, has_corners=True)


def duct(
    name: str, conductance: float, area: float, grid: Grid, reynolds: float, is_pumped: bool
) -> Flow:
    """Developed flow from x = 0 to 2 at a mean speed of 1, by its flow rate or by its pressures.
    The `conductance` is int w, where -laplace w = 1 on the section."""
    drop = 2 * area / (conductance * reynolds)
    inflow = {"type": "inflow", "flow_rate": area}
    boundary = {
        "inlet": {
            "where": "x < 1e-9",
            **(inflow if is_pumped else OUTFLOW | {"value": [drop, 0, 0]}),
        },
        "outlet": {"where": "x > 2 - 1e-9", **OUTFLOW},
        "wall": OTHER_WALLS,
    }
    known = {"inlet.mean_pressure": drop} if is_pumped else {"outlet.flow_rate": area}
    if is_pumped:
        known["wall.force_x"] = drop * area
    case = {"flow": {"reynolds": reynolds}, "boundary": boundary}
    return Flow(f"{name}, Re {reynolds}", grid, case, known, has_corners=name == "L duct")


def _square_conductance() -> float:
    odd = np.arange(1, 2000, 2.0)
    return 1 / 12 - 16 / np.pi**5 * (np.tanh(odd * np.pi / 2) / odd**5).sum()


square_duct = partial(duct, "square duct", _square_conductance(), 1)
SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]
L_SHAPE = [[0, 0], [0, 1], [-1, 1], [-1, -1], [1, -1], [1, 0]]


def l_duct(grid: Grid, reynolds: float, is_pumped: bool) -> Flow:
    return duct("L duct", L_CONDUCTANCE, 3, grid, reynolds, is_pumped)


def l_mesh(size: float, hexahedra: bool = False) -> Grid:
    name = "hexahedra" if hexahedra else "tetrahedra"
    return meshed(name, GEOMETRIES / "l_duct.geo", 3, size=size, hexahedra=int(hexahedra))


def pipe(size: float, reynolds: float) -> Flow:
    boundary = {
        "inlet": {"type": "inflow", "flow_rate": np.pi / 4},
        "outlet": OUTFLOW,
        "wall": {**OTHER_WALLS, "surface": "hypot(y, z) - 0.5"},
    }
    case, drop = {"flow": {"reynolds": reynolds}, "boundary": boundary}, 64 / reynolds
    known = {"inlet.mean_pressure": drop, "wall.force_x": drop * np.pi / 4}
    grid = meshed("curved tetrahedra", GEOMETRIES / "pipe.geo", 3, size=size, length=2)
    return Flow(f"pipe, Re {reynolds}", grid, case, known)


RADIUS = "sqrt(x^2 + y^2 + z^2)"
_ALONG_RADIUS = f"3/4*x*(1/{RADIUS}^5 - 1/{RADIUS}^3)"
PAST_SPHERE = [
    f"1 - 3/(4*{RADIUS}) - 1/(4*{RADIUS}^3) + x*{_ALONG_RADIUS}",
    *(f"{axis}*{_ALONG_RADIUS}" for axis in "yz"),
]


def sphere(size: float, turns: bool = False) -> Flow:
    """An octant of Stokes's flow past a unit sphere, or round one that turns about z."""
    velocity = [f"-y/{RADIUS}^3", f"x/{RADIUS}^3", 0] if turns else PAST_SPHERE
    off_planes = "min(x, y, z) > 1e-9"
    boundary = {
        "sphere": given(
            velocity, where=f"{RADIUS} < 1.5 and {off_planes}", surface=f"{RADIUS} - 1"
        ),
        "far": given(velocity, where=f"{RADIUS} > 1.5 and {off_planes}", surface=f"{RADIUS} - 2"),
        "planes": given(velocity, on="rest"),
    }
    case = {"flow": STOKES, "boundary": boundary}
    pressure = "0" if turns else f"9/28 - 3/2*x/{RADIUS}^3"
    known = {"sphere.moment_z": -np.pi} if turns else {"sphere.force_x": (3 - 9 / 28) * np.pi / 4}
    known |= probed(case, velocity, pressure, [[0.8, 0.6, 0.7]])
    grid = meshed("curved tetrahedra", GEOMETRIES / "shell.geo", 3, size=size, solid=1)
    return Flow("turning sphere" if turns else "Stokes's sphere", grid, case, known)


def sphere_in_block(size: float) -> Flow:
    """Stokes's flow outside a tilted block round the sphere, on which the force is the same."""
    block = prism(2 * np.array(SQUARE) - 1, 2, 0.4) - [0.9, 0.05, 0.1]
    boundary = {
        "block": given(PAST_SPHERE, where=f"{RADIUS} < 2.2"),
        "far": given(PAST_SPHERE, on="rest"),
    }
    case = {"flow": STOKES, "boundary": boundary}
    grid = cut(block, size, lower=[-2.5] * 3, upper=[2.5] * 3)
    return Flow("Stokes's sphere", grid, case, {"block.force_x": 6 * np.pi})


def beltrami(shape: str, cells: int, reynolds: float) -> Flow:
    """Arnold, Beltrami and Childress's flow in the unit cube, kept up by a force."""
    velocity = [f"sin(3*{a}) + cos(3*{b})" for a, b in ("zy", "xz", "yx")]
    pressure = f"-({' + '.join(f'({each})^2' for each in velocity)})/2"
    flow = {"reynolds": reynolds, "force": [f"9*nu*({each})" for each in velocity]}
    case = {"flow": flow, "boundary": {"all": given(velocity, on="rest")}}
    energy = 3 / 2 + np.sin(3) * (1 - np.cos(3)) / 3
    known = probed(case, velocity, f"{pressure} + {energy}", [[0.31, 0.58, 0.43], [0.8, 0.1, 0.7]])
    known["kinetic_energy"] = energy
    return Flow(f"Beltrami, Re {reynolds}", box(shape, [cells] * 3), case, known)
