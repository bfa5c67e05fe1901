"""How far the reconstructed velocities are from continuous, as a bilinear form:

    g_T(u, z) = sum_F (h_F |T| / |F|)^(-1/2) int_F gap(u) . gap(z).

The gap of v is half the jump of r_T v between two cells, and r_T v - v_F on the boundary. It has
the degrees above k, which the scheme's own jumps miss, and which rule at a corner.
"""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.space.basis import mode_count
from hho_mpi.space.element import Element
from hho_mpi.space.face_rules import face_rule
from hho_mpi.space.grouping import cell_faces
from hho_mpi.space.space import Batch

UNIFORM = 1e-6  # the most that a uniform velocity varies over a face, relative to itself


@dataclass
class Gaps:
    """Of the flow and some more velocities. `add` every batch, and then take the `products`."""

    problem: Discretisation
    modes: Floats  # (face, velocity, component, mode of the reconstruction's degree)
    sides: Floats  # (face,): how many cells it has
    _traces: tuple[Element, Floats] | None = None  # of the last element, which batches may share

    @classmethod
    def empty(cls, problem: Discretisation, count: int) -> "Gaps":
        space, faces = problem.space, problem.space.mesh.face_count
        modes = mode_count(space.degrees.higher, space.dimension - 1)
        return cls(problem, np.zeros((faces, count, space.dimension, modes)), np.zeros(faces))

    def add(self, batch: Batch, index: int, velocity: Floats, polynomials: Floats) -> None:
        """One `velocity` (cell, component, unknown), whose r_T are the `polynomials`."""
        element, signs = batch.element, cell_faces(self.problem.space.mesh, batch.cells)[1]
        if self._traces is None or self._traces[0] is not element:
            self._traces = element, self._whole_traces(batch)
        gaps = polynomials[:, None] @ self._traces[1]
        gaps[..., : element.face_modes] -= element.on_faces(velocity)
        for sign in (1, -1):  # so that no face comes twice
            faces = batch.faces[signs == sign]
            self.modes[faces, index] += sign * gaps[signs == sign]
            self.sides[faces] += index == 0

    def products(self) -> Floats:
        """(2, velocity, cell): g_T(v, v), and g_T(u, v) with the flow u. Collective."""
        space, halo = self.problem.space, self.problem.domain.halo
        halo.add(self.modes)
        halo.add(self.sides)
        self._drop_unknown()
        own = np.einsum("fvim,fvim->fv", self.modes, self.modes)
        mixed = np.einsum("fim,fvim->fv", self.modes[:, 0], self.modes)
        on_faces, products = (
            np.stack([own, mixed]),
            np.zeros((2, own.shape[1], space.mesh.cell_count)),
        )
        for batch in space.batches:
            areas, volumes = batch.element.areas, batch.element.volumes[:, None]
            widths = np.sqrt(batch.element.diameters * volumes / areas)
            weights = areas / widths / self.sides[batch.faces] ** 2
            products[..., batch.cells] = np.einsum(
                "cf,tcfv->tvc", weights, on_faces[:, batch.faces]
            )
        return products

    def _whole_traces(self, batch: Batch) -> Floats:
        """(cell or 1, face, higher, mode): from the cell's polynomials to those of its faces."""
        space, count = self.problem.space, len(batch.element.volumes)
        degree = max(space.degrees.face_rule, 2 * space.degrees.higher)
        rule = face_rule(space.mesh, space.face_geometry, batch.faces[:count], degree)
        shifts = rule.origins - batch.origins[:count, None]
        points = (shifts[..., None] + rule.arms).swapaxes(1, 2)
        values = batch.element.basis(points.reshape(*points.shape[:2], -1))
        values = values.reshape(count, -1, *points.shape[2:]).swapaxes(1, 2)
        return rule.basis(space.degrees.higher).project(values)

    def _drop_unknown(self) -> None:
        """On the boundary, the degrees above k are known to be zero only where the given velocity
        is uniform. An uneven wall has all its degrees in s_T."""
        space = self.problem.space
        conditions, facets = self.problem.problem.conditions, space.mesh.facets
        sizes = np.linalg.norm(conditions.velocity, axis=1)
        is_uniform = conditions.fixed & (sizes[:, 1:].sum(axis=1) <= UNIFORM * sizes[:, 0])
        self.modes[(self.sides == 1) & ~is_uniform, ..., space.face_modes :] = 0
        if facets is not None:
            self.modes[facets.is_uneven] = 0
