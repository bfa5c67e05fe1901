"""The figures of a converged flow with their bars."""

import numpy as np

from hho_mpi.accuracy.estimate import Bar
from hho_mpi.accuracy.readings import Readings
from hho_mpi.arrays import Floats
from hho_mpi.case.model import Case
from hho_mpi.distributed.assessment import Assessment, Bounded, Round
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.distributed.solution import Solution
from hho_mpi.figures.loads import boundary_loads
from hho_mpi.linear.face_system import system_size
from hho_mpi.space.basis import exponents


def assess(
    case: Case,
    problem: Discretisation,
    solution: Solution,
    bars: list[Bar],
    before: tuple[Round, ...],
) -> Assessment:
    """The `solution` has the true pressure. Collective."""
    boundaries, degree = boundary_loads(case, problem, solution), solution.space.degrees.face
    readings, figures = Readings(case, problem, solution, list(boundaries.values())), {}
    indicator, magnitudes = np.zeros(solution.domain.mesh.cell_count), {}
    for bar in bars:
        reading = readings.of(bar.figure)
        error = bar.discretisation + bar.solver + reading.round_off
        figures[bar.figure.name] = Bounded(reading.value, error, reading.size)
        magnitudes[bar.figure.name] = reading.magnitude
        indicator = np.maximum(indicator, bar.parts / (reading.size or 1))
    unknowns = system_size(problem, degree)["global"]
    own, tolerance = (
        Round(degree, solution.domain.statistics.cells, unknowns, figures),
        case.accuracy.tolerance,
    )
    met = None if tolerance is None else all(each.is_within(tolerance) for each in figures.values())
    return Assessment((*before, own), indicator, met, boundaries, readings.level, magnitudes)


def decays(solution: Solution) -> Floats:
    """(cell,): the velocity's energy in its highest degree over that in the one before, as a mean
    over the last two such steps."""
    space = solution.space
    orders, top = exponents(space.degrees.higher, space.dimension).sum(axis=1), space.degrees.higher
    energies = (solution.polynomials[:, 1:] ** 2).sum(axis=1)
    steps = min(top - 1, 2) or 1
    highest, lower = (energies[:, orders == order].sum(axis=1) for order in (top, top - steps))
    return (highest / np.maximum(lower, np.finfo(float).tiny)) ** (1 / steps)
