"""The Stokes flow of a problem's data, which tells how fast the fluid moves away from the boundary.

A nozzle's throat is far faster than its inlet, and a long pipe far slower than its pressure drop
suggests. One rough linear solve at low degree shows either.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from mpi4py import MPI

from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.distributed.solution import Solution
from hho_mpi.linear.linear_step import LinearStep
from hho_mpi.runtime.petsc_scope import PetscScope
from hho_mpi.scheme.problem import Problem
from hho_mpi.space.space import State

GAIN = 1e-5  # of the residual, in that solve
NOTABLE = 2  # a speed within this factor of the data's leaves that as the scale
CROSSING = 1e-2  # of the boundary's speed: with less across it, a lid or a belt moves the fluid

Solver = Callable[[Discretisation, PetscScope], LinearStep]


@dataclass(frozen=True)
class Survey:
    speeds: tuple[float, float]  # as `Discretisation.speeds`
    start: Solution | None = None  # the Stokes flow, if rest is a poor guess


def needs_survey(target: Discretisation) -> bool:
    """Collective."""
    return target.speeds[1] > 0 or _has_through_flow(target)


def survey(target: Discretisation, rough: Discretisation, solver: Solver) -> Survey:
    """The speeds of the `target`, from the same data on the space of `rough`. Collective."""
    (moving, driven), problem, start = target.speeds, rough.problem, None
    conditions = problem.conditions
    if _has_through_flow(target):
        unforced = replace(conditions, traction=0 * conditions.traction)
        flow = _solve(rough, replace(problem, conditions=unforced, force=0 * problem.force), solver)
        if flow is not None and (speed := _largest_speed(flow)) > NOTABLE * moving:
            moving, start = moving * _rounded(speed / moving), flow
    if driven > moving:
        still = replace(conditions, velocity=0 * conditions.velocity)
        flow = _solve(rough, replace(problem, conditions=still), solver)
        if flow is not None and 0 < NOTABLE * (speed := _largest_speed(flow)) < driven:
            driven *= _rounded(speed / driven)
    return Survey((moving, driven), start if moving >= driven else None)


def _has_through_flow(problem: Discretisation) -> bool:
    across = (problem.problem.conditions.velocity * problem.space.mean_normals).sum(axis=(1, 2))
    largest = problem.domain.comm.allreduce(abs(across).max(initial=0), MPI.MAX)
    return problem.reynolds > 0 and largest > CROSSING * problem.speeds[0]


def _solve(rough: Discretisation, problem: Problem, solver: Solver) -> Solution | None:
    problem = replace(problem, equations=replace(problem.equations, convective=False))
    stokes, state = replace(rough, problem=problem), problem.space.zeros()
    problem.constrain(state)
    residual = stokes.residual(state)
    with PetscScope() as scope:
        update = solver(stokes, scope).solve(state, 0, residual, GAIN * stokes.norm(residual))
    if update is None:
        return None
    return rough.solution(State(state.cells - update.cells, state.faces - update.faces))


def _largest_speed(flow: Solution) -> float:
    """Of the cells' root mean squares."""
    largest = np.linalg.norm(flow.state.velocity, axis=(1, 2)).max(initial=0)
    return float(flow.domain.comm.allreduce(largest, MPI.MAX))


def _rounded(ratio: float) -> float:
    """So that the route does not depend on round-off, or on the number of ranks."""
    return 2 ** (round(2 * math.log2(ratio)) / 2)
