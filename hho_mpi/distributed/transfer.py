"""Carrying a solution to another degree or mesh, as a first guess there."""

from dataclasses import replace

import numpy as np
from mpi4py import MPI

from hho_mpi.arrays import Floats
from hho_mpi.distributed.domain import Domain
from hho_mpi.distributed.hydrostatics import Hydrostatic
from hho_mpi.distributed.inheritance import descends, inherit
from hho_mpi.distributed.solution import Solution
from hho_mpi.mesh.cut_locate import in_cut_cells
from hho_mpi.mesh.locate import TOLERANCE
from hho_mpi.space.basis import mode_count
from hho_mpi.space.interpolation import cell_samples, project_samples
from hho_mpi.space.layout import Scalar, State
from hho_mpi.space.polynomials import resized
from hho_mpi.space.products import SampledBasis
from hho_mpi.space.space import Batch, Space

STRAY = 1e-12  # of its weight, for a point of a cut cell's rule that is not in that cell
POINTS_PER_MODE = 8
GOLDEN = (5**0.5 - 1) / 2  # whose multiples are spread as evenly as can be


def transfer(
    source: Solution, domain: Domain, space: Space, hydrostatic: Hydrostatic | None = None
) -> State:
    """The `source` as a state whose pressure leaves out the `hydrostatic` one. Collective."""
    if descends(domain, space, source):
        return _state_of(inherit(source, domain, space), domain, space)
    dynamic = replace(source, density=1.0, hydrostatic=None)
    state = _carry(_with_scalars(dynamic, space.layout.scalars), domain, space)
    if hydrostatic is not None and source.hydrostatic is None:
        state.pressure[:] -= hydrostatic.pressure[:, : space.cell_modes]
    return state


def _with_scalars(source: Solution, scalars: tuple[Scalar, ...]) -> Solution:
    """Those that it lacks start from zero."""
    if source.space.layout.scalars == scalars:
        return source
    space = source.domain.space(source.space.degrees, scalars)
    state, known = space.zeros(), source.state.cell_fields() | source.state.face_fields()
    for name, values in (state.cell_fields() | state.face_fields()).items():
        values[:] = known.get(name, 0)
    return replace(source, space=space, state=state)


def _carry(source: Solution, domain: Domain, space: Space) -> State:
    """Project p_h and r_h u_h on the cells, and average their traces on the faces.

    On the source's own mesh, the velocity modes that it has are kept as they are.
    """
    if source.space is space:
        return source.state.copy()
    same_mesh = _have_same_mesh_and_partition(source.domain, domain)
    if same_mesh:
        polynomials = resized(source.fields, space.higher_modes)
    else:
        polynomials = _project(source, space)
    state = _state_of(polynomials, domain, space)
    if same_mesh:
        state.cells[..., : source.space.cell_modes] = source.state.cells[..., : space.cell_modes]
        state.faces[..., : source.space.face_modes] = source.state.faces[..., : space.face_modes]
    return state


def _have_same_mesh_and_partition(first: Domain, second: Domain) -> bool:
    """A coarse grid that comes from a checkpoint is a copy of the route's own. Collective."""

    def arrays(domain: Domain) -> tuple[Floats, ...]:
        mesh = domain.mesh
        numbering = (mesh.face_vertices.values, mesh.cell_faces.values)
        return domain.cell_ids, domain.halo.ids, mesh.points, *numbering

    same_here = all(map(np.array_equal, arrays(first), arrays(second)))
    return first.comm.allreduce(same_here, MPI.LAND)


def _project(source: Solution, space: Space) -> Floats:
    degree = min(source.space.degrees.higher, space.degrees.higher)
    modes = mode_count(degree, space.dimension)
    samples = [_thinned(space, *each) for each in cell_samples(space, 2 * degree)]
    points = [np.empty((0, space.dimension))]
    points += [where.reshape(-1, space.dimension) for _, where, _ in samples]
    ends = np.cumsum([len(where) for where in points])
    values = np.split(source.extend(np.concatenate(points)), ends)[1:-1]
    result = np.zeros((space.mesh.cell_count, 1 + space.layout.components, space.higher_modes))
    for (batch, where, basis), value in zip(samples, values, strict=True):
        fields = value.reshape(*where.shape[:2], -1).swapaxes(1, 2)
        result[batch.cells, :, :modes] = project_samples(batch, basis, fields, modes)
    return result


def _thinned(
    space: Space, batch: Batch, points: Floats, basis: SampledBasis
) -> tuple[Batch, Floats, SampledBasis]:
    """A cut cell's rule has far more points (cell, point, axis) than a fit needs, and some of them
    are in a body or beyond a thin one. Its own are drawn, each as likely as it is heavy."""
    if not space.mesh.cut_cells[batch.cells[0]]:
        return batch, points, basis
    cells, count = np.repeat(batch.cells, points.shape[1]), points.shape[1]
    margins = TOLERANCE * np.cbrt(space.cell_geometry.volumes)
    is_own = in_cut_cells(space.mesh, cells, points.reshape(-1, 3), margins).reshape(-1, count)
    weights = basis.weights * np.where(is_own, 1, STRAY)
    priorities = weights / (GOLDEN * np.arange(1, count + 1) % 1)
    kept = np.argsort(-priorities, axis=1)[:, : POINTS_PER_MODE * space.higher_modes]
    least = np.take_along_axis(priorities, kept[:, -1:], axis=1)
    weights = np.maximum(np.take_along_axis(weights, kept, axis=1), least)
    values = np.take_along_axis(basis.values, kept[:, None], axis=2)
    return batch, np.take_along_axis(points, kept[..., None], axis=1), SampledBasis(values, weights)


def _state_of(polynomials: Floats, domain: Domain, space: Space) -> State:
    traces = [
        polynomials[batch.cells, None, 1:] @ batch.element.higher_trace.swapaxes(2, 3)
        for batch in space.batches
    ]
    sums = space.sum_on_faces(traces, (space.layout.components, space.face_modes))
    sides = (domain.mesh.face_cells >= 0).sum(axis=1)
    domain.halo.add(sums)
    domain.halo.add(sides)
    return State(resized(polynomials, space.cell_modes), sums / sides[:, None, None], space.layout)
