"""Solving with one matrix: condense, solve for the faces, and substitute back."""

from collections.abc import Callable
from functools import cached_property
from typing import Protocol

import numpy as np
from petsc4py import PETSc

from hho_mpi.arrays import Floats
from hho_mpi.distributed.border import Border
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.linear.condensation import Condensation, FrozenCondensation, Load
from hho_mpi.linear.direct import DirectSolver
from hho_mpi.linear.face_system import FaceSystem
from hho_mpi.linear.linearisation import Linearisation
from hho_mpi.linear.multilevel import MultilevelSolver
from hho_mpi.linear.mumps import SingularMatrix
from hho_mpi.linear.numbering import FaceNumbering
from hho_mpi.linear.plan import SLIGHTLY_MORE, Plan
from hho_mpi.runtime.local_work import local_work
from hho_mpi.runtime.petsc_scope import PetscScope
from hho_mpi.runtime.stopwatch import Stopwatch
from hho_mpi.space.layout import State

FINEST_TOLERANCE, LOOSEST_TOLERANCE = 1e-10, 0.1  # of one solve; Newton's next step does the rest
USEFUL = 0.5  # a solve that misses its tolerance still serves Newton if it leaves less than this
MOST_MISSES = 3


class FaceSolver(Protocol):
    def update(self, matrix: Linearisation, /) -> None: ...

    def solve(
        self, load: PETSc.Vec, solution: PETSc.Vec, tolerance: float
    ) -> tuple[float, int]: ...


