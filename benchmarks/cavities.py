"""The robustness sweep: cavities from rest with the default solver, one on each core."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import groupby, product
from multiprocessing import get_context

import hho_mpi
from benchmarks import harness
from hho_mpi.case.load import load_case
from hho_mpi.case.model import Case
from hho_mpi.cli.init import shipped_cases

GRIDS = ("cartesian", "graded", "simplex", "voronoi")


@dataclass(frozen=True)
class Cavity:
    dimension: int
    reynolds: int
    degree: int
    cells: int
    grid: str

    def case(self) -> Case:
        settings = [
            f"mesh.cells={[self.cells] * self.dimension}",
            f"mesh.shape={'cartesian' if self.grid == 'graded' else self.grid}",
            f"mesh.grading={6 if self.grid == 'graded' else 1}",
            f"flow.reynolds={self.reynolds}",
            f"scheme.degree={self.degree}",
        ]
        return load_case(shipped_cases()[f"cavity{self.dimension}d"], settings)


def sweep() -> list[Cavity]:
    """Every degree at every Reynolds number, on a coarse and a fair grid of rotating shapes."""
    cavities = [Cavity(2, 2500, 3, 12, "cartesian")]  # plain Newton cycles on this one
    for index, (reynolds, degree) in enumerate(product((100, 1000, 2500, 5000, 10000), range(7))):
        coarse = (16, 12, 10, 8, 7, 6, 5)[degree]
        cavities.append(Cavity(2, reynolds, degree, coarse, GRIDS[index % 4]))
        cavities.append(Cavity(2, reynolds, degree, 5 * coarse // 2, GRIDS[(index + 2) % 4]))
    for index, (reynolds, degree) in enumerate(product((100, 400, 1000), range(5))):
        grid = GRIDS[index % 4]
        cells = (8, 6, 5, 4, 4)[degree] - (grid in ("simplex", "voronoi"))
        cavities.append(Cavity(3, reynolds, degree, cells, grid))
    return cavities


def steps(cavity: Cavity) -> int | None:
    """None if it does not converge."""
    summary = hho_mpi.solve(cavity.case()).summary
    return summary["steps"] if summary["converged"] else None


def publish_sweep(page: str) -> None:
    cavities = sweep()
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        counts = dict(zip(cavities, pool.map(steps, cavities), strict=True))

    def problem(cavity: Cavity) -> tuple[int, int]:
        return cavity.dimension, cavity.reynolds

    table = []
    for (dimension, reynolds), group in groupby(sorted(cavities, key=problem), problem):
        by_degree: list[list[str]] = [[] for _ in range(7)]
        for cavity in group:
            entry = f"{cavity.grid[0]}{cavity.cells}: {counts[cavity] or '**failed**'}"
            by_degree[cavity.degree].append(entry)
        table.append([f"{dimension}D, {reynolds}", *map("<br>".join, by_degree)])
    converged = sum(count is not None for count in counts.values())
    table.append([f"**{converged} of {len(cavities)} converged**", *[""] * 7])
    harness.publish(page, "sweep", ["Re", *(f"k = {k}" for k in range(7))], table)
