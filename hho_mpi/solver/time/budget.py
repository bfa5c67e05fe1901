"""The linear solvers of an unsteady run, whose factors serve many steps, and its memory."""

from dataclasses import replace

from hho_mpi.case.model import Case
from hho_mpi.distributed.statistics import MeshStatistics
from hho_mpi.linear import plan
from hho_mpi.linear.footprint import NUMBER, SINGLE, operator_bytes
from hho_mpi.linear.plan import MARGIN, STEP_OVERHEAD, Plan
from hho_mpi.linear.rough_operator import is_factorised
from hho_mpi.solver.route import goals
from hho_mpi.solver.time.anderson import DEPTH
from hho_mpi.solver.time.levels import KEPT
from hho_mpi.space.basis import mode_count
from hho_mpi.space.degrees import Degrees
from hho_mpi.space.interpolation import DATA_MARGIN
from hho_mpi.space.layout import Layout

SOLVES_A_FACTORISATION = 50  # typical
SHARE_OF_ITERATIONS = 0.5  # that one loose solve takes, of those of a steady Newton step
RESIDUAL = 0.2  # its cost with the cells' substitutions, over that of their Jacobians


def unsteady_plans(case: Case, mesh: MeshStatistics, ranks: int, memory: float) -> list[Plan]:
    """The quickest that fits, and then the stronger ones."""
    layout, linear = goals(case)[0].layout(case, mesh), case.solver.linear
    degrees, more = layout.degrees, _footprint(case, mesh, layout, ranks)
    steady = plan.plans(mesh, layout, linear, ranks, memory - MARGIN * sum(more.values()))
    plans = [replace(each, keeps=False, footprint={**each.footprint, **more}) for each in steady]
    times = [
        _solve_time(each, degrees) + each.factorisation / SOLVES_A_FACTORISATION for each in plans
    ]
    return plans if linear == "multilevel" else plans[times.index(min(times)) :]


def jacobian_cost(chosen: Plan, degrees: Degrees) -> float:
    """In iterations. Predicted costs, unlike times, are repeatable."""
    renewal = STEP_OVERHEAD + chosen.local + chosen.factorisation
    return renewal / (_solve_time(chosen, degrees) + RESIDUAL * chosen.local)


def _solve_time(chosen: Plan, degrees: Degrees) -> float:
    if chosen.choice.direct or is_factorised(chosen.choice, degrees.face):
        return chosen.iteration
    return SHARE_OF_ITERATIONS * (chosen.step - chosen.factorisation / 2)


def _footprint(case: Case, mesh: MeshStatistics, layout: Layout, ranks: int) -> dict[str, float]:
    """Bytes, besides or in place of a steady run's."""
    degrees, inner, block = layout.degrees, layout.cell_unknowns, layout.face_unknowns
    interiors = sum(kind.count * inner * (inner + 2 * kind.faces * block) for kind in mesh.kinds)
    states = 2 * KEPT + 2 * DEPTH  # the levels, their copy in a checkpoint, and the iterates
    outer_share = min(mesh.boundary_faces / mesh.cells, 1)
    return {
        "cell interiors": SINGLE * interiors,
        "earlier states": NUMBER * states * (inner * mesh.cells + block * mesh.faces),
        "boundary cells": outer_share * operator_bytes(mesh, degrees, ranks),
        "force's rule": NUMBER * _force_rule(case, mesh, degrees, ranks),
    }


def _force_rule(case: Case, mesh: MeshStatistics, degrees: Degrees, ranks: int) -> float:
    """The numbers kept for a force that varies in both space and time."""
    components = case.flow.force.components if case.flow.force else ()
    if not any(each.varies_in_time and each.varies_in_space for each in components):
        return 0
    d, degree = mesh.dimension, degrees.face + degrees.cell + DATA_MARGIN
    values = mode_count(degrees.higher, d) + 1
    return sum(
        kind.patches
        * kind.bending.gauss_count(degree, d) ** d
        * (d * kind.count + values * min(kind.unshared, kind.shapes * ranks))
        for kind in mesh.kinds
    )
