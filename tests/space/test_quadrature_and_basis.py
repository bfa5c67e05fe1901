from dataclasses import replace

import numpy as np
import pytest
from numpy.polynomial.legendre import Legendre

from hho_mpi.case.model import Box
from hho_mpi.mesh.box import box_mesh
from hho_mpi.space.basis import exponents
from hho_mpi.space.interpolation import cell_samples, interpolate, project_on_cells
from hho_mpi.space.polynomials import evaluate, reconstruct
from tests.shapes import EVERY_MESH, Ridges, distorted, distorted_space, space_on, unit_mesh


@pytest.mark.parametrize(("dimension", "shape"), EVERY_MESH)
@pytest.mark.parametrize("degree", [0, 3, 8])
def test_rules_integrate_monomials_over_the_unit_box(dimension, shape, degree):
    space, powers = space_on(unit_mesh(dimension, shape), 0), exponents(degree, dimension)
    integrals = 0
    for batch, points, basis in cell_samples(space, degree):
        means = ((points[..., None, :] ** powers).prod(axis=-1) * basis.weights[..., None]).sum(1)
        integrals += space.cell_geometry.volumes[batch.cells] @ means
    assert integrals == pytest.approx(1 / (powers + 1).prod(axis=1), rel=1e-13)


@pytest.mark.parametrize(
    ("dimension", "shape", "degree"),
    [(d, shape, 12 if d == 2 else 4) for d, shape in EVERY_MESH] + [(2, "simplex", 20)],
)
def test_bases_are_orthonormal_under_another_rule(dimension, shape, degree):
    for _, _, basis in cell_samples(distorted_space(dimension, shape, degree), 2 * degree + 5):
        gram = basis.project(basis.values)
        assert abs(gram - np.eye(gram.shape[-1])).max() < (1e-11 if degree < 20 else 1e-8)


def test_the_basis_of_a_square_is_legendres():
    ((_, points, basis),) = cell_samples(space_on(unit_mesh(2, "cartesian", 1), 5), 4)

    def legendre(n, x):
        return np.sqrt(2 * n + 1) * Legendre.basis(n, domain=[0, 1])(x)

    x, y = points[0].T
    expected = [legendre(n - j, x) * legendre(j, y) for n in range(7) for j in range(n + 1)]
    assert abs(basis.values[0] - expected).max() < 1e-12


@pytest.mark.parametrize(("dimension", "shape"), EVERY_MESH)
def test_a_lower_degree_is_a_truncation(dimension, shape):
    field = Ridges(dimension, 5)
    low, high = (interpolate(distorted_space(dimension, shape, k), field) for k in (1, 3))
    assert abs(high.cells[..., : low.cells.shape[-1]] - low.cells).max() < 1e-13
    assert abs(high.faces[..., : low.faces.shape[-1]] - low.faces).max() < 1e-13


@pytest.mark.parametrize("dimension", [2, 3])
def test_thin_slanted_cells_far_from_the_origin_keep_their_polynomials(dimension):
    """Round-off grows at most with the square of the aspect ratio."""
    mesh = unit_mesh(dimension, "simplex")
    thin = distorted(replace(mesh, points=mesh.points * [1, 1e-5, 1][:dimension]))
    space, field = space_on(replace(thin, points=thin.points + 10), 3), Ridges(dimension, 3)
    polynomials = reconstruct(space, interpolate(space, lambda x: field(x - 10)))
    centres = space.cell_geometry.centres
    values = evaluate(space, polynomials, np.arange(len(centres)), centres)
    assert abs(values[:, 1:] - field(centres - 10)).max() < np.finfo(float).eps * 1e5**2


def test_translates_share_their_operators():
    space = space_on(unit_mesh(2, "cartesian", 50), 3)
    assert len(space.batches) > 1
    assert len({id(batch.operators) for batch in space.batches}) == 1
    means = project_on_cells(space, lambda x: x, 2)[..., 0]
    assert abs(means - space.cell_geometry.centres).max() < 1e-14


@pytest.mark.parametrize("cells", [(12, 12, 12), (13, 11, 7)], ids=str)
def test_so_do_the_mirror_images_on_a_graded_box(cells):
    space = space_on(box_mesh(Box(cells, (0, 0, 0), (1, 1, 1), "cartesian", (3, 4, 5))), 2)
    elements = {id(batch.element): batch.element for batch in space.batches}.values()
    assert sum(len(element.volumes) for element in elements) < np.prod(cells) / 5
    assert sorted(np.concatenate([batch.cells for batch in space.batches])) == [
        *range(np.prod(cells))
    ]
    means = project_on_cells(space, lambda x: x, 3)[..., 0]
    assert abs(means - space.cell_geometry.centres).max() < 1e-12
