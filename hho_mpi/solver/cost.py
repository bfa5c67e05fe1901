"""Predicted time and memory of a Newton step, from which the linear solver is chosen."""

from dataclasses import dataclass

from hho_mpi.solver.overview import Overview
from hho_mpi.space.basis import mode_count

RESTART = 60  # Krylov vectors kept
STREAMING = 12  # flops that take as long as reading one matrix entry from memory
FACTOR_OVERHEAD = 400  # likewise for moving one entry of the factors around inside MUMPS
PROCESS_BYTES = 130e6  # Python with its libraries, on each rank


@dataclass(frozen=True)
class Cost:
    """Of one way to solve. Times are in flops of a large matrix product, over all ranks."""

    coarse_degree: int
    direct: bool
    factorisation: float
    iteration: float
    step: float  # a typical Newton step's linear algebra
    memory: float  # bytes, of the whole run

    @property
    def name(self) -> str:
        return "mumps" if self.direct else f"gmres/k={self.coarse_degree}"


def predict(overview: Overview, degree: int, coarse_degree: int, direct: bool, ranks: int) -> Cost:
    dimension, fill = overview.dimension, overview.fill
    block, coarse = (dimension * mode_count(k, dimension - 1) for k in (degree, coarse_degree))
    interior = 1 - overview.boundary_faces / sum(f * n for f, n in overview.cells_by_faces.items())
    pairs = interior**2 * sum(f * (f - 0.5) * n for f, n in overview.cells_by_faces.items())
    entries, factor_entries = pairs * block**2, fill.entries * coarse**2
    smoothed = coarse_degree < degree

    factorisation = fill.flops * coarse**3 + FACTOR_OVERHEAD * factor_entries
    iteration = STREAMING * (2 * factor_entries + entries * (3 if smoothed else 1))
    if smoothed:
        iterations = 6 * ((degree + 1) / (coarse_degree + 1)) ** 1.3
        step = factorisation / 3 + iterations * iteration + 12 * entries * block
    else:
        step = factorisation / 2 + 6 * iteration

    numbers = _cell_numbers(overview, degree) + entries + 1.5 * factor_entries
    numbers += 3.5 * pairs * coarse**2 * (1.5 if direct else 1)
    if smoothed:
        numbers += entries * (2.3 if ranks > 1 else 1) + RESTART * overview.faces * block
    memory = 8 * numbers + ranks * PROCESS_BYTES
    return Cost(coarse_degree, direct, factorisation, iteration, step, memory)


def options(overview: Overview, degree: int, linear: str, ranks: int, memory: float) -> list[Cost]:
    """The ways to solve for `solver.linear`: the quickest that fits in `memory`, and then the
    stronger ones that fit, to fall back on. If none fits, the smallest."""
    if linear == "mumps":
        return [predict(overview, degree, degree, True, ranks)]
    costs = [predict(overview, degree, low, False, ranks) for low in range(degree + 1)]
    fitting = [cost for cost in costs if cost.memory <= memory]
    fitting = fitting or [min(costs, key=lambda cost: cost.memory)]
    smoothed = [cost for cost in fitting if cost.coarse_degree < degree]
    first = min((linear == "multilevel" and smoothed) or fitting, key=lambda cost: cost.step)
    return fitting[fitting.index(first) :]


def _cell_numbers(overview: Overview, degree: int) -> float:
    """What the cells keep: the recovery of their interiors, and their operators."""
    dimension = overview.dimension
    cell, face = mode_count(degree, dimension), mode_count(degree, dimension - 1)
    higher, points = mode_count(degree + 1, dimension), 3 * degree // 2 + 2
    total = 0.0
    for faces, count in overview.cells_by_faces.items():
        unknowns = cell + faces * face
        recovery = (dimension + 1) * cell * dimension * faces * face
        operators = (unknowns + higher) * (unknowns + dimension * cell + higher)
        patches = 1 if faces <= 2 * dimension else (dimension - 1) * faces
        operators += cell * min(cell**2, patches * points**dimension)
        operators += faces * face * points ** (dimension - 1) * (1 if patches == 1 else dimension)
        total += count * (recovery + overview.unshared * operators + 15 * dimension * unknowns)
    return total
