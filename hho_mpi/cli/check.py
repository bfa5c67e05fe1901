"""`check`: describe a case without solving it."""

from __future__ import annotations

import math
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

import numpy as np
from mpi4py import MPI

from hho_mpi.accuracy.main_figures import chosen_figures
from hho_mpi.case.model import Case, Geometry
from hho_mpi.case.timeline import ALMOST
from hho_mpi.cli.common import read_case, say
from hho_mpi.cli.mesh_lines import mesh_lines
from hho_mpi.cli.report import counted, reference_reynolds
from hho_mpi.distributed.discretisation import Discretisation, discretise
from hho_mpi.distributed.domain import Domain, WholeMesh, distribute, read_mesh
from hho_mpi.errors import InputError
from hho_mpi.linear.face_system import system_size
from hho_mpi.linear.plan import Plan, fewest_ranks
from hho_mpi.report.notes import data_notes
from hho_mpi.runtime.memory import available_bytes
from hho_mpi.scheme.term import scalars_of
from hho_mpi.simulation import check_against
from hho_mpi.solver import route
from hho_mpi.solver.budget import Budget
from hho_mpi.solver.time.budget import unsteady_plans
from hho_mpi.solver.time.problem import UnsteadyProblem
from hho_mpi.space.degrees import Degrees

if TYPE_CHECKING:
    from hho_mpi.mesh.grid.grading import Grading
    from hho_mpi.mesh.surface.surface import Surface

ALL_WALLS = 'boundary={surface = {on = "rest", type = "wall"}}'
ANY_FLUID = "flow={viscosity = 1}"


def command(arguments: Namespace, comm: MPI.Comm) -> int:
    """A geometry is listed whatever is wrong with its boundaries, whose names the list gives."""
    ranks, memory = arguments.ranks or comm.size, available_bytes(comm)
    try:
        case = read_case(arguments, comm)
    except InputError as error:
        if (walled := _walled_geometry(arguments, comm)) is not None:
            with _also_told(error, comm):
                _guess(walled, _listed(walled, comm), comm, ranks, memory)
        raise
    gridded = _listed(case, comm)
    try:
        _describe(case, gridded, comm, ranks, memory)
    except InputError as error:
        if (walled := _walled_geometry(arguments, comm)) is not None:
            with _also_told(error, comm):
                _guess(walled, gridded, comm, ranks, memory)
        raise
    return 0


@contextmanager
def _also_told(first: InputError, comm: MPI.Comm) -> Iterator[None]:
    """A second fault is shown, and the `first` then ends the command."""
    try:
        yield
    except InputError as second:
        if str(second) != str(first):
            say(comm, f"also: {second}")


def _walled_geometry(arguments: Namespace, comm: MPI.Comm) -> Case | None:
    """The case with walls for all its boundaries, if it has a geometry and can then be read."""
    for settings in ([ALL_WALLS], [ALL_WALLS, ANY_FLUID]):
        with suppress(InputError):
            case = read_case(Namespace(case=arguments.case, set=[*arguments.set, *settings]), comm)
            return case if isinstance(case.mesh, Geometry) else None
    return None


def _listed(case: Case, comm: MPI.Comm) -> tuple[Surface, Grading] | None:
    if not isinstance(case.mesh, Geometry):
        return None
    from hho_mpi.cli.surface_check import list_surface  # slow to import

    return list_surface(case, case.mesh, comm)


def _describe(
    case: Case, gridded: tuple[Surface, Grading] | None, comm: MPI.Comm, ranks: int, memory: float
) -> None:
    whole = read_mesh(case, comm, gridded)
    check_against(case, whole, comm)
    domain = distribute(whole, comm)
    if whole is not None:
        told = [note for part in gridded or () for note in part.notes]
        say(comm, *mesh_lines(case, whole, domain.statistics, told))
    lowest = _lowest(case, domain)
    size = system_size(lowest, case.scheme.degree)
    accuracy = list(_accuracy_lines(case, lowest, size["global"]))
    if whole is not None:
        goal, (first, peak) = route.goals(case)[0], _plans(case, lowest, ranks, memory)
        say(
            comm,
            *(f"note: {note}" for note in data_notes(lowest)),
            reference_reynolds(case) or _domain_reynolds(lowest),
            f"method: {goal.method}, with cells of degree {goal.degrees(domain.statistics).cell}"
            + ("" if case.scheme.method or case.time else "; enriched if that stalls"),
            *_time_lines(case),
            f"unknowns: {size['global']} at degree {case.scheme.degree}, "
            f"with {size['nonzeros']} non-zeros",
            *accuracy,
            _partition_line(whole, ranks),
            f"linear solver: {first.name}",
            *_memory_lines(peak, ranks, memory),
        )


