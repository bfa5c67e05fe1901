"""The identities of the convective forms, against their definitions written out by quadrature."""

import numpy as np
import pytest

from hho_mpi.scheme import convection, upwinding
from hho_mpi.scheme.local import LocalResidual
from hho_mpi.space.degrees import Degrees
from hho_mpi.space.interpolation import cell_samples
from hho_mpi.space.layout import State
from hho_mpi.space.polynomials import resized
from hho_mpi.space.reconstructions import divergence
from tests.curved import curved_domain
from tests.scheme.problems import problem_on
from tests.shapes import EVERY_MESH, distorted_space, random_state


class Terms:
    """The sums over cells that the paper's formulas are made of, for random w, v and z."""

    def __init__(self, dimension, shape, degree, more, seeds=(0, 1, 2)):
        self.space = space = distorted_space(dimension, shape, degree, more)
        self.problem = problem_on(space, "centred")
        w, v, z = self.states = [random_state(space, seed) for seed in seeds]
        self.along_v, self.along_z = self.directional(w, v, z), self.directional(w, z, v)
        self.temam = self.with_divergence(
            distorted_space(dimension, shape, 2 * degree + more), w, v, z
        )
        self.jumps = self.boundary = 0
        for batch in space.batches:
            at_w, at_v, at_z = (self.problem.local_flow(batch, s).samples for s in self.states)
            weights = batch.element.areas[..., None] * batch.element.face_basis.weights
            flux = weights[:, :, None] * at_w.normal
            self.jumps += (flux * (at_v.face - at_v.cell) * (at_z.face - at_z.cell)).sum()
            outer = np.isin(batch.faces, space.mesh.boundary_faces)
            self.boundary += (flux * at_v.face * at_z.face)[outer].sum()
        self.scale = abs(self.along_v) + abs(self.temam) + abs(self.jumps) + abs(self.boundary)

    def directional(self, w, v, z):
        """sum_T int_T G_T(w; v) . z_T."""
        total = 0
        for batch, _, basis in cell_samples(self.space, 3 * self.space.degrees.higher):
            flow, element = self.problem.local_flow(batch, w), batch.element
            slopes = v.velocity[batch.cells, None] @ element.derivative[
                ..., : element.cell_modes
            ].swapaxes(2, 3)
            along = sum(
                basis.sample(flow.cell_velocity[:, j, None]) * basis.sample(slopes[:, j])
                for j in range(element.dimension)
            )
            weights = (element.volumes[:, None] * basis.weights)[:, None]
            total += (weights * along * basis.sample(z.velocity[batch.cells])).sum()
            at_v, at_z = (self.problem.local_flow(batch, state).samples for state in (v, z))
            jumps = flow.samples.normal * (at_v.face - at_v.cell)
            total += (element.side_weights * jumps * at_z.cell).sum()
        return total

    @staticmethod
    def with_divergence(double, *states):
        """sum_T int_T D_T^2k w (v_T . z_T)."""
        w, v, z = (
            State(
                resized(s.cells, double.cell_modes),
                resized(s.faces, double.face_modes),
                double.layout,
            )
            for s in states
        )
        total = 0
        for batch, _, basis in cell_samples(double, 2 * double.degrees.face):
            fields = [divergence(batch.operators, batch.local_velocity(w))[:, None]]
            fields += [v.velocity[batch.cells], z.velocity[batch.cells]]
            d, at_v, at_z = (basis.sample(resized(f, double.higher_modes)) for f in fields)
            weights = batch.element.volumes[:, None] * basis.weights
            total += (weights[:, None] * d * at_v * at_z).sum()
        return total

    @property
    def defined(self):
        """t_h(w, v, z)."""
        return self.along_v + (self.temam + self.jumps - self.boundary) / 2


def implemented(problem, u, z):
    """The terms of t_h(u, u, z), each cell's own."""
    terms = []
    for batch in problem.space.batches:
        flow = problem.local_flow(batch, u)
        residual = LocalResidual(flow)
        convection.Convection().add_residual(flow, residual)
        terms.append((residual.momentum * batch.local_velocity(z)).ravel())
    return np.concatenate(terms)


@pytest.fixture(scope="module", params=[(*m, k, 0) for m in EVERY_MESH for k in (0, 2)], ids=str)
def setting(request):
    return request.param


@pytest.fixture(scope="module")
def terms(setting):
    return Terms(*setting)


def test_discrete_integration_by_parts(terms):
    left = terms.along_v + terms.along_z + terms.temam
    assert abs(left + terms.jumps - terms.boundary) < 1e-12 * terms.scale


def test_the_skew_form_is_the_defined_one(setting, terms):
    w, v, z = terms.states
    plus, minus = (State(w.cells + s * v.cells, w.faces + s * v.faces, w.layout) for s in (1, -1))
    both = (implemented(terms.problem, plus, z) - implemented(terms.problem, minus, z)).sum() / 2
    assert abs(both - terms.defined - Terms(*setting, (1, 0, 2)).defined) < 1e-12 * terms.scale


@pytest.mark.parametrize("mesh", EVERY_MESH, ids=str)
@pytest.mark.parametrize("degrees", [(0, 0), (2, 0), (0, 1), (1, 2)], ids=str)
def test_convection_dissipates_nothing(mesh, degrees):
    check_no_power(distorted_space(*mesh, *degrees))


def check_no_power(space):
    u = random_state(space, 0)
    powers = implemented(problem_on(space, "centred"), u, u)
    assert abs(powers.sum()) < 1e-14 * abs(powers).sum()


def test_values_of_rho():
    s = np.array([-800, -2, -0.75, 0, 0.04, 0.5, 1])
    assert upwinding.upwind(s)[0] == pytest.approx([400, 1, 0.375, 0, 0.02, 0.25, 0.5])
    assert upwinding.theta(s)[0] == pytest.approx([400, 1, 0.1875, 0, 0, 0, 0.5])
    bernoulli = [x / np.expm1(x) + x / 2 - 1 if x else 0 for x in s]
    assert upwinding.scharfetter_gummel(s)[0] == pytest.approx(bernoulli, rel=1e-10)


@pytest.mark.parametrize("cells", [(2, 3), (1, 2, 1)], ids=str)
@pytest.mark.parametrize("degrees", [Degrees(2, 2), Degrees(1, 2)], ids=str)
def test_convection_dissipates_nothing_on_curved_cells(monkeypatch, cells, degrees):
    check_no_power(curved_domain(monkeypatch, cells, "simplex").space(degrees))
