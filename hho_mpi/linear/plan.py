"""Choosing how to solve the face system, by its predicted time and memory."""

from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc

from hho_mpi.distributed.statistics import MeshStatistics
from hho_mpi.errors import MEMORY_ADVICE, RunError
from hho_mpi.linear.footprint import Sizes, footprint
from hho_mpi.space.basis import mode_count
from hho_mpi.space.degrees import Degrees
from hho_mpi.space.layout import Layout

# Nanoseconds on one core of a server of 2021. Only their ratios matter.
FLOP = 1 / 45  # in a dense factorisation
FACTOR_ENTRY, SOLVED_ENTRY = 17, 1.5  # of MUMPS's factors: moving one about, and reading it
SOLVED_FACE = 700  # MUMPS's overhead in a solve, and six times that in a factorisation
STREAMED_ENTRY = (
    0.5  # reading one entry of the matrix, which an iteration with a smoother does thrice
)
SMOOTHED_ENTRY = 10  # ordering and factorising it for the smoother
PROJECTED_CELL = 1400  # an inner iteration of the iterated level, and 25 times that to set it up
LOCAL_ENTRY = 4  # making one entry of a cell's Jacobian
STEP_OVERHEAD, ITERATION_OVERHEAD = 5e6, 2e5
# MUMPS's ordering against the nested dissection of `predict_fill`.
MORE_ENTRIES, MORE_FLOPS = 1.2, 1.5
# Measured means of a Newton step's iterations: with old factors of the whole matrix, and with a
# smoother, over ((k + 1) / (c + 1))^1.3, on a grid by dimension. 2D flows are run at higher Re.
WITHOUT_SMOOTHER, ON_A_GRID, GROWTH = 4, {2: 5, 3: 2.7}, 1.3
UNSTRUCTURED = 1.7  # times as many, in 3D
ITERATED = 1.05  # times as many, with the iterated level
# Its constant modes miss what the smoother leaves in thin layers, most of all between two ranks.
ITERATED_IN_LAYERS, FEW_IN_LAYERS = 8, 0.01  # times as many, but for a few slivers
CELLS_AN_INNER_ITERATION, INNER_ITERATIONS = 3, (3, 20)  # across the domain; fewest and most
FEWEST_TO_ITERATE = {2: 500_000, 3: 3000}  # cells, below which MUMPS is cheap, and surer
SHORTEST_RESTART, MOST_ITERATIONS = 30, 100  # of GMRES
DELAYED_PIVOTS = 1.4  # the fill that the zero diagonal of the pressures adds to a direct solve
MARGIN = 1.3  # the true memory is at most this many times the estimate
SLIGHTLY_MORE = 1.1  # memory, which a plan may take for the sake of speed alone
CHEAP_TO_REPEAT = 0.1  # of a step's time


@dataclass(frozen=True)
class Choice:
    """One way to solve."""

    coarse_degree: int
    direct: bool = False
    layers: bool = False  # the coarse level has every mode of the faces in thin layers
    iterated: bool = False  # it is of degree 0, and is not factorised

    @property
    def name(self) -> str:
        if self.direct:
            return "mumps"
        return "gmres/amg" if self.iterated else f"gmres/k={self.coarse_degree}"


@dataclass(frozen=True)
class Plan:
    """A choice, with its costs. Times are summed over the ranks."""

    choice: Choice
    keeps: bool  # the matrices that recover the cells' own unknowns
    restart: int  # of GMRES, which takes the memory of its vectors only as it needs them
    factorisation: float
    iteration: float
    step: float  # a typical Newton step's linear algebra
    local: float  # and its Jacobians and condensation
    entries: float  # of the largest matrix that PETSc holds
    footprint: dict[str, float]  # bytes, of the whole run

    @property
    def name(self) -> str:
        return self.choice.name

    @property
    def memory(self) -> float:
        return sum(self.footprint.values())

    @property
    def work(self) -> float:
        """Of a step that has to factorise."""
        return STEP_OVERHEAD + self.local + self.step + self.factorisation / 2