def _guess(
    walled: Case, gridded: tuple[Surface, Grading] | None, comm: MPI.Comm, ranks: int, memory: float
) -> None:
    """The size of a case whose boundaries are not known yet. Openings will add a few unknowns."""
    domain = distribute(read_mesh(walled, comm, gridded), comm)
    say(comm, f"if every boundary were a wall: {counted(domain.statistics.cells, 'cell')}")
    lowest = _lowest(walled, domain)
    size, peak = system_size(lowest, walled.scheme.degree), _plans(walled, lowest, ranks, memory)[1]
    say(
        comm,
        f"  unknowns: {size['global']} at degree {walled.scheme.degree}",
        f"  {next(_memory_lines(peak, ranks, memory))}",
    )


def _lowest(case: Case, domain: Domain) -> Discretisation:
    """At degree 0, which checks the data at little cost."""
    space = domain.space(Degrees(0, 0), scalars_of(case))
    if case.time is None:
        return discretise(case, domain, space)
    return UnsteadyProblem.of(case, domain, space).discretisation


def _plans(case: Case, lowest: Discretisation, ranks: int, memory: float) -> tuple[Plan, Plan]:
    """The one that is tried first, and the one that takes the most memory."""
    mesh, scales = lowest.domain.statistics, lowest.scales
    if case.time is not None:
        return (first := unsteady_plans(case, mesh, ranks, memory)[0]), first
    budget = Budget(case, mesh, ranks, memory)
    peak = budget.largest(route.plan(case, mesh, scales.reynolds, scales.is_driven))
    return budget.plans(route.goals(case)[0])[0], peak


def _accuracy_lines(case: Case, lowest: Discretisation, unknowns: int) -> Iterator[str]:
    """Collective."""
    if case.time is not None:
        return
    names, accuracy = [figure.name for figure in chosen_figures(case, lowest)], case.accuracy
    yield f"error bars: {', '.join(names) or 'none'}"
    if accuracy.tolerance is not None:
        yield f"  the run refines until they are within {accuracy.tolerance} of their figures"
    if accuracy.max_unknowns is not None and accuracy.max_unknowns < unknowns:
        yield (
            f"note: accuracy.max_unknowns = {accuracy.max_unknowns} is below the {unknowns} "
            "unknowns of this mesh, so a run will solve it and refine no further"
        )


def _time_lines(case: Case) -> Iterator[str]:
    if (time := case.time) is None:
        return
    steps = f"steps that adapt to a tolerance of {time.tolerance:.3g}"
    if time.step is not None:
        count = max(math.ceil(time.duration / time.step - ALMOST), 1)
        steps = f"{counted(count, 'step')} of {time.step:.6g}"
    start = f"from {time.start:.6g} " if time.start else ""
    yield f"time: {start}to {time.end:.6g}, in {steps}"
    if case.output.every is not None and case.output.fields != "none":
        yield f"  {counted(time.ticks_reached(time.end, case.output.every) + 1, 'frame')}"


def _domain_reynolds(problem: Discretisation) -> str:
    scales, limit = problem.scales, ", or at most its extent" * problem.domain.statistics.periodic
    return (
        f"the domain's Reynolds number: {scales.reynolds:.4g}, with speed {scales.speed:.4g} "
        f"and length {scales.length:.4g}, which is {2 * problem.space.dimension} times its volume "
        f"over its boundary area{limit}. [reference] sets your own scales"
    )


def _memory_lines(plan: Plan, ranks: int, memory: float) -> Iterator[str]:
    yield (
        f"memory estimate: {plan.memory / 1e6:.0f} MB in all, {plan.memory / ranks / 1e6:.0f} MB "
        f"a rank; {memory / 1e6:.0f} MB is available here"
        + (", which is too little" if plan.memory > memory else "")
    )
    yield from (f"  {name}: {size / 1e6:.0f} MB" for name, size in plan.footprint.items() if size)
    if ranks < (fewest := fewest_ranks(plan)):
        yield f"note: with this PETSc's 32-bit indices, the matrix needs at least {fewest} ranks"


def _partition_line(whole: WholeMesh, ranks: int) -> str:
    cell_ranks, sides = whole.cell_ranks(ranks), whole.mesh.joined_cells
    cells = np.bincount(cell_ranks, minlength=ranks)
    work = np.bincount(cell_ranks, whole.cell_weights, ranks)
    shared = (sides.min(axis=1) >= 0) & (cell_ranks[sides[:, 0]] != cell_ranks[sides[:, 1]])
    return (
        f"partition: {counted(ranks, 'rank')} with {cells.min()} to {cells.max()} cells, "
        f"balance {work.max() / work.mean():.3f} (most work over mean), "
        f"{shared.mean():.1%} of faces shared"
    )
