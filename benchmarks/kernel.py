"""The local work of a Newton step, Jacobians and condensation, on one core.

python -m benchmarks.kernel DIMENSION DEGREE CELLS SHAPE
"""

import json
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from statistics import median

import numpy as np
from mpi4py import MPI

from hho_mpi.case.conditions import Wall
from hho_mpi.case.load import load_case
from hho_mpi.cli.init import shipped_cases
from hho_mpi.distributed.discretisation import discretise
from hho_mpi.distributed.domain import distribute, read_mesh
from hho_mpi.kernels.cells import condense
from hho_mpi.space.degrees import Degrees
from hho_mpi.space.element import Element
from hho_mpi.space.products import ProductTable

ROUNDS = 5
GEMM_SIZE = 1500


def flops(element: Element) -> float:
    """Of one cell: an LU-based condensation, and the matrix products of the convective terms."""
    d, faces = element.dimension, element.face_count
    m, f = element.cell_modes, element.face_modes
    inner, outer = (d + 1) * m - 1, d * faces * f
    condensation = 2 / 3 * inner**3 + 2 * inner**2 * outer + 2 * inner * outer**2
    products = element.products
    terms = m if isinstance(products, ProductTable) else products.values.shape[-1]
    in_cell = 2 * (d + d * d) * m * m * (terms + m)
    masses = 2 * (2 + 2 * d) * f * f * element.face_basis.values.shape[-1]
    traces = 4 * m * f * (m + f) + 2 * d * d * m * f * f
    return condensation + in_cell + faces * (masses + traces)


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def measure(dimension: int, degree: int, cells: int, shape: str) -> dict[str, float]:
    """A `distorted` box is tapered and sheared: no two cells are alike, and faces stay planar."""
    settings = [f"mesh.cells={[cells] * dimension}", f"scheme.degree={degree}", "mesh.grading=1"]
    settings.append(f"mesh.shape={'cartesian' if shape == 'distorted' else shape}")
    case = load_case(shipped_cases()[f"cavity{dimension}d"], settings)
    whole = read_mesh(case, MPI.COMM_SELF)
    if shape == "distorted":
        points = whole.mesh.points
        points = points / (1 + points @ [0.3, 0.2, 0.1][:dimension])[:, None]
        whole = replace(whole, mesh=replace(whole.mesh, points=points))
    domain = distribute(whole, MPI.COMM_SELF)
    walls = tuple(Wall(boundary.name) for boundary in case.boundaries)
    problem = discretise(
        replace(case, boundaries=walls), domain, domain.space(Degrees(degree, degree))
    ).problem
    state, generator = problem.space.zeros(), np.random.default_rng(0)
    for array in (state.cells, state.faces):
        array[:] = 0.01 * generator.standard_normal(array.shape)
    batches, square = problem.space.batches, generator.random((GEMM_SIZE, GEMM_SIZE))

    shapes = [problem.jacobian(batch, state, pseudo_rate=1.0) for batch in batches]
    recoveries = [np.empty((each.cells, each.inner, each.outer + 1)) for each in shapes]

    def step() -> None:
        for batch, recovery in zip(batches, recoveries, strict=True):
            condense(
                problem.jacobian(batch, state, pseudo_rate=1.0), state.cells[batch.cells], recovery
            )

    rounds = [(seconds(step), seconds(lambda: square @ square)) for _ in range(ROUNDS)]
    local, gemm = map(median, zip(*rounds, strict=True))
    return {
        "seconds": local,
        "cells": domain.mesh.cell_count,
        "unknowns": int(problem.free.sum() * state.faces[0].size) + domain.mesh.cell_count,
        "gflops": sum(len(batch.cells) * flops(batch.element) for batch in batches) / local / 1e9,
        "dgemm": 2 * GEMM_SIZE**3 / gemm / 1e9,
    }


if __name__ == "__main__":
    print(json.dumps(measure(*map(int, sys.argv[1:4]), sys.argv[4])))
