"""`check`: describe a case without solving it."""

import math
from argparse import Namespace
from collections.abc import Iterator

import numpy as np
from mpi4py import MPI

from hho_mpi.arrays import Floats, Integers
from hho_mpi.case.model import Case
from hho_mpi.case.timeline import ALMOST
from hho_mpi.cli.common import read_case, say
from hho_mpi.cli.report import counted, reference_reynolds
from hho_mpi.distributed.discretisation import Discretisation, discretise
from hho_mpi.distributed.domain import WholeMesh, distribute
from hho_mpi.distributed.statistics import MeshStatistics
from hho_mpi.linear.face_system import system_size
from hho_mpi.linear.plan import Plan, fewest_ranks
from hho_mpi.mesh import quality
from hho_mpi.mesh.cell_tags import Label
from hho_mpi.mesh.curved.measures import true_geometry
from hho_mpi.mesh.faults import coordinates
from hho_mpi.mesh.geometry import FaceGeometry
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.report.notes import data_notes
from hho_mpi.runtime.memory import available_bytes
from hho_mpi.scheme.term import scalars_of
from hho_mpi.simulation import read_and_check
from hho_mpi.solver import route
from hho_mpi.solver.budget import Budget
from hho_mpi.solver.time.budget import unsteady_plans
from hho_mpi.solver.time.problem import UnsteadyProblem
from hho_mpi.space.degrees import Degrees


def command(arguments: Namespace, comm: MPI.Comm) -> int:
    case, ranks = read_case(arguments, comm), arguments.ranks or comm.size
    memory = available_bytes(comm)
    whole = read_and_check(case, comm)
    domain = distribute(whole, comm)
    if whole is not None:
        say(comm, *_mesh_lines(case, whole, domain.statistics))
    space = domain.space(Degrees(0, 0), scalars_of(case))  # checks the data, at little cost
    if case.time is None:
        lowest = discretise(case, domain, space)
    else:
        lowest = UnsteadyProblem.of(case, domain, space).discretisation
    size = system_size(lowest, case.scheme.degree)
    if whole is not None:
        mesh, goal = domain.statistics, route.goals(case)[0]
        if case.time is None:
            budget = Budget(case, mesh, ranks, memory)
            first = budget.plans(goal)[0]
            peak = budget.largest(
                route.plan(case, mesh, lowest.scales.reynolds, lowest.scales.is_driven)
            )
        else:
            first = peak = unsteady_plans(case, mesh, ranks, memory)[0]
        say(
            comm,
            *(f"note: {note}" for note in data_notes(lowest)),
            reference_reynolds(case) or _domain_reynolds(lowest),
            f"method: {goal.method}, with cells of degree {goal.degrees(mesh).cell}"
            + ("" if case.scheme.method or case.time else "; enriched if that stalls"),
            *_time_lines(case),
            f"unknowns: {size['global']} at degree {case.scheme.degree}, "
            f"with {size['nonzeros']} non-zeros",
            _partition_line(whole, ranks),
            f"linear solver: {first.name}",
            *_memory_lines(peak, ranks, memory),
        )
    return 0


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


def _mesh_lines(case: Case, whole: WholeMesh, statistics: MeshStatistics) -> Iterator[str]:
    mesh, geometry = whole.mesh, true_geometry(whole.mesh)[0]
    yield (
        f"mesh: {statistics.dimension}D, {statistics.cells} cells, {statistics.faces} faces, "
        f"volume {statistics.volume:.10g}, boundary area {statistics.boundary_area:.10g}"
        + " without the periodic sides"
        * statistics.periodic
    )
    yield from (f"  {line}" for line in quality.describe(mesh))
    sources = ", ".join(f"{count} {source}" for source, count in mesh.curved_by)
    yield f"  curved faces: {mesh.curved_faces.sum()}" + f" ({sources})" * bool(sources)
    yield from (f"  note: {note}" for note in mesh.notes)
    yield "tags:" if mesh.tags else "tags: none"
    for tag in mesh.tags:
        yield f"  {_label(tag)}: {_faces(mesh, geometry, tag.faces)}"
    yield from _cell_lines(case, [mesh] if whole.solids is None else [mesh, whole.solids])
    yield "boundaries:"
    for index, boundary in enumerate(case.boundaries):
        faces = np.flatnonzero(whole.face_boundaries == index)
        yield f"  {boundary.name} ({boundary.type}): {_faces(mesh, geometry, faces)}"
        if boundary.is_periodic:
            period = whole.periods[index]
            shown = coordinates(period * (abs(period) > 1e-10 * abs(period).max()))
            yield f"    its second side is its first, moved by {shown}"


def _cell_lines(case: Case, parts: list[Mesh]) -> Iterator[str]:
    """The tags of cells and the regions, over the fluid and the solids."""
    tags = parts[0].cell_tags
    for title, names, tables in (
        ("tags of cells", map(_label, tags.labels if tags else ()), [p.cell_tags for p in parts]),
        ("regions", (f"{r.name} ({r.type})" for r in case.regions), [p.regions for p in parts]),
    ):
        if sets := [table.sets() for table in tables if table is not None]:
            yield f"{title}:"
            for name, *cells in zip(names, *sets, strict=True):
                yield f"  {name}: {_cells(parts, cells)}"


def _label(tag: Label) -> str:
    has_both = tag.name is not None and tag.number is not None
    return tag.label + f" ({tag.number})" * has_both


def _cells(parts: list[Mesh], cells: list[Integers]) -> str:
    if not (count := sum(map(len, cells))):
        return "no cells"
    corners = np.vstack([part.corners_of(own) for part, own in zip(parts, cells, strict=True)])
    return f"{counted(count, 'cell')}, extent {_extent(corners)}"


def _faces(mesh: Mesh, geometry: FaceGeometry, faces: Integers) -> str:
    if not len(faces):
        return "no faces"
    points = mesh.points[mesh.face_vertices.take(faces).values]
    return f"{len(faces)} faces, area {geometry.areas[faces].sum():.10g}, extent {_extent(points)}"


def _extent(points: Floats) -> str:
    return " x ".join(f"[{axis.min():.6g}, {axis.max():.6g}]" for axis in points.T)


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
