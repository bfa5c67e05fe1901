"""The adjoint problem of each figure, per unit mass.

A figure that is read from the flux on a wall is the residual there, tested with some velocity. Its
adjoint takes that velocity on the wall. Any other figure's derivative is its adjoint's load.
"""

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.case.accuracy import Figure
from hho_mpi.case.model import Case
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.figures.sampler import Sampler
from hho_mpi.linear.condensation import Load
from hho_mpi.mesh.curved.ridges import outward_signs
from hho_mpi.mesh.vectors import cross
from hho_mpi.runtime.local_work import local_work
from hho_mpi.space.interpolation import project_on_faces
from hho_mpi.space.layout import State
from hho_mpi.space.space import Space


def adjoint_load(case: Case, problem: Discretisation, state: State, figure: Figure) -> Load:
    """Collective."""
    domain, space = problem.domain, problem.space
    load = Load(space.zeros(), np.zeros_like(state.faces))
    if figure.point is not None:
        point = case.probes[figure.owner].points[figure.point]
        weights = Sampler(domain, space, point[None]).weights()
    area = domain.comm.allreduce(domain.faces.areas[domain.face_boundaries == figure.owner].sum())
    tested = space.zeros()
    with local_work(domain.comm):
        if figure.point is not None:
            _add_point(space, weights, figure.axis, load.residual)
        elif figure.kind == "kinetic_energy":
            shares = domain.cells.volumes / domain.statistics.volume
            load.residual.velocity[:] = shares[:, None, None] * state.velocity
        elif figure.kind == "dissipation":
            factor = 2 * case.flow.viscosity / domain.statistics.volume
            forms = [
                factor * b.operators.viscous_moments(b.local_velocity(state)) for b in space.batches
            ]
            _add_forms(space, forms, load.residual)
        else:
            _add_boundary(case, problem, figure, area or 1.0, load, tested)
    domain.halo.add(load.residual.faces)
    if (links := problem.links) is not None:  # a traction that the flow sets is in error with it
        for amount, gauge in zip(links.transposed().gauge(domain, tested), links.rows, strict=True):
            load.residual.add(amount, gauge)
    problem.problem.drop_constrained(load.residual.faces)
    return load


def _add_boundary(
    case: Case, problem: Discretisation, figure: Figure, area: float, load: Load, tested: State
) -> None:
    """It sets `tested` to the velocity that a flux is tested with."""
    domain, space, conditions = problem.domain, problem.space, problem.problem.conditions
    is_ours = domain.face_boundaries == figure.owner
    faces = np.flatnonzero(is_ours & (domain.periodic_sides >= 0))
    tests, velocity = _tests(case, space, figure, faces, area), space.layout.velocity
    areas = domain.faces.areas[faces, None, None]
    if figure.kind == "flow_rate":
        signs = np.where(domain.periodic_sides[faces] > 0, -1, 1)  # what enters by a periodic side
        load.residual.faces[faces, velocity] = signs[:, None, None] * areas * tests
        return
    tested.faces[faces, velocity] = tests
    held = conditions.take(faces).project(tests)
    load.known[faces, velocity] = held
    # Where the traction is given, only the viscous stress that it leaves out can be in error.
    load.residual.faces[faces, velocity] = (
        case.flow.viscosity / problem.scales.length * areas * (tests - held)
    )


def _tests(case: Case, space: Space, figure: Figure, faces: Integers, area: float) -> Floats:
    """(face, component, face mode): the velocity that the flux is tested with."""
    if figure.kind in ("flow_rate", "mean_pressure"):
        normals = outward_signs(space.mesh, faces)[:, None, None] * space.mean_normals[faces]
        return normals if figure.kind == "flow_rate" else normals / area
    if figure.kind == "force":
        tests = np.zeros((len(faces), space.dimension, space.face_modes))
        tests[:, figure.axis, 0] = 1
        return tests
    centre = np.array(case.reference.centre or 0.0)

    def rotation(points: Floats) -> Floats:
        arms = points - centre
        return (
            arms[..., ::-1] * [-1, 1]
            if figure.axis is None
            else cross(np.eye(3)[figure.axis], arms)
        )

    return project_on_faces(space, rotation, faces)


def _add_point(space: Space, weights: Floats, axis: int | None, load: State) -> None:
    """From the `weights` (cell, higher) of the polynomials' modes."""
    if axis is None:
        load.pressure[:] = weights[:, : space.cell_modes]
        return
    forms = []
    for batch in space.batches:
        form = np.zeros((len(batch.cells), space.dimension, batch.element.unknown_count))
        if weights[batch.cells].any():
            form[:, axis] = (weights[batch.cells, None] @ batch.operators.velocity)[:, 0]
        projection = batch.operators.projection
        forms.append(form if projection is None else projection.compose(form))
    _add_forms(space, forms, load)


def _add_forms(space: Space, forms: list[Floats], load: State) -> None:
    """From each batch's linear form (cell, component, unknown) on the velocity."""
    for batch, form in zip(space.batches, forms, strict=True):
        load.velocity[batch.cells] = form[..., : space.cell_modes]
    on_faces = [b.element.on_faces(form) for b, form in zip(space.batches, forms, strict=True)]
    load.face_velocity[:] = space.sum_on_faces(on_faces, load.face_velocity.shape[1:])