class LinearOperator:
    """For many loads, `set` the matrix and then `solve`. For one, `solve_once` holds less memory.

    A solution is zero in the strongly constrained directions, and has no mean pressure in a closed
    body. It is None if the solver gains too little. Everything is collective.

    `plans` lists the solvers to use, each a fall-back for the one before. `note` hears of one that
    needs more than the run's `planned_memory`, before that is taken.
    """

    _precise = True  # whether the cells' eliminations are kept in double precision

    def __init__(
        self,
        discretisation: Discretisation,
        plans: list[Plan],
        scope: PetscScope,
        stopwatch: Stopwatch,
        planned_memory: float,
        note: Callable[[str], None],
    ) -> None:
        self._discretisation, self._plans, self._stopwatch = discretisation, list(plans), stopwatch
        space, numbering = discretisation.space, FaceNumbering(discretisation)
        self._system = FaceSystem(discretisation, numbering, space.face_modes, scope)
        self._load, self._solution = map(scope.keep, self._system.matrix.createVecs())
        self._condensation = Condensation(space, plans[0].keeps, stopwatch)
        self._solver_scope = scope.enter_context(PetscScope())
        self._planned_memory, self._note = planned_memory, note
        self.solver = self._next_solver()
        self.iterations = 0  # of the last solve
        self.border_unknowns = np.empty(0)  # likewise
        self._border: Border | None = None
        self._responses: list[State] = []  # A^-1 U

    def set(self, matrix: Linearisation, tolerance: float = FINEST_TOLERANCE) -> None:
        """A border takes one solve for each of its columns, to this `tolerance`."""
        if self._plans and self._misses:
            self._strengthen()
        with self._stopwatch.phase("assembly"), local_work(self._discretisation.domain.comm):
            self._frozen.assemble(matrix, self._system)
        with self._stopwatch.phase("linear"):
            self.solver.update(matrix)
        self._border = None
        if (border := matrix.border) is not None:
            self._set_border(border.transposed() if matrix.transposed else border, tolerance)

    def solve(
        self, load: State, tolerance: float = FINEST_TOLERANCE, border_load: Floats | float = 0.0
    ) -> State | None:
        """With the matrix that was `set`, to this share of the load's condensed norm."""
        load, solution = load.copy(), self._discretisation.space.zeros()
        self._discretisation.problem.drop_constrained(load.faces)
        self._discretisation.bodies.spread_net_flux(load.pressure[:, 0])
        return solution if self.substitute(load, solution, tolerance, border_load) else None

    def substitute(
        self, residual: State, update: State, tolerance: float, border_load: Floats | float = 0.0
    ) -> bool:
        """As `solve`, for a load that is a residual, into an `update` that is zero on fixed faces.
        False if that failed."""
        with self._stopwatch.phase("linear"):
            self._set_load(self._frozen.reduce(residual, update), residual)
            if not np.isfinite(self._load.norm()):
                return False
            left, self.iterations = self.solver.solve(self._load, self._solution, tolerance)
            self._misses += left >= USEFUL
            self._take_solution(update)
            self._frozen.recover(update)
        self._discretisation.bodies.remove_mean_pressure(update)
        if self._border is not None:
            gauged = self._border.gauge(self._discretisation.domain, update)
            self.border_unknowns = np.linalg.solve(self._schur, border_load - gauged)
            for amount, response in zip(self.border_unknowns, self._responses, strict=True):
                update.add(-amount, response)
        return left < USEFUL

    def solve_once(self, matrix: Linearisation, residual: State, target: float) -> State | None:
        """To within `target` in the residual's norm. It undoes `set`."""
        if matrix.border is not None:
            tolerance = _tolerance(target, self._discretisation.norm(residual))
            self.set(matrix, tolerance)
            return self.solve(residual, tolerance)
        if self._plans and self._is_outgrown():
            self._strengthen()
        self.iterations, comm = 0, self._discretisation.domain.comm
        with self._stopwatch.phase("assembly"):
            with local_work(comm):
                from_cells = self._condensation.assemble(matrix, residual, self._system)
            self._set_load(from_cells, residual)
        with self._stopwatch.phase("linear"):
            if not np.isfinite(size := self._load.norm()):
                return None
            self.solver.update(matrix)
            tolerance = _tolerance(target, size)
            left, self.iterations = self.solver.solve(self._load, self._solution, tolerance)
        self._misses += left > 0
        if left >= USEFUL:
            return None
        with self._stopwatch.phase("assembly"):
            update = self._discretisation.space.zeros()
            self._take_solution(update)
            with local_work(comm):
                self._condensation.recover(update, residual)
            self._discretisation.bodies.remove_mean_pressure(update)
        return update

    def solve_each(
        self, matrix: Linearisation, loads: list[Load], tolerance: float
    ) -> list[State | None]:
        """As `solve_once`, and in its memory, for a few loads that give the constrained values."""
        domain, zeros = self._discretisation.domain, np.zeros_like(loads[0].known)
        border = matrix.border and (
            matrix.border.transposed() if matrix.transposed else matrix.border
        )
        every = [*loads, *(Load(column, zeros) for column in (border.columns if border else ()))]
        with local_work(domain.comm):
            shares = self._condensation.assemble_each(matrix, every, self._system)
        self.solver.update(matrix)
        solutions = [self._solve_for(*each, tolerance) for each in zip(every, shares, strict=True)]
        if border is None:
            return solutions
        responses = [each for each in solutions[len(loads) :] if each is not None]
        if len(responses) < len(border.columns):
            return [None] * len(loads)
        schur = border.corner - np.column_stack([border.gauge(domain, each) for each in responses])
        for solution in filter(None, solutions[: len(loads)]):
            amounts = np.linalg.solve(schur, border.gauge(domain, solution))
            for amount, response in zip(amounts, responses, strict=True):
                solution.add(amount, response)
        return solutions[: len(loads)]

    def _solve_for(self, load: Load, from_cells: Floats, tolerance: float) -> State | None:
        discretisation, residual = self._discretisation, load.residual.copy()
        space, mesh, solution = (
            discretisation.space,
            discretisation.space.mesh,
            discretisation.space.zeros(),
        )
        fluxes = (load.known[:, space.layout.velocity] * space.mean_normals).sum(axis=(1, 2))
        outward = mesh.signs * (space.face_geometry.areas * fluxes)[mesh.cell_faces.values]
        residual.pressure[:, 0] += np.bincount(mesh.cell_faces.rows, outward, mesh.cell_count)
        discretisation.bodies.spread_net_flux(residual.pressure[:, 0])
        self._set_load(from_cells, residual)
        if not np.isfinite(size := self._load.norm()):
            return None
        if size:
            left, self.iterations = self.solver.solve(self._load, self._solution, tolerance)
            if left >= USEFUL:
                return None
            self._take_solution(solution)
        solution.faces[:] += load.known
        with local_work(discretisation.domain.comm):
            self._condensation.recover(solution, residual)
        discretisation.bodies.remove_mean_pressure(solution)
        return solution

    @cached_property
    def _frozen(self) -> FrozenCondensation:
        return FrozenCondensation(self._discretisation.space, self._precise)

    def _set_border(self, border: Border, tolerance: float) -> None:
        """Its unknowns come from the Schur complement D - V^T A^-1 U."""
        solutions = [self.solve(column, tolerance) for column in border.columns]
        self._responses = [each for each in solutions if each is not None]
        if len(self._responses) < len(solutions):
            raise SingularMatrix("the linear solver failed on the unknowns of a boundary.")
        domain = self._discretisation.domain
        gauged = np.column_stack([border.gauge(domain, each) for each in self._responses])
        self._border, self._schur = border, border.corner - gauged

    def _set_load(self, from_cells: Floats, residual: State) -> None:
        self._discretisation.domain.halo.add(from_cells)
        from_cells += residual.faces
        faces = self._system.numbering.faces
        self._system.weigh(from_cells[faces], residual.pressure[:, 0], self._load)

    def _take_solution(self, update: State) -> None:
        faces = self._system.numbering.faces
        update.faces[faces], update.pressure[:, 0] = self._system.split(self._solution.array_r)

    def _is_outgrown(self) -> bool:
        """A stronger solver must keep to the planned memory, unless this one keeps missing."""
        stronger = self._plans[0]
        is_planned = stronger.memory < SLIGHTLY_MORE * self._planned_memory
        is_quicker = self.iterations * self.plan.iteration > 1.5 * stronger.step
        return self._misses >= MOST_MISSES or (is_planned and (is_quicker or self._misses > 0))

    def _strengthen(self) -> None:
        plan = self._plans[0]
        if plan.memory > SLIGHTLY_MORE * self._planned_memory:
            self._note(
                f"GMRES kept failing, so the linear solver changed to {plan.name}, which needs "
                f"about {plan.memory / 1e9:.2g} GB, not the planned "
                f"{self._planned_memory / 1e9:.2g}"
            )
        self.solver = self._next_solver()

    def _next_solver(self) -> FaceSolver:
        self._solver_scope.close()
        self.plan, self._misses = self._plans.pop(0), 0
        return self._planned_solver()

    def _planned_solver(self) -> FaceSolver:
        if self.plan.choice.direct:
            return DirectSolver(self._discretisation, self._system, self._solver_scope)
        return MultilevelSolver(self._discretisation, self._system, self.plan, self._solver_scope)


def _tolerance(target: float, size: float) -> float:
    return min(max(target / (size or 1), FINEST_TOLERANCE), LOOSEST_TOLERANCE)
