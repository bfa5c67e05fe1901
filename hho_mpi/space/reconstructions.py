"""The local reconstructions and the viscous form, as matrices on one component's unknowns."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.space.element import Element


@dataclass(frozen=True)
class Operators:
    gradient: Floats  # (cell, axis, mode, unknown): G_T^k, whose trace is D_T^k
    velocity: Floats  # (cell, higher, unknown): r_T^(k+1)
    viscous: Floats  # (cell, unknown, unknown): a_T

    @classmethod
    def of(cls, element: Element) -> "Operators":
        """a_T(w, v) = (grad r_T w, grad r_T v)_T + s_T(w, v)."""
        gradient = gradient_reconstruction(element)
        velocity = velocity_reconstruction(element, gradient)
        slopes = _stack(element.derivative) @ velocity
        consistent = element.volumes[:, None, None] * (slopes.swapaxes(1, 2) @ slopes)
        return cls(gradient, velocity, consistent + stabilisation(element, velocity))


def gradient_reconstruction(element: Element) -> Floats:
    """int_T G_T v . tau = -int_T v_T div tau + sum_F int_F v_F tau . n_TF."""
    cell_part = -element.derivative[..., : element.cell_modes].swapaxes(2, 3)
    return np.concatenate([cell_part, element.lifting()], axis=3)


def velocity_reconstruction(element: Element, gradient: Floats) -> Floats:
    """int_T (grad r_T v - G_T v) . grad w = 0 on P^(k+1)(T), and int_T (r_T v - v_T) = 0."""
    tests = _stack(element.derivative)[..., 1:].swapaxes(1, 2)
    varying = np.linalg.solve(tests @ tests.swapaxes(1, 2), tests @ _stack(gradient))
    mean = np.zeros_like(varying[:, :1])
    mean[..., 0] = 1
    return np.concatenate([mean, varying], axis=1)


def divergence(operators: Operators, velocity: Floats) -> Floats:
    """(cell, mode): D_T^k v = tr G_T^k v, for v given as (cell, component, unknown)."""
    return (operators.gradient @ velocity[..., None]).sum(axis=1)[..., 0]


def directional_derivative(element: Element, products: Floats, normal_velocity: Floats) -> Floats:
    """(cell, mode, unknown): G_T^k(w; .), defined for all z in P^k(T) by

        int_T G_T(w; v) z = int_T (w_T . grad) v_T z + sum_F int_F (w_F . n_TF) (v_F - v_T) z.

    w comes as `products` (cell, j, a, b) = mean(w_j phi_a phi_b), and as `normal_velocity`
    (cell, face, 1, point) = w_F . n_TF.
    """
    ratios = (element.areas / element.volumes[:, None])[..., None, None]
    masses = element.face_basis.weighted_mass(ratios * normal_velocity)[:, :, 0]
    from_faces = _stack(masses @ element.trace).swapaxes(1, 2)
    from_cell = advection(element, products) - from_faces @ _stack(element.trace)
    return np.concatenate([from_cell, from_faces], axis=2)


def advection(element: Element, products: Floats) -> Floats:
    """(cell, mode, mode): pi_T^k (w_T . grad), with `products` as in `directional_derivative`."""
    return _stack(products).swapaxes(1, 2) @ _stack(element.derivative)[..., : element.cell_modes]


def stabilisation(element: Element, velocity: Floats) -> Floats:
    """s_T(w, v) = sum_F 1/h_F int_F (delta_TF w - delta_T w) (delta_TF v - delta_T v).

    Here delta_T v = pi_T^k r_T v - v_T and delta_TF v = pi_F^k r_T v - v_F.
    """
    modes, identity = element.cell_modes, np.eye(element.unknown_count)
    delta_cell = velocity[:, :modes] - identity[:modes]
    delta_faces = _stack(element.higher_trace) @ velocity - identity[modes:]
    difference = delta_faces - _stack(element.trace) @ delta_cell
    weights = np.repeat(element.areas / element.diameters, element.face_modes, axis=1)
    return difference.swapaxes(1, 2) @ (weights[..., None] * difference)


def normal_derivative(element: Element, operators: Operators) -> Floats:
    """(cell, face, face mode, unknown): grad r_T v . n_TF."""
    slopes = np.einsum("cfj,cjab->cfab", element.normals, element.derivative)
    return element.trace @ slopes @ operators.velocity[:, None]


def _stack(blocks: Floats) -> Floats:
    """From (cell, block, row, column) to (cell, block * row, column)."""
    return blocks.reshape(len(blocks), -1, blocks.shape[-1])
