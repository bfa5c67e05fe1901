"""A state on a distributed mesh, and its values at points."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.distributed.domain import Domain
from hho_mpi.distributed.hydrostatics import Hydrostatic
from hho_mpi.distributed.seams import sides_at, with_images
from hho_mpi.mesh.curved.sheets import largest_shifts
from hho_mpi.mesh.locate import Locator
from hho_mpi.mesh.reach import within_reach
from hho_mpi.mesh.vectors import norm
from hho_mpi.space.layout import State
from hho_mpi.space.polynomials import evaluate, reconstruct
from hho_mpi.space.space import Space
from partition.blocks import exchange

TOUCHING = 1e-8  # a rank is asked about points this close to its box, relative to its size


@dataclass(frozen=True, eq=False)
class Solution:
    domain: Domain
    space: Space
    state: State  # per unit mass
    density: float = 1.0  # of the pressure in `fields` and at points; 1 within the solver
    hydrostatic: Hydrostatic | None = None  # what the state's pressure leaves out

    def whole(self, state: State) -> State:
        """A state of this run, with all of its pressure."""
        if self.hydrostatic is None:
            return state
        whole = replace(state, cells=state.cells.copy())
        whole.pressure[:] += self.hydrostatic.pressure[:, : self.space.cell_modes]
        return whole

    @cached_property
    def fields(self) -> Floats:
        """(cell, field, higher): the density times p_h, then r_h of each hybrid component."""
        fields = reconstruct(self.space, self.state)
        if self.hydrostatic is not None:
            fields[:, 0] += self.hydrostatic.pressure
        fields[:, 0] *= self.density
        return fields

    @cached_property
    def portable(self) -> tuple[Floats, Floats, Floats]:
        """Each cell's origin, its basis's recurrence, and its `fields` as the solver has them. With
        these, the space's operators are not needed to evaluate it."""
        space = self.space
        origins = np.empty((space.mesh.cell_count, space.dimension))
        recurrences = np.empty((len(origins), space.higher_modes, space.higher_modes))
        for batch in space.batches:
            origins[batch.cells] = batch.origins
            recurrences[batch.cells] = batch.element.basis.recurrence
        return origins, recurrences, reconstruct(space, self.state)

    def make_room(self) -> None:
        """Free the space's operators, before those of a finer one are made."""
        _ = self.portable
        self.space.release()

    @property
    def polynomials(self) -> Floats:
        """The `fields` of the flow: the pressure and the velocity."""
        return self.fields[:, : self.space.layout.flow_fields]

    @cached_property
    def _locator(self) -> Locator:
        return Locator(self.domain.mesh)

    def evaluate(self, points: Floats) -> tuple[Floats, Booleans]:
        """The fields (point, field), averaged over the cells that touch each point, and which
        points have them. One just outside a rounded wall has the fields of the wall there.

        Collective, but each rank brings its own points.
        """
        domain, boxes, count = self.domain, self._boxes(), len(points)
        owners = np.arange(count)
        if domain.statistics.periodic:
            sides = self._gather(points, boxes, partial(sides_at, domain))
            points, owners = with_images(points, sides, domain.periods)
        touching = self._gather(points, boxes, self._touching)
        sums = touching[:count]
        np.add.at(sums, owners[count:], touching[count:])
        left = np.flatnonzero(sums[:, 0] == 0)
        sums[left] = self._gather(points[left], boxes, self._reaching)
        return sums[:, 1:] / np.where(sums[:, :1] > 0, sums[:, :1], 1), sums[:, 0] > 0

    def extend(self, points: Floats) -> Floats:
        """As `evaluate`, but a point outside the mesh gets the means of a cell near it."""
        values, inside = self.evaluate(points)
        outside = np.flatnonzero(~inside)
        if self.domain.comm.allreduce(len(outside)):
            answers = np.array(self._ask(points, [outside] * self.domain.comm.size, self._nearest))
            values[outside] = answers[answers[..., 0].argmin(axis=0), np.arange(len(outside)), 1:]
        return values

    def _boxes(self) -> Floats:
        """(lower and upper, rank, axis): round all that each rank has a value for."""
        domain, points = self.domain, self.domain.mesh.points
        lower, upper = points.min(axis=0, initial=np.inf), points.max(axis=0, initial=-np.inf)
        reach = domain.reaches + largest_shifts(domain.mesh)
        margin = TOUCHING * max((upper - lower).max(), 0) + reach.max(initial=0)
        return np.array(domain.comm.allgather([lower - margin, upper + margin])).swapaxes(0, 1)

    def _gather(self, points: Floats, boxes: Floats, answer: Callable[[Floats], Floats]) -> Floats:
        """The sum of the answers of the ranks whose box holds each point."""
        asked = [
            np.flatnonzero(((low <= points) & (points <= high)).all(axis=1))
            for low, high in zip(*boxes, strict=True)
        ]
        answers = self._ask(points, asked, answer)
        sums = np.zeros((len(points), answers[0].shape[1]))
        for chosen, each in zip(asked, answers, strict=True):
            sums[chosen] += each
        return sums

    def _ask(
        self, points: Floats, asked: list[Integers], answer: Callable[[Floats], Floats]
    ) -> list[Floats]:
        questions = exchange(self.domain.comm, [points[chosen] for chosen in asked])
        answers = answer(np.concatenate(questions))
        ends = np.cumsum([len(question) for question in questions])
        return exchange(self.domain.comm, np.split(answers, ends[:-1]))

    def _reaching(self, points: Floats) -> Floats:
        """As `_touching`, on rounded faces, of which the nearest outweighs the rest."""
        domain = self.domain
        found, faces, feet = within_reach(domain.mesh, domain.reaches, points)
        values = evaluate(self.space, self.fields, domain.mesh.face_cells[faces].max(axis=1), feet)
        distances = norm(feet - points[found]) / domain.statistics.length
        weights = np.maximum(distances, 1e-15) ** -16
        columns = [weights, *(weights * values.T)]
        return np.stack([np.bincount(found, column, len(points)) for column in columns], axis=1)

    def _touching(self, points: Floats) -> Floats:
        """(point, 1 + field): how many of this rank's cells touch it, and their sums."""
        found, cells = self._locator.touching(points)
        values = evaluate(self.space, self.fields, cells, points[found])
        columns = [np.ones(len(found)), *values.T]
        return np.stack([np.bincount(found, column, len(points)) for column in columns], axis=1)

    def _nearest(self, points: Floats) -> Floats:
        """(point, 1 + field): the distance to this rank's nearest cell, and its means."""
        if not self.domain.mesh.cell_count:
            return np.full((len(points), 1 + self.fields.shape[1]), np.inf)
        cells, distances = self._locator.nearest(points)
        return np.column_stack([distances, self.fields[cells, :, 0]])
