"""The accuracy of unsteady runs, against exact solutions and published figures."""

import math
import tempfile
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

from benchmarks import harness, reference, style
from benchmarks.unsteady_flows import followed, manufactured, manufactured_errors, peak, womersley
from benchmarks.user_flows import GEOMETRIES
from hho_mpi.arrays import Floats

PAGE, CASES = "time.md", harness.ROOT / "cases"
POLYGONS = {"cells": [4, 4], "shape": "voronoi"}
RADIUS, LENGTH, FREQUENCY, WOMERSLEY = 0.5, 0.5, 2 * np.pi, 4
PIPES = {
    "hexahedra": (CASES / "pulsatile.geo", {"radius": RADIUS, "length": LENGTH, "layers": 1}),
    "tetrahedra": (GEOMETRIES / "pipe.geo", {"size": 0.25, "length": LENGTH}),
}


def order() -> None:
    rows, before = [], None
    for step in (0.1, 0.05, 0.025, 0.0125):
        errors = manufactured_errors(followed(manufactured(POLYGONS), f"time.step={step}")[0])
        orders = [""] * 3 if before is None else [f" ({r:.2f})" for r in np.log2(before / errors)]
        cells = [f"{error:.1e}{rate}" for error, rate in zip(errors, orders, strict=True)]
        rows.append([f"`step` = {step}", round(1 / step), *cells])
        before = errors
    for tolerance in (1e-4, 1e-5, 1e-6, 1e-7):
        series, _ = followed(manufactured(POLYGONS), f"time.tolerance={tolerance}")
        cells = [f"{error:.1e}" for error in manufactured_errors(series)]
        rows.append([f"`tolerance` = {tolerance:.0e}", len(series["time"]), *cells])
    harness.publish(PAGE, "order", ["", "steps", "velocity", "pressure", "force"], rows)


def pipe() -> None:
    rows = []
    for shape, method, degree in [
        ("hexahedra", "enriched", 3),
        ("tetrahedra", "enriched", 3),
        ("tetrahedra", "enriched", 4),
        ("tetrahedra", "paper", 4),
    ]:
        with tempfile.TemporaryDirectory() as folder:
            mesh = Path(folder, "mesh.msh")
            harness.make_mesh(*PIPES[shape], 3, mesh)
            scheme = f"scheme.method={method}", f"scheme.degree={degree}"
            series, result = followed(_pulsing_pipe(mesh), *scheme)
        radii = np.hypot(*np.array(result.summary["probes"]["across"]["points"])[:, 1:].T)
        exact = womersley(radii, series["time"], RADIUS, _viscosity(), FREQUENCY)
        velocity = np.array([[series[f"across.{i}.{c}"] for i in range(len(radii))] for c in "uvw"])
        velocity[0] -= exact.T
        error = np.linalg.norm(velocity, axis=0).max() / abs(exact).max()
        cells = result.summary["mesh"]["cells"]
        rows.append([f"{cells} {shape}", method, degree, len(series["time"]), f"{error:.1e}"])
    harness.publish(PAGE, "womersley", ["mesh", "method", "k", "steps", "error"], rows)


def _viscosity() -> float:
    return FREQUENCY * (RADIUS / WOMERSLEY) ** 2


def _pulsing_pipe(mesh: Path) -> dict:
    """The inlet's pressure drives it. Expressions have no Bessel function, so the first velocity is
    a polynomial in r^2 that fits it to round-off."""
    squares = np.linspace(0, RADIUS**2, 50)
    first = womersley(np.sqrt(squares), np.zeros(1), RADIUS, _viscosity(), FREQUENCY)[0]
    terms = enumerate(np.polynomial.polynomial.polyfit(squares, first, 10).tolist())
    radii, turns = np.linspace(0, 0.98 * RADIUS, 25), np.arange(25)
    points = np.column_stack([0 * radii + LENGTH / 2, radii * np.cos(turns), radii * np.sin(turns)])
    return {
        "mesh": {"file": str(mesh)},
        "flow": {"viscosity": _viscosity()},
        "boundary": {
            "inlet": {"type": "outflow", "value": [f"{LENGTH}*cos({FREQUENCY}*t)", 0, 0]},
            "outlet": {"type": "outflow"},
            "wall": {"on": "rest", "type": "wall", "surface": f"hypot(y, z) - {RADIUS}"},
        },
        "time": {
            "end": 1,
            "tolerance": 1e-5,
            "initial": [" + ".join(f"({c!r})*(y^2 + z^2)^{n}" for n, c in terms), 0, 0],
        },
        "probes": {"across": {"points": points.tolist()}},
    }


def shedding() -> None:
    """Over the last whole period, between two upward zeros of the lift."""
    series, _ = followed(CASES / "shedding.toml")
    times, (drag, lift) = series["time"], (20 * series[f"cylinder.force_{axis}"] for axis in "xy")
    curve = CubicSpline(times, lift)
    zeros = curve.roots(extrapolate=False)
    start, end = zeros[curve(zeros, 1) > 0][-2:]
    last, published = times > start - (end - start) / 4, reference.cylinder("2D-2")
    figures = {
        "St": 0.1 / (end - start),
        "cD_max": peak(times[last], drag[last])[1],
        "cD_min": -peak(times[last], -drag[last])[1],
        "cL_max": peak(times[last], lift[last])[1],
    }
    rows = [
        [name, f"{value:.5f}", f"{published[name]:.5f}", f"{abs(value / published[name] - 1):.1e}"]
        for name, value in figures.items()
    ]
    header = [f"{len(times)} steps", "computed", "published", "relative difference"]
    harness.publish(PAGE, "shedding", header, rows)


def taylor_green() -> None:
    series, _ = followed(CASES / "taylor_green.toml")
    times, energy = series["time"], series["kinetic_energy"]
    table = np.array([list(row.values()) for row in reference.rows("taylor_green_re1600")], float)
    published, early = CubicSpline(table[:, 0], table[:, 2])(times), times <= 3
    rates = {"`dissipation`": series["dissipation"], "loss of energy": -np.gradient(energy, times)}
    rows = [
        [name, f"{abs(rate / published - 1)[early].max():.2%}", _peak_text(times, rate)]
        for name, rate in rates.items()
    ]
    rows.append(["spectral, 512³", "", _peak_text(table[:, 0], table[:, 2])])
    rises = np.count_nonzero(np.diff(energy) > 0)
    heading = f"the energy rose in {rises} of {len(times)} steps"
    harness.publish(PAGE, "taylor_green", [heading, "largest difference to t = 3", "peak"], rows)
    _draw_rates(times, {"spectral, 512³": published, **rates})


def _peak_text(times: Floats, values: Floats) -> str:
    return "{1:.4f} at t = {0:.1f}".format(*peak(times, values))


@style.styled()
def _draw_rates(times: Floats, rates: dict[str, Floats]) -> None:
    figure = style.new_figure(4.2, 2.7)
    axes = figure.subplots()
    for name, rate in rates.items():
        axes.plot(times, rate, label=name.strip("`"))
    axes.set(xlabel="$t$", xlim=(0, math.ceil(times[-1])), ylim=(0, None))
    axes.legend()
    style.save(figure, harness.FIGURES / "taylor_green.png")


COMPUTATIONS = {
    "time_order": order,
    "womersley": pipe,
    "shedding": shedding,
    "taylor_green": taylor_green,
}
