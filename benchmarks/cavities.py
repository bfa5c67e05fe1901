"""Cavities from rest with the default solver, one on each core: robustness, and the methods."""

import tomllib
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import groupby, product
from multiprocessing import get_context

import numpy as np

import hho_mpi
from benchmarks import harness, reference
from hho_mpi.case.load import load_case
from hho_mpi.case.model import Case
from hho_mpi.cli.init import shipped_cases

GRIDS = ("cartesian", "graded", "simplex", "voronoi")
FAILED = "**failed**"


@dataclass(frozen=True)
class Cavity:
    dimension: int
    reynolds: int
    degree: int
    cells: int
    grid: str
    grading: float = 6  # of a graded grid

    def case(self, method: str | None) -> Case:
        settings = [
            f"mesh.cells={[self.cells] * self.dimension}",
            f"mesh.shape={'cartesian' if self.grid == 'graded' else self.grid}",
            f"mesh.grading={self.grading if self.grid == 'graded' else 1}",
            f"flow.reynolds={self.reynolds}",
            f"scheme.degree={self.degree}",
        ]
        document = tomllib.loads(shipped_cases()[f"cavity{self.dimension}d"].read_text())
        document["scheme"] = {"method": method} if method else {}
        return load_case(document, settings)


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


def steps(cavity: Cavity) -> str:
    """With no method named, starred if that ends with the enriched one; and with that named."""
    counts = []
    for named in (None, "enriched"):
        summary = hho_mpi.solve(cavity.case(named)).summary
        fell_back = "*" * (named is None and summary["method"] == "enriched")
        counts.append(f"{summary['steps']}{fell_back}" if summary["converged"] else FAILED)
    return ", ".join(counts)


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
            entry = f"{cavity.grid[0]}{cavity.cells}: {counts[cavity]}"
            by_degree[cavity.degree].append(entry)
        table.append([f"{dimension}D, {reynolds}", *map("<br>".join, by_degree)])
    converged = sum(FAILED not in count for count in counts.values())
    table.append([f"**{converged} of {len(cavities)} converged with both**", *[""] * 7])
    harness.publish(page, "sweep", ["Re", *(f"k = {k}" for k in range(7))], table)


COMPARED = [
    Cavity(2, 1000, 1, 32, "graded"),
    Cavity(2, 1000, 2, 24, "graded"),
    Cavity(2, 1000, 3, 16, "graded", 8),
    Cavity(2, 1000, 4, 12, "graded", 12),
    Cavity(2, 10000, 1, 32, "graded", 10),
    Cavity(3, 1000, 1, 12, "graded"),
    Cavity(3, 1000, 2, 8, "graded"),
]


def errors(cavity: Cavity) -> list[float]:
    """The largest deviation on the centrelines, of the paper's method and of the enriched one."""
    source = "Botella and Peyret" if cavity.reynolds == 1000 else "Erturk et al."
    source = source if cavity.dimension == 2 else "Albensoeder and Kuhlmann"
    results = (hho_mpi.solve(cavity.case(method)) for method in ("paper", "enriched"))
    return [
        reference.deviation(
            lambda x, run=run: run.evaluate(x).velocity, source, cavity.reynolds, cavity.dimension
        )
        for run in results
    ]


def publish_methods(page: str) -> None:
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        paper, enriched = np.array(list(pool.map(errors, COMPARED))).T
    table = [
        [c.reynolds, f"{c.cells}{'²³'[c.dimension - 2]}", c.grading, c.degree]
        + [f"{first:.1e}", f"{second:.1e}", f"{first / second:.1f}"]
        for c, first, second in zip(COMPARED, paper, enriched, strict=True)
    ]
    table.append(
        ["geometric mean", *[""] * 5, f"**{np.exp(np.log(paper / enriched).mean()):.1f}**"]
    )
    header = ["Re", "cells", "grading", "k", "paper", "enriched", "ratio"]
    harness.publish(page, "methods", header, table)
