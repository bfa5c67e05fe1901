"""The sparse kernels against dense algebra, on every kind of processor."""

import ctypes

import numpy as np
import pytest
from scipy import sparse

from hho_mpi.kernels import library
from hho_mpi.kernels.build import built
from hho_mpi.kernels.faces import BlockMatrix, Coupling, IncompleteFactors
from tests.shapes import unit_mesh

SHAPES = [(2, 1), (2, 5), (3, 3), (3, 10)]


@pytest.fixture(autouse=True, params=library.runnable_variants())
def variant(request, monkeypatch):
    compiled = ctypes.CDLL(str(built(request.param)))
    monkeypatch.setattr(library, "library", lambda: compiled)


class Sample:
    """Random cell matrices on `rows` (cell, face), and the dense S, B and K that they make."""

    def __init__(self, rows, shape, scale=1.0):
        generator, count, block = np.random.default_rng(0), rows.max() + 1, np.prod(shape)
        cells, incidence = np.full((count, 2), -1), np.zeros((len(rows), count))
        for cell, faces in enumerate(rows):
            for face in faces[faces >= 0]:
                side = int(cells[face, 0] >= 0)
                cells[face, side], incidence[cell, face] = cell, 1 - 2 * side
        pattern = sparse.csr_array(abs(incidence.T) @ abs(incidence))
        self.matrix = BlockMatrix(pattern.indptr, pattern.indices, shape)
        size = rows.shape[1] * block
        local = scale * (generator.standard_normal((len(rows), size, size)) + size * np.eye(size))
        self.matrix.add(rows, local)
        places = (block * rows[..., None] + np.arange(block)).reshape(len(rows), -1)
        dense = np.zeros(2 * [(count + 1) * block])  # whose last block takes the rows of -1
        np.add.at(dense, (places[:, :, None], places[:, None]), local)
        self.s = dense[:-block, :-block]
        fluxes = generator.standard_normal((count, *shape)) * (np.arange(shape[1]) < 2)
        self.coupling = Coupling(cells, fluxes[..., :2], len(rows))
        self.b = (incidence[..., None, None] * fluxes).reshape(len(rows), -1)
        self.weights = scale * generator.random(len(rows))
        self.k = self.s + self.b.T * self.weights @ self.b
        self.x = generator.standard_normal((count, *shape))


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_products_and_parts(shape):
    rows = unit_mesh(2, "cartesian", 3).cell_faces.values.reshape(9, 4) - 1
    it = Sample(rows, shape)
    expected = (it.s @ it.x.ravel()).reshape(it.x.shape)
    assert it.matrix.multiply(it.x) == pytest.approx(expected)
    modes = np.arange(len(it.x)) % (shape[1] + 1)
    computed = np.arange(shape[1]) < modes[:, None, None]
    assert it.matrix.multiply(it.x, modes) == pytest.approx(expected * computed)
    assert it.coupling.divergence(it.x) == pytest.approx(it.b @ it.x.ravel())
    it.coupling.add_gradient(it.weights, gradient := np.zeros(it.x.shape))
    assert gradient.ravel() == pytest.approx(it.weights @ it.b)
    own = it.matrix.diagonal(it.coupling, it.weights, np.arange(len(it.x)), shape[1])
    expected = np.einsum("fimfjn->fminj", it.k.reshape(2 * it.x.shape))
    assert own.ravel() == pytest.approx(expected.ravel())


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize("scale", [1e-60, 1e60])
def test_the_smoother_finds_the_order_that_is_exact_on_a_shuffled_column_of_cells(shape, scale):
    """Each cell has a floor, a side and a roof. In any other order, fill would be dropped."""
    column = 2 * np.arange(12)[:, None] + np.arange(3)
    it = Sample(np.random.default_rng(1).permutation(25)[column], shape, scale)
    factors, block = IncompleteFactors(it.matrix), it.matrix.block
    addend = scale * np.diag(np.arange(block, dtype=float))  # by mode, and then by component
    factors.factorise(it.coupling, it.weights, np.array([0]), addend[None])
    it.k[:block, :block] += np.diag(np.diag(addend).reshape(shape[::-1]).T.ravel())
    load = (it.k @ it.x.ravel()).reshape(it.x.shape)
    assert abs(factors.solve(load) - it.x).max() < 1e-6
