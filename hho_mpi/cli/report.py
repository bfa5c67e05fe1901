"""The lines that a run prints."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hho_mpi.case.model import Case
from hho_mpi.distributed.domain import Domain
from hho_mpi.output.advice import stage_of
from hho_mpi.results.fields.write import PARAVIEW_NAMES
from hho_mpi.results.folder import FRAME_INDEX, FRAMES
from hho_mpi.solver.snapshot import Snapshot
from hho_mpi.solver.time.progress import Progress

ROUND_OFF = 1e-10  # a figure below this share of the largest of its kind is shown as 0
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
    return [title, *filter(None, [reference_reynolds(case)])]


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
    if snapshot.progress is None:
        return f"step {len(snapshot.history)}"
    return f"step {snapshot.progress.tally.steps}, at t = {snapshot.time:.6g}"


def _verdict(summary: dict[str, Any], progress: Progress | None) -> str:
    if progress is None:
        verdict = "converged" if summary["converged"] else "not converged"
        return f"{verdict} after {counted(summary['steps'], 'step')}: residual {summary['residual']:.2e}"
    tally, verdict = (
        progress.tally,
        "reached" if summary["converged"] else "not converged: reached only",
    )
    return (
        f"{verdict} t = {progress.times[0]:.6g} in {counted(tally.steps, 'step')}, with "
        f"{tally.rejected} rejected, {counted(tally.iterations, 'iteration')} and "
        f"{counted(tally.jacobians, 'Jacobian')}"
    )


def closing(summary: dict[str, Any], progress: Progress | None, directory: Path) -> list[str]:
    lines = [
        _verdict(summary, progress),
        f"  {summary['unknowns']['global']} unknowns, solved in {summary['seconds']['solve']:.2f} s"
        f" with {summary['peak_memory_mb']['sum']:.0f} MB",
    ]
    lines += [f"  error {name} {size:.3e}" for name, size in summary.get("errors", {}).items()]
    lines += _boundary_lines(summary)
    if fields := PARAVIEW_NAMES.get(summary["case"]["output"]["fields"]):
        lines.append(f"for ParaView: {directory / fields}")
        if summary["case"]["output"].get("every"):
            lines[-1] += f", and the animation {directory / FRAMES / FRAME_INDEX}"
    return [*lines, f"results are in {directory}"]


def _boundary_lines(summary: dict[str, Any]) -> Iterator[str]:
    """An opening has no use for coefficients."""
    boundaries = summary["boundaries"]

    def shown(key: str) -> dict[str, str]:
        values = np.array([np.ravel(each.get(key, 0)) for each in boundaries.values()], float)
        values[abs(values) <= ROUND_OFF * abs(np.nan_to_num(values)).max()] = 0
        texts = (", ".join(f"{part:.6g}" for part in row) for row in values)
        return dict(zip(boundaries, texts, strict=True))

    rates, forces, pressures, coefficients = map(
        shown, ("flow_rate", "force", "mean_pressure", "force_coefficients")
    )
    for name, boundary in boundaries.items():
        line = f"  {name}: flow rate {rates[name]}, force ({forces[name]})"
        if boundary["area"]:
            line += f", mean pressure {pressures[name]}"
        is_opening = summary["case"]["boundary"][name]["type"] in ("inflow", "outflow")
        if "force_coefficients" in boundary and not is_opening:
            line += f", coefficients ({coefficients[name]})"
        yield line
