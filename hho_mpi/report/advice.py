"""Why a run did not converge, and what would help, from its history and its best state."""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from hho_mpi.case.model import Case
from hho_mpi.figures.symptoms import crossing_shares, velocity_jumps
from hho_mpi.linear.multilevel import MOST_ITERATIONS
from hho_mpi.solver.continuation import ROUND_OFF_TOLERANCE, TOLERANCE_ON_THE_WAY
from hho_mpi.solver.snapshot import FinalState
from hho_mpi.space.degrees import ENRICHED

STAGE_KEYS = ("cells", "degree", "method", "viscosity", "stabilisation", "dirichlet")
RECENT = 15  # steps, over which a run that still gains has halved its residual
FEW = 5  # steps, that may all be rejected while the first pseudo-time step is found
SMALL_RESIDUAL = 1e-4
ENTERING = 0.01  # of all that enters
COARSE_JUMPS = 0.05  # enough to suspect the mesh, once a run has failed
STEADY_REYNOLDS = 40  # below this, even a wake is steady

Row = dict[str, Any]


def stage_of(row: Row) -> tuple[Any, ...]:
    return tuple(row.get(key) for key in STAGE_KEYS)


def advise(case: Case, final: FinalState) -> list[str]:
    """Collective."""
    history = final.snapshot.history
    is_out_of_steps = final.reason == "steps"
    used = f"The run used all its {case.solver.max_steps} steps"
    remedy = "Go on with --restart, or raise solver.max_steps."
    if is_out_of_steps and _is_gaining(history):
        return [f"{used}. {remedy}"]
    if final.reason == "round-off" or final.residual < ROUND_OFF_TOLERANCE:
        enough = 10.0 ** math.ceil(math.log10(3 * final.residual))
        return [
            f"Round-off keeps the residual from falling below {final.residual:.1e}. Set "
            f"solver.tolerance = {enough:.0e}, and go on with --restart."
        ]
    findings = list(_findings(case, final))
    if is_out_of_steps:
        return [f"{used}, and the last {RECENT} gained little. {remedy}", *findings]
    return ["Every route stalled; the best state is saved.", *findings]


def _is_gaining(history: list[Row]) -> bool:
    stages = [[row["residual"] for row in rows] for _, rows in groupby(history, stage_of)]
    last = stages[-1] if stages else []
    if len(history) > FEW and not any(row["accepted"] for row in history):
        return False
    return len(last) <= RECENT or min(last[-RECENT:]) < min(last[:-RECENT]) / 2


def _linear_failures(history: list[Row]) -> Iterator[str]:
    exhausted = sum(row["linear_iterations"] >= MOST_ITERATIONS for row in history)
    if exhausted > len(history) / 4:
        yield (
            f"GMRES ran out of iterations in {exhausted} of {len(history)} steps. Try "
            'solver.linear = "mumps", or more memory.'
        )


def _findings(case: Case, final: FinalState) -> Iterator[str]:
    history, scheme, solution = final.snapshot.history, case.scheme, final.snapshot.solution
    causes = list(_linear_failures(history))
    if not any(row["accepted"] for row in history):
        yield from causes or [
            "Every step was rejected, so the run never left its first guess, which says nothing of "
            "the mesh. Solve with ten times the viscosity, and name that run in solver.initial; or "
            "follow the flow from rest, in a section [time] with an `end`."
        ]
        return
    shares, _ = crossing_shares(final.discretisation, solution.state, len(case.boundaries))
    for boundary, share in zip(case.boundaries, shares, strict=True):
        if boundary.lets_energy_in and share > ENTERING:
            causes.append(
                f"Fluid enters by the outflow '{boundary.name}' ({share:.0%} of all inflow), where "
                "nothing limits the energy that it brings. Set backflow = true there, or prescribe "
                "the velocity, or move that boundary."
            )
    solved = [row for row in history if row["residual"] <= TOLERANCE_ON_THE_WAY and row["accepted"]]
    has_kink = case.flow.equations != "stokes" and scheme.stabilisation in ("upwind", "theta")
    if final.residual < SMALL_RESIDUAL and has_kink:
        causes.append(
            f"The residual fell to {final.residual:.1e} and then cycled, as it can at the kink of "
            'upwinding. Try scheme.stabilisation = "scharfetter-gummel".'
        )
    elif any(row["viscosity"] == case.flow.viscosity for row in solved):
        if scheme.dirichlet == "weak":
            causes.append("Strong conditions converged. Raise scheme.penalty, or use those.")
        if scheme.stabilisation == "centred":
            causes.append('Upwinding converged. Use scheme.stabilisation = "upwind".')
    elif solved:
        lowest = min(row["viscosity"] for row in solved)
        yield (
            f"Stages converged down to a viscosity of {lowest:.3g}, which is "
            f"{lowest / case.flow.viscosity:.3g} times the case's."
        )
    if (jumps := velocity_jumps(final.discretisation, solution).size) > COARSE_JUMPS:
        causes.append(
            f"The velocity jumps by {jumps:.0%} between cells and faces, so the mesh may be too "
            "coarse for this flow: refine it, or raise the degree."
        )
    yield from causes or ["The mesh resolves the best state, so there may be no steady flow."]
    wanders = (
        final.residual >= SMALL_RESIDUAL and final.discretisation.scales.reynolds > STEADY_REYNOLDS
    )
    viscous_only = solved and all(row["viscosity"] > case.flow.viscosity for row in solved)
    if wanders and (viscous_only or not causes):
        yield "The flow may be unsteady: to follow it in time, add a section [time] with an `end`."
    if scheme.method not in (None, ENRICHED):
        yield 'scheme.method = "enriched" converges on more meshes.'
