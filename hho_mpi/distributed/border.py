"""A few more rows and columns round a matrix A: [[A, U], [V^T, D]]."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.distributed.domain import Domain
from hho_mpi.scheme.problem import Problem
from hho_mpi.space.layout import State


@dataclass(frozen=True)
class Border:
    """Its states are whole on every face, as a residual is once the ranks have summed it."""

    columns: list[State]  # U
    rows: list[State]  # V
    corner: Floats  # D

    @classmethod
    def of_links(cls, domain: Domain, problem: Problem) -> "Border | None":
        """With D = -I, eliminating the border's unknowns leaves A + U V^T. Collective."""
        links = [link for term in problem.terms for link in term.links()]
        columns, rows = [link.load.copy() for link in links], [link.gauge.copy() for link in links]
        for state in columns + rows:
            domain.halo.add(state.faces)
        for column in columns:
            problem.drop_constrained(column.faces)
        return cls(columns, rows, -np.eye(len(links))) if links else None

    def transposed(self) -> "Border":
        return Border(self.rows, self.columns, self.corner.T)

    def gauge(self, domain: Domain, state: State) -> Floats:
        """V^T x. Collective."""
        return np.array([dot(domain, row, state) for row in self.rows])


def dot(domain: Domain, first: State, second: State) -> float:
    """Over all the unknowns, each counted once. Collective."""
    owned = domain.halo.owned
    ours = np.vdot(first.cells, second.cells) + np.vdot(first.faces[owned], second.faces[owned])
    return float(domain.comm.allreduce(ours))