def predict(
    mesh: MeshStatistics, layout: Layout, choice: Choice, ranks: int, frugal: bool = False
) -> Plan:
    """A `frugal` plan keeps nothing that it can compute again."""
    block, smooths = layout.face_unknowns, choice.coarse_degree < layout.degrees.face
    low = layout.components * mode_count(choice.coarse_degree, mesh.dimension - 1)
    coarse = np.array([low, block if choice.layers else low])  # of an ordinary face, and a layer's
    entries, faces = mesh.couplings.sum() * block**2, mesh.faces - mesh.boundary_faces
    if choice.iterated:
        factor_entries, factorisation = 0.0, 25.0 * PROJECTED_CELL * mesh.cells
        inner = np.clip(mesh.cells_across / CELLS_AN_INNER_ITERATION, *INNER_ITERATIONS)
        iteration = inner * (ITERATION_OVERHEAD * ranks + PROJECTED_CELL * mesh.cells)
    else:
        factor_entries = MORE_ENTRIES * mesh.fill.entries(coarse)
        factorisation = FLOP * MORE_FLOPS * mesh.fill.flops(coarse) + FACTOR_ENTRY * factor_entries
        factorisation += 6 * SOLVED_FACE * faces
        iteration = SOLVED_ENTRY * factor_entries + SOLVED_FACE * faces
    iteration += ITERATION_OVERHEAD + STREAMED_ENTRY * entries * (3 if smooths else 1)
    iterations = _iterations(mesh, layout.degrees, choice)
    incomplete = smooths * entries * (SMOOTHED_ENTRY + 6 * FLOP * block)
    step = factorisation / 2 + iterations * iteration + incomplete  # factors serve two steps

    interior = layout.cell_unknowns
    local_entries = sum(kind.count * (interior + kind.faces * block) ** 2 for kind in mesh.kinds)
    local = (LOCAL_ENTRY + 1.5 * FLOP * interior) * local_entries
    keeps = not frugal and (local / 2 > CHEAP_TO_REPEAT * step or not choice.iterated)
    restart = MOST_ITERATIONS
    if choice.iterated:  # beside which the Krylov vectors are large
        restart = int(np.clip(0 if frugal else 2.5 * iterations, SHORTEST_RESTART, restart))
    sizes = Sizes(
        unknowns=faces * block + mesh.cells,
        entries=entries,
        coarse_entries=mesh.couplings @ coarse @ coarse,
        factor_entries=factor_entries * (DELAYED_PIVOTS if choice.direct else 1),
        krylov_vectors=0 if choice.direct else 2 * min(3 * iterations, restart),  # two an iteration
        smooths=smooths,
        keeps=keeps,
    )
    memory = footprint(mesh, layout, sizes, ranks)
    held = 0.0 if choice.iterated else sizes.coarse_entries
    return Plan(choice, keeps, restart, factorisation, iteration, step, local, held, memory)


def _iterations(mesh: MeshStatistics, degrees: Degrees, choice: Choice) -> float:
    """The mean of a Newton step."""
    if choice.coarse_degree == degrees.face:
        return WITHOUT_SMOOTHER
    irregular = (mesh.dimension == 3) * (1 - mesh.box_share) * (1 - mesh.tensor_share / 2)
    iterations = ON_A_GRID[mesh.dimension] * (1 + (UNSTRUCTURED - 1) * irregular)
    if choice.iterated:
        iterations *= ITERATED_IN_LAYERS if mesh.layer_share > FEW_IN_LAYERS else ITERATED
    return iterations * ((degrees.face + 1) / (choice.coarse_degree + 1)) ** GROWTH


def plans(
    mesh: MeshStatistics, layout: Layout, linear: str, ranks: int, memory: float
) -> list[Plan]:
    """For `solver.linear`: the quickest plan that surely fits in `memory`, and then the stronger
    ones that do, to fall back on. If none does, the smallest."""
    degree = layout.degrees.face
    # Cells with no neighbours may leave no face to iterate on.
    if linear == "mumps" or mesh.cells == 1 or mesh.faces == mesh.boundary_faces:
        return [predict(mesh, layout, Choice(degree, direct=True), ranks)]
    choices = [Choice(low, layers=mesh.has_layers and low < degree) for low in range(degree + 1)]
    if mesh.cells >= FEWEST_TO_ITERATE[mesh.dimension]:
        choices.insert(0, Choice(0, iterated=True))
    every = [predict(mesh, layout, choice, ranks) for choice in choices]
    fitting = [plan for plan in every if MARGIN * plan.memory <= memory]
    if not fitting:
        frugal = [predict(mesh, layout, choice, ranks, True) for choice in (*choices, Choice(0))]
        return [min(frugal, key=lambda plan: plan.memory)]
    smoothing = [plan for plan in fitting if plan.choice.coarse_degree < degree]
    first = min((linear == "multilevel" and smoothing) or fitting, key=lambda plan: plan.step)
    return fitting[fitting.index(first) :]


def refuse_if_too_large(plan: Plan, ranks: int, memory: float) -> None:
    if plan.memory > memory:
        hint = ' solver.linear = "auto" may need much less.' * plan.choice.direct
        raise RunError(
            f"this run needs about {plan.memory / 1e9:.3g} GB of memory, and its ranks have "
            f"{memory / 1e9:.3g} GB. {MEMORY_ADVICE}{hint}"
        )
    if ranks < (fewest := fewest_ranks(plan)):
        raise RunError(
            f"MUMPS's matrix has {plan.entries:.3g} entries, and this PETSc's 32-bit indices allow "
            f"each rank 2.1e9. Use at least {fewest} ranks, or a PETSc built "
            "with --with-64-bit-indices."
        )


def fewest_ranks(plan: Plan) -> int:
    """That PETSc's integers can index the matrix on. A share may be twice the mean."""
    shares = plan.entries / np.iinfo(PETSc.IntType).max
    return 1 if shares < 1 else int(np.ceil(2 * shares))
