"""Rules and operators on cut cells."""

from dataclasses import fields, is_dataclass
from math import factorial

import numpy as np
import pytest
from pytest import approx

from hho_mpi.space.cut_cells import CutCells
from hho_mpi.space.degrees import Degrees
from hho_mpi.space.interpolation import project_on_cells
from hho_mpi.space.polynomials import evaluate
from hho_mpi.space.reconstructions import divergence
from tests import surfaces
from tests.cut_grids import cut_domain
from tests.scheme.test_jacobian import MODES, check_jacobian

CORNER = np.vstack([np.zeros(3), np.eye(3)]), np.array([[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]])


def test_the_fitted_rules_integrate_monomials_over_a_tetrahedron(tmp_path):
    """int x^a y^b z^c = a! b! c! / (a + b + c + 3)!, summed here over its cut cells and boxes."""
    domain, degree = cut_domain(tmp_path, CORNER, (3, 3, 4), [1]), 9
    powers = np.argwhere(np.indices([degree + 1] * 3).sum(axis=0) <= degree)
    totals = np.zeros(len(powers))
    for batch in domain.space(Degrees(0, 0)).batches:
        patches = batch.element.patches
        rule = (
            patches.fitted_rule(degree) if isinstance(patches, CutCells) else patches.rule(degree)
        )
        points, weights = batch.origins[..., None] + rule.points, rule.weights
        values = (points[:, None] ** powers[..., None]).prod(axis=2)
        totals += domain.cells.volumes[batch.cells] @ (values * weights[:, None]).sum(axis=2)
    exact = [np.prod([factorial(n) for n in each]) / factorial(each.sum() + 3) for each in powers]
    assert totals == approx(exact, rel=1e-10)


def test_data_are_read_only_in_a_convex_fluid_and_polynomials_are_kept(tmp_path):
    space = cut_domain(tmp_path, surfaces.sphere(1, segments=12), (3, 3, 3)).space(Degrees(2, 3))

    def cubic(points):
        assert np.linalg.norm(points, axis=-1).max() <= 1
        return (points @ [[1.0], [-2.0], [0.5]] + 0.3) ** 3

    cells, points = np.arange(space.mesh.cell_count), space.cell_geometry.centres + 0.01
    values = evaluate(space, project_on_cells(space, cubic, 1), cells, points)
    assert values == approx(cubic(points), abs=1e-12)


@pytest.mark.parametrize("degrees", [Degrees(3, 4), Degrees(4, 4)], ids=str)
def test_a_wall_of_any_shape_is_as_exact_as_a_flat_face(tmp_path, degrees):
    """u = x y z (1 - x - y - z) vanishes on the tetrahedron, which is here one cell with one face.
    Then r_T u = u, a_T(u, u) = int |grad u|^2 = 1 / 15120, and D_T (u, 0, 0) = du/dx."""
    space = cut_domain(tmp_path, CORNER, (1, 1, 1)).space(degrees)
    (batch,) = space.batches
    assert batch.faces.shape == (1, 1)

    def bubble_and_slope(points):
        x, y, z = np.moveaxis(points, -1, 0)
        return np.stack([x * y * z * (1 - x - y - z), y * z * (1 - 2 * x - y - z)], axis=-1)

    bubble, slope = project_on_cells(space, bubble_and_slope, 2)[0]
    velocity = np.zeros((1, 3, batch.element.unknown_count))
    velocity[0, 0, : len(bubble)] = bubble
    assert (batch.operators.velocity[0] @ velocity[0, 0])[: len(bubble)] == approx(
        bubble, abs=1e-12
    )
    assert velocity[0, 0] @ batch.operators.viscous[0] @ velocity[0, 0] == approx(
        1 / 15120, rel=1e-8
    )
    assert divergence(batch.operators, velocity)[0] == approx(slope, abs=1e-11)


def test_a_steps_arrays_do_not_grow_with_the_facets(tmp_path):
    def size(value):
        if is_dataclass(value) and not isinstance(value, CutCells):
            return sum(size(getattr(value, field.name)) for field in fields(value))
        return getattr(value, "nbytes", 0)

    def total(segments):
        domain = cut_domain(tmp_path, surfaces.sphere(1, segments=segments), (2, 2, 2))
        return sum(map(size, domain.space(Degrees(2, 3)).batches))

    assert total(64) == total(8)


@pytest.mark.parametrize("degrees", [Degrees(1, 1), Degrees(1, 2)], ids=str)
@pytest.mark.parametrize("mode", MODES[:2], ids=str)
def test_the_jacobian_agrees_with_central_differences(tmp_path, degrees, mode):
    moving = {"all": {"on": "rest", "type": "velocity", "value": [1, 0, 0]}}
    shape = surfaces.posed(surfaces.prism(surfaces.circle(1, 20), 0, 1), 0)
    check_jacobian(
        cut_domain(tmp_path, shape, (2, 1, 1), boundaries=moving).space(degrees), "upwind", mode
    )
