"""Why a run did not converge, and what would help, from its history and its best state."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

from hho_mpi.case.model import Case
from hho_mpi.linear.multilevel import MOST_ITERATIONS
from hho_mpi.results.symptoms import crossing_shares, velocity_jumps
from hho_mpi.solver.continuation import TOLERANCE_ON_THE_WAY
from hho_mpi.solver.snapshot import FinalState
from hho_mpi.space.degrees import ENRICHED

STAGE_KEYS = ("cells", "degree", "method", "viscosity", "stabilisation", "dirichlet")
RECENT = 15  # steps, over which a run that still gains has halved its residual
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
    if final.reason == "round-off":
        return ["Round-off keeps the residual from falling further. Raise solver.tolerance."]
    findings = list(_findings(case, final))
    if final.reason != "steps":
        return ["Every route stalled; the best state is saved.", *findings]
    used = f"The run used all its {case.solver.max_steps} steps"
    remedy = "Go on with --restart, or raise solver.max_steps."
    if _is_gaining(history):
        return [f"{used}. {remedy}"]
    return [f"{used}, and the last {RECENT} gained little. {remedy}", *findings]


def _is_gaining(history: list[Row]) -> bool:
    stages = [[row["residual"] for row in rows] for _, rows in groupby(history, stage_of)]
    last = stages[-1] if stages else []
    return len(last) <= RECENT or min(last[-RECENT:]) < min(last[:-RECENT]) / 2


def _findings(case: Case, final: FinalState) -> Iterator[str]:
    history, scheme, solution = final.snapshot.history, case.scheme, final.snapshot.solution
    causes = []
    exhausted = sum(row["linear_iterations"] >= MOST_ITERATIONS for row in history)
    if exhausted > len(history) / 4:
        causes.append(
            f"GMRES ran out of iterations in {exhausted} of {len(history)} steps. Try "
            'solver.linear = "mumps", or more memory.'
        )
    shares, _ = crossing_shares(final.discretisation, solution.state, len(case.boundaries))
    for boundary, share in zip(case.boundaries, shares, strict=True):
        if boundary.type == "outflow" and not boundary.backflow and share > ENTERING:
            causes.append(
                f"Fluid enters by the outflow '{boundary.name}' ({share:.0%} of all inflow), where "
                "nothing limits the energy that it brings. Set backflow = true there, or prescribe "
                "the velocity, or move that boundary."
            )
    solved = [row for row in history if row["residual"] <= TOLERANCE_ON_THE_WAY and row["accepted"]]
    if final.residual < SMALL_RESIDUAL and scheme.stabilisation in ("upwind", "theta"):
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
    wanders = final.residual >= SMALL_RESIDUAL and final.discretisation.reynolds > STEADY_REYNOLDS
    viscous_only = solved and all(row["viscosity"] > case.flow.viscosity for row in solved)
    if wanders and (viscous_only or not causes):
        yield "The flow may be unsteady: to follow it in time, add a section [time] with an `end`."
    if scheme.method not in (None, ENRICHED):
        yield 'scheme.method = "enriched" converges on more meshes.'
