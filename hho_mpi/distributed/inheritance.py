"""Carrying polynomials to a refined mesh, each cell's from its parent, with no point located."""

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.distributed.domain import Domain
from hho_mpi.distributed.solution import Solution
from hho_mpi.runtime.local_work import local_work
from hho_mpi.space.basis import Basis
from hho_mpi.space.cut_cells import CutCells
from hho_mpi.space.interpolation import project_samples
from hho_mpi.space.products import SampledBasis
from hho_mpi.space.space import Space
from partition.blocks import exchange, from_root


def descends(domain: Domain, space: Space, source: Solution) -> bool:
    """Whether these are the next round's: on a refined mesh, or of another degree. Collective."""
    ours, theirs, answer = domain.whole, source.domain.whole, False
    if ours is not None and theirs is not None and domain is not source.domain:
        answer = ours is theirs and space.degrees != source.space.degrees
        answer |= ours.descent is not None and ours.descent.ancestor() is theirs.mesh
    return domain.comm.bcast(answer)


def inherit(source: Solution, domain: Domain, space: Space) -> Floats:
    """(cell, field, higher): the `portable` fields of a source that the domain `descends` from.
    Collective."""

    def parents_of(cells: slice) -> Integers:
        whole = domain.whole
        assert whole is not None
        if whole is source.domain.whole or whole.descent is None:
            return np.arange(whole.mesh.cell_count)[cells]
        return whole.descent.parents[cells]

    parents = from_root(domain.comm, parents_of, domain.cell_ids, domain.statistics.cells)
    wanted, rows = np.unique(parents, return_inverse=True)
    origins, recurrences, fields = _fetch(source, wanted)
    degree, modes = source.space.degrees.higher, min(source.space.higher_modes, space.higher_modes)
    result = np.zeros((space.mesh.cell_count, fields.shape[1], space.higher_modes))
    with local_work(domain.comm):
        for batch in space.batches:
            patches, own = batch.element.patches, rows[batch.cells]
            rule = (patches.fitted_rule if isinstance(patches, CutCells) else patches.rule)(
                2 * degree
            )
            points = rule.points + (batch.origins - origins[own])[..., None]
            samples = fields[own] @ Basis(degree, recurrences[own])(points)
            basis = SampledBasis(batch.element.basis(rule.points)[:, :modes], rule.weights)
            result[batch.cells, :, :modes] = project_samples(batch, basis, samples, modes)
    return result


def _fetch(source: Solution, wanted: Integers) -> list[Floats]:
    """The origins, the bases' recurrences and the fields of some cells, whose ids rise."""
    domain = source.domain
    arrays, questions = (domain.cell_ids, *source.portable), domain.comm.allgather(wanted)
    held = [np.isin(domain.cell_ids, question) for question in questions]
    answers = exchange(domain.comm, [[array[chosen] for array in arrays] for chosen in held])
    ids, *columns = map(np.concatenate, zip(*answers, strict=True))
    return [column[np.argsort(ids)] for column in columns]
