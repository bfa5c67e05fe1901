"""The Stokes flow of a problem's data, which tells how fast the fluid moves away from the boundary.

A nozzle's throat is far faster than its inlet, and a long pipe far slower than its pressure drop
suggests. One rough linear solve at low degree shows either.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from mpi4py import MPI

from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.distributed.scales import Scales, largest_size
from hho_mpi.distributed.solution import Solution
from hho_mpi.linear.linearisation import Linearisation
from hho_mpi.linear.operator import LinearOperator
from hho_mpi.runtime.petsc_scope import PetscScope
from hho_mpi.scheme.problem import Problem

GAIN = 1e-3  # of the residual, in that solve
NOTABLE = 2  # a speed within this factor of the data's leaves that as the scale
LEAST_STRESS = 1e-5  # over the data's: that which the speed must stand for
CROSSING = 1e-2  # of the boundary's speed: with less across it, a lid or a belt moves the fluid

Solver = Callable[[Discretisation, PetscScope], LinearOperator]


@dataclass(frozen=True)
class Survey:
    speeds: tuple[float, float]  # as in `Scales`: moving and driven
    start: Solution | None = None  # the Stokes flow, where the boundary sends fluid through


def needs_survey(target: Discretisation) -> bool:
    """Collective."""
    return target.scales.driven_speed > 0 or _has_through_flow(target)


def survey(target: Discretisation, rough: Discretisation, solver: Solver) -> Survey:
    """The speeds of the `target`, from `rough`, which is Stokes's problem. Collective."""
    moving, driven = target.scales.moving_speed, target.scales.driven_speed
    problem, conditions, start = rough.problem, rough.problem.conditions, None
    if _has_through_flow(target):
        unforced = replace(conditions, traction=0 * conditions.traction)
        start = _solve(
            rough, replace(problem, conditions=unforced, force=0 * problem.force), solver
        )
        if start is not None and (speed := _largest_speed(start)) > NOTABLE * moving:
            moving *= _rounded(speed / moving)
    if driven > moving:
        still = replace(conditions, velocity=0 * conditions.velocity)
        flow = _solve(rough, replace(problem, conditions=still), solver)
        if flow is not None:
            speed = max(_largest_speed(flow), _least_driven_speed(target.scales))
            driven *= _rounded(speed / driven) if NOTABLE * speed < driven else 1
    return Survey((moving, driven), start if moving >= driven else None)


def _has_through_flow(problem: Discretisation) -> bool:
    across = (problem.problem.conditions.velocity * problem.space.mean_normals).sum(axis=(1, 2))
    largest = problem.domain.comm.allreduce(abs(across).max(initial=0), MPI.MAX)
    return problem.scales.reynolds > 0 and largest > CROSSING * problem.scales.moving_speed


def _solve(rough: Discretisation, problem: Problem, solver: Solver) -> Solution | None:
    stokes, state = rough.with_problem(problem), problem.space.zeros()
    problem.constrain(state)
    residual = stokes.residual(state)
    with PetscScope() as scope:
        matrix, target = Linearisation.of(stokes, state), GAIN * stokes.norm(residual)
        update = solver(stokes, scope).solve_once(matrix, residual, target)
    if update is None:
        return None
    state.add(-1, update)
    return rough.solution(state)


def _least_driven_speed(scales: Scales) -> float:
    """A force that the pressure balances drives nothing, but still leaves its round-off."""
    stress = scales.driven_speed * max(scales.driven_speed, scales.viscosity / scales.length)
    return scales.speed_driven_by(LEAST_STRESS * stress)


def _largest_speed(flow: Solution) -> float:
    return largest_size(flow.domain, flow.state.velocity)


def _rounded(ratio: float) -> float:
    """So that the route does not depend on round-off, or on the number of ranks."""
    return 2 ** (round(2 * math.log2(ratio)) / 2)
