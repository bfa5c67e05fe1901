"""The lines that a run prints."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from hho_mpi.case.conditions import Boundary
from hho_mpi.case.model import Case, Geometry
from hho_mpi.cli.bar_lines import figure_lines
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.distributed.domain import Domain
from hho_mpi.files.fields import PARAVIEW_NAMES
from hho_mpi.files.folder import FRAME_INDEX, FRAMES
from hho_mpi.report.advice import stage_of
from hho_mpi.report.digits import rounded
from hho_mpi.solver.snapshot import FinalState, Snapshot
from hho_mpi.solver.time.progress import Progress

if TYPE_CHECKING:
    from hho_mpi.mesh.grid.grading import Grading

ROUND_OFF = 1e-10  # a figure below this share of its natural size is shown as 0
KINDS = ("flow_rate", "mean_pressure", "force_x", "force_y", "force_z")
MOST_DIGITS = 6
STAGE_LINE = (
    "stage: {cells} cells, k={degree}, viscosity {viscosity:.3g}, {stabilisation}, {dirichlet}, "
    "{method}"
)
STEP_LINE = (
    "  step {step:3d}  residual {residual:8.2e}  dt {pseudo_time_step:7.1e}  "
    "{linear_solver} {linear_iterations:3d} its  {seconds:7.1f} s"
)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def opening(case: Case, domain: Domain) -> list[str]:
    statistics, ranks = domain.statistics, domain.comm.size
    title = (
        f"{case.name}: {counted(statistics.cells, 'cell')} in {statistics.dimension}D, "
        f"degree {case.scheme.degree}, on {counted(ranks, 'rank')}"
    )
    lines, grading = [title], domain.whole and domain.whole.grading
    if grading and isinstance(case.mesh, Geometry):
        lines.append(grid_size(case.mesh, grading))
    return [*lines, *filter(None, [reference_reynolds(case)])]


def grid_size(geometry: Geometry, grading: Grading) -> str:
    origin = "as mesh.size gives" if geometry.size else "chosen from the geometry"
    levels = counted(len(np.unique(grading.octree.widths)), "level")
    return f"grid: size {grading.size:.4g}, {origin}, with {levels} of boxes"


def reference_reynolds(case: Case) -> str | None:
    """The line with the Reynolds number on the user's own scales, if the case has them."""
    speed, length = case.reference.speed, case.reference.length
    if speed is None or length is None:
        return None
    return (
        f"Reynolds number: {speed * length / case.flow.viscosity:.6g}, with the reference speed "
        f"{speed:.6g} and length {length:.6g}"
    )


def step(row: dict[str, Any], before: dict[str, Any] | None) -> list[str]:
    """The step's line, under a heading if it opens a stage."""
    lines = []
    if before is None or stage_of(row) != stage_of(before):
        lines.append(STAGE_LINE.format(**row))
    return [*lines, STEP_LINE.format(**row) + ("" if row["accepted"] else "  rejected")]


def place(snapshot: Snapshot) -> str:
    if (lineage := snapshot.lineage) is not None:
        return (
            f"step {len(snapshot.history)}, in round {len(lineage.rounds) + 1}, with "
            f"{counted(lineage.cells, 'cell')} at degree {lineage.degree}"
        )
    if snapshot.progress is None:
        return f"step {len(snapshot.history)}"
    return f"step {snapshot.progress.stepping.steps}, at t = {snapshot.time:.6g}"


def _verdict(summary: dict[str, Any], progress: Progress | None) -> str:
    if progress is None:
        verdict = "converged" if summary["converged"] else "not converged"
        steps = counted(summary["steps"], "step")
        return f"{verdict} after {steps}: residual {summary['residual']:.2e}"
    stepping, verdict = (
        progress.stepping,
        "reached" if summary["converged"] else "not converged: reached only",
    )
    return (
        f"{verdict} t = {progress.times[0]:.6g} in {counted(stepping.steps, 'step')}, with "
        f"{stepping.rejected} rejected, {counted(stepping.iterations, 'iteration')} and "
        f"{counted(stepping.jacobians, 'Jacobian')}"
    )


def closing(case: Case, summary: dict[str, Any], final: FinalState, directory: Path) -> list[str]:
    """Collective."""
    lines = [
        _verdict(summary, final.snapshot.progress),
        f"  {summary['unknowns']['global']} unknowns, solved in {summary['seconds']['solve']:.2f} s"
        f" with {summary['peak_memory_mb']['sum']:.0f} MB",
    ]
    lines += [f"  error {name} {size:.3e}" for name, size in summary.get("errors", {}).items()]
    lines += _boundary_lines(summary, final.discretisation, final.snapshot.solution.density)
    if final.assessment is not None:
        lines += figure_lines(case, final.assessment, final.discretisation.domain)
    fields = PARAVIEW_NAMES.get(summary["case"]["output"]["fields"])
    if fields and "fields" not in summary.get("missing", []):
        lines.append(f"for ParaView: {directory / fields}")
        if summary["case"]["output"].get("every"):
            lines[-1] += f", and the animation {directory / FRAMES / FRAME_INDEX}"
    return [*lines, f"results are in {directory}"]


def _boundary_lines(
    summary: dict[str, Any], problem: Discretisation, density: float
) -> Iterator[str]:
    """An opening has no use for coefficients."""
    boundaries, case, speed = summary["boundaries"], summary["case"], problem.scales.speed
    stress = density * problem.problem.equations.viscosity * speed / problem.scales.length
    for boundary in (each for each in boundaries.values() if each["area"]):
        pull = np.abs(boundary["force"]).max() / boundary["area"]
        stress = max(stress, pull, abs(boundary["mean_pressure"]))
    figures = summary.get("accuracy", {}).get("figures", {})
    bars = {name: figure["error"] for name, figure in figures.items()}
    for name, boundary in boundaries.items():
        rate_bar, pressure_bar, *force_bars = (
            bars.get(f"{name}.{kind}", 0.0) for kind in KINDS[: 2 + len(boundary["force"])]
        )
        area, force = boundary["area"], boundary["force"]
        is_noise = np.abs(force) <= ROUND_OFF * stress * area
        rate, pressure = boundary["flow_rate"], boundary["mean_pressure"]
        line = (
            f"  {name}: flow rate {_shown(rate, abs(rate) <= ROUND_OFF * speed * area, rate_bar)}"
        )
        line += f", force ({_shown(force, is_noise, force_bars)})"
        if area:
            is_zero = abs(pressure) <= ROUND_OFF * stress
            line += f", mean pressure {_shown(pressure, is_zero, pressure_bar)}"
        is_opening = Boundary.kinds[case["boundary"][name]["type"]].is_opening
        if "force_coefficients" in boundary and not is_opening:
            coefficients = boundary["force_coefficients"]
            scale = float(np.abs(coefficients).max() / (np.abs(force).max() or 1))
            scaled_bars = [scale * bar for bar in force_bars]
            line += f", coefficients ({_shown(coefficients, is_noise, scaled_bars)})"
        yield line


def _shown(values: ArrayLike, is_noise: ArrayLike, bars: ArrayLike) -> str:
    """With fewer digits where a bar, if it is not zero, supports no more."""
    pairs = zip(
        np.where(is_noise, 0, values).ravel().tolist(), np.ravel(bars).tolist(), strict=True
    )
    return ", ".join(
        rounded(value, bar)
        if bar > abs(value) / 10 ** (MOST_DIGITS - 2)
        else f"{value:.{MOST_DIGITS}g}"
        for value, bar in pairs
    )
