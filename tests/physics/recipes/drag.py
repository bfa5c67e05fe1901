"""A linear drag, int_T c u_T . v_T, whose rate c is taken at each cell's centre."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.case import values
from hho_mpi.case.schema import Key, add_section
from hho_mpi.scheme.term import Term

add_section("drag", {"rate": Key(values.expression, required=True)})


@dataclass
class Drag(Term):
    factors: np.ndarray  # (cell,): c |T|

    @classmethod
    def of(cls, setting):
        keys, cells = setting.case.added.get("drag"), setting.space.cell_geometry
        return keys and cls(keys["rate"](cells.centres) * cells.volumes)

    def add_residual(self, flow, residual):
        residual.cell += self.factors[flow.batch.cells, None, None] * flow.cell_velocity

    def add_jacobian(self, flow, jacobian):
        is_in_cell = np.arange(flow.element.unknown_count) < flow.element.cell_modes
        diagonal = np.outer(self.factors[flow.batch.cells], is_in_cell)
        jacobian.add_diagonal(flow.layout.velocity, diagonal)

    def holds_fluid(self):
        return self.factors > 0
