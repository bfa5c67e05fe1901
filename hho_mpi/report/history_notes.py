"""The notes that judge the whole of an unsteady run, from a state now and then."""

import math
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace

from hho_mpi.case.model import Case
from hho_mpi.case.timeline import Time
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.errors import InputError
from hho_mpi.figures.symptoms import crossing_fluxes, trickle, velocity_jumps
from hho_mpi.report.notes import BACKFLOW, NET_OUTLET, backflow_note, coarseness_note, is_coarse
from hho_mpi.solver.snapshot import FinalState, Snapshot
from hho_mpi.solver.time.progress import Findings, Sighting
from hho_mpi.solver.time.stepper import BlowUp

STEPS_APART, LOOKS = 12, 32  # a look costs about a sixth of a step, and there are at least so many
FEEBLE = 0.25  # of the run's largest speed: the errors of so slow a state hardly show
HARMFUL_BACKFLOW = 0.01  # of all that enters


def is_due(time: Time, snapshot: Snapshot) -> bool:
    assert snapshot.progress is not None
    stepping, interval = snapshot.progress.stepping, time.duration / LOOKS
    before, now = (
        time.ticks_reached(snapshot.time - ago, interval) for ago in (stepping.last_step, 0)
    )
    is_settled = snapshot.time >= snapshot.progress.findings.settled_from
    return is_settled and (stepping.steps % STEPS_APART == 0 or now > before)


def examine(case: Case, problem: Discretisation, snapshot: Snapshot) -> Findings:
    """Add a state's symptoms to the findings of its run. Collective."""
    assert snapshot.progress is not None
    findings, speed = snapshot.progress.findings, math.sqrt(2 * snapshot.progress.stepping.energy)
    findings.most_speed = max(findings.most_speed, speed)
    if is_coarse(jumps := velocity_jumps(problem, snapshot.solution)):
        sighting = Sighting(snapshot.time, speed, jumps.size)
        findings.coarseness = _stronger(sighting, findings.coarseness)
    if not problem.bodies.closed.all():
        _examine_outflows(case, problem, snapshot, findings)
    return findings


def _examine_outflows(
    case: Case, problem: Discretisation, snapshot: Snapshot, findings: Findings
) -> None:
    """Where a pressure or a force drives the flow, some outflow is meant to be the inlet."""
    fluxes = crossing_fluxes(problem, snapshot.solution.state, len(case.boundaries))
    inflow, is_driven = float(fluxes[0].sum() + trickle(problem)), problem.scales.is_driven
    findings.most_inflow = max(findings.most_inflow, inflow)
    is_outflow = [boundary.is_open for boundary in case.boundaries]
    drawn_in, pushed_out = fluxes[:, is_outflow].sum(axis=1)
    is_over = case.time is None or snapshot.time == case.time.end
    if drawn_in > pushed_out and not is_driven and not is_over:
        return  # the given flow rate has reversed for a while, as a heartbeat's does
    for boundary, entering, leaving in zip(case.boundaries, *fluxes.tolist(), strict=True):
        name = boundary.name
        if not boundary.is_open or entering <= BACKFLOW * inflow:
            continue
        sighting = Sighting(snapshot.time, entering, entering / inflow)
        findings.backflows[name] = _stronger(sighting, findings.backflows.get(name))
        if is_driven and entering > NET_OUTLET * leaving and name not in findings.inlets:
            findings.inlets.append(name)


def _stronger(sighting: Sighting, earlier: Sighting | None) -> Sighting:
    return earlier if earlier and earlier.strength >= sighting.strength else sighting


def notes(case: Case, final: FinalState) -> Iterator[str]:
    """Of a run that has reached its end, or failed. Collective."""
    if final.failure is not None:
        yield f"the run ended at t = {final.snapshot.time:.6g}: {_cause(case, final)}"
    elif final.converged:
        progress = final.snapshot.progress
        assert progress is not None
        # A copy, so that a run that goes on from here finds what an unbroken one would.
        progress = replace(progress, findings=deepcopy(progress.findings))
        findings = examine(case, final.discretisation, replace(final.snapshot, progress=progress))
        for name, seen in findings.backflows.items():
            if name not in findings.inlets and seen.strength > BACKFLOW * findings.most_inflow:
                yield backflow_note(name, seen.share, _when(seen))
        coarse = findings.coarseness
        if coarse and coarse.strength >= FEEBLE * findings.most_speed:
            yield coarseness_note(coarse.share, _when(coarse))


def _when(sighting: Sighting) -> str:
    return f" at t = {sighting.time:.6g}"


def _cause(case: Case, final: FinalState) -> str:
    """The failure itself, and then what the last state shows. Collective."""
    if isinstance(final.failure, InputError):
        return str(final.failure)
    problem, solution = final.discretisation, final.snapshot.solution
    entering = crossing_fluxes(problem, solution.state, len(case.boundaries))[0]
    shares = entering / (entering.sum() + trickle(problem))
    undamped = [
        f"'{boundary.name}' ({share:.0%} of all inflow)"
        for boundary, share in zip(case.boundaries, shares, strict=True)
        if boundary.lets_energy_in and share > HARMFUL_BACKFLOW
    ]
    sentences = str(final.failure).split(". ")
    if undamped and problem.problem.equations.convective:
        sentences = sentences[:1]  # shorter steps would not help
        sentences.append(
            f"Fluid enters by the outflow {' and '.join(undamped)}, where nothing limits the "
            "energy that it brings. Set backflow = true there, or move that boundary downstream"
        )
    elif is_coarse(jumps := velocity_jumps(problem, solution)):
        sentences.append(
            f"The velocity jumps by {jumps.size:.0%} between cells and faces, so the mesh may be "
            "too coarse for this flow: refine it, or raise the degree"
        )
        if case.scheme.stabilisation == "centred":
            sentences.append('Or use scheme.stabilisation = "upwind"')
    if isinstance(final.failure, BlowUp):
        sentences.append("Then run it again without --restart, since its last state is spoilt")
    else:
        sentences.append("Then go on with --restart")
    return ". ".join(sentences)
