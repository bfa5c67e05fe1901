from unittest.mock import Mock

import numpy as np
import pytest
from mpi4py import MPI

from hho_mpi.linear.mumps import Factorisation, SingularMatrix
from hho_mpi.runtime.petsc import load_petsc

PETSc = load_petsc()


def test_too_small_a_workspace_for_the_solve_is_enlarged(monkeypatch):
    matrix = sparse(np.diag([2.0, 4.0]))
    factors = Factorisation(matrix, "", {})
    factors.factorise()
    factors.ksp.destroy()
    factors.ksp = Mock(solve=Mock(side_effect=PETSc.Error(76)))
    factors.ksp.destroy = lambda: setattr(factors, "ksp", PETSc.KSP())
    monkeypatch.setattr(factors, "_status", Mock(side_effect=[-11, 0]))
    solution, load = matrix.createVecs()
    load.set(1)
    factors.solve(load, solution)
    assert solution.array_r.tolist() == [0.5, 0.25]
    assert factors.ksp.pc.getFactorMatrix().getMumpsIcntl(14) > 20


def sparse(dense):
    rows, columns = np.nonzero((dense != 0) | np.eye(len(dense), dtype=bool))
    offsets = np.searchsorted(rows, np.arange(len(dense) + 1)).astype(PETSc.IntType)
    csr = (offsets, columns.astype(PETSc.IntType), dense[rows, columns])
    return PETSc.Mat().createAIJ(dense.shape, csr=csr, comm=MPI.COMM_SELF)


def test_a_singular_matrix_is_reported_in_words():
    with pytest.raises(SingularMatrix, match="singular"):
        Factorisation(sparse(np.ones((4, 4))), "", {}).factorise()


def test_too_small_a_workspace_is_enlarged():
    """A zero diagonal delays every pivot, which overflows the space that MUMPS planned."""
    size, generator = 1500, np.random.default_rng(0)
    dense = np.zeros((size, size))
    for shift in (1, -1, 30, -30):
        dense += np.diag(generator.uniform(1, 2, size - abs(shift)), shift)
    dense += np.roll(np.eye(size), 400, axis=1) * 1e3
    matrix = sparse(dense)
    settings = {"mat_mumps_icntl_14": 0, "mat_mumps_icntl_6": 0, "mat_mumps_icntl_8": 0}
    factors = Factorisation(matrix, "", settings)
    factors.factorise()
    assert factors.ksp.pc.getFactorMatrix().getMumpsIcntl(14) > 0
    solution, load = matrix.createVecs()
    load.array[:] = dense.sum(axis=1)
    factors.ksp.solve(load, solution)
    assert abs(solution.array_r - 1).max() < 1e-10
