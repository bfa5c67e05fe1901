"""Why a run that converges may still give a wrong answer."""

import math
from collections.abc import Iterator

from hho_mpi.case.model import Case
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.figures.symptoms import Jumps, crossing_shares, velocity_jumps
from hho_mpi.mesh.faults import coordinates
from hho_mpi.report.bar_notes import bar_notes
from hho_mpi.solver.snapshot import FinalState

BACKFLOW = 1e-3  # of all that enters
NET_OUTLET = 0.9  # less than this share of what leaves by a boundary enters by it
# On 50 runs with known answers, these caught every error above 6%, and seldom one below 4%.
LARGE_JUMPS = 0.35
HARMFUL_JUMPS = 0.01  # of their size times their share of the dissipation


def data_notes(problem: Discretisation) -> Iterator[str]:
    amendments = problem.amendments
    if amendments.imbalance is not None:
        entering, leaving = amendments.imbalance
        share = abs(entering - leaving) / max(entering, leaving)
        place = "the domain" if problem.domain.body_count == 1 else "one body of fluid"
        yield (
            f"{place} is closed, but its boundary data do not balance: {entering:.6g} flows in "
            f"and {leaving:.6g} flows out. The difference, {share:.2%}, is spread evenly "
            'over it. Balance them, or give one boundary type = "outflow"'
        )
    if len(amendments.drifts):
        yield (
            "no wall holds the fluid, so the steady flow is not unique. This is the one with no "
            "mean velocity"
        )
    if amendments.net_force is not None:
        yield (
            f"flow.force has a mean of {coordinates(amendments.net_force)} that no wall resists. "
            "It was subtracted, since there is no steady flow with it"
        )


def flow_notes(case: Case, final: FinalState) -> Iterator[str]:
    """Of a steady flow. Its jumps serve only where it has no error bars. Collective."""
    if not final.discretisation.bodies.closed.all():
        yield from _backflow_notes(case, final)
    if (found := final.assessment) is not None:
        yield from bar_notes(case, found, final.discretisation.domain)
        if all(math.isfinite(each.error) for each in found.figures.values()):
            return
    jumps = velocity_jumps(final.discretisation, final.snapshot.solution)
    if is_coarse(jumps):
        yield coarseness_note(jumps.size)


def is_coarse(jumps: Jumps) -> bool:
    return jumps.size > LARGE_JUMPS or jumps.size * jumps.dissipation > HARMFUL_JUMPS


def coarseness_note(size: float, when: str = "") -> str:
    return (
        f"the mesh is too coarse for this flow{when}: where the velocity varies, it jumps by "
        f"{size:.0%} between cells and faces. Refine the mesh or raise the degree, until "
        "the results stop changing"
    )


def backflow_note(name: str, share: float, when: str = "") -> str:
    return (
        f"fluid enters by the outflow '{name}' ({share:.1%} of all inflow{when}), so the flow "
        "depends on where that boundary is. If it cuts an eddy, move it downstream"
    )


def _backflow_notes(case: Case, final: FinalState) -> Iterator[str]:
    """Where a pressure or a force drives the flow, some outflow is meant to be the inlet."""
    problem, state = final.discretisation, final.snapshot.solution.state
    shares, is_driven = (
        crossing_shares(problem, state, len(case.boundaries)),
        problem.scales.is_driven,
    )
    for boundary, entering, leaving in zip(case.boundaries, *shares, strict=True):
        is_inlet = is_driven and entering > NET_OUTLET * leaving
        if boundary.is_open and entering > BACKFLOW and not is_inlet:
            yield backflow_note(boundary.name, entering)
