"""The local reconstructions and the viscous form, as matrices on one component's unknowns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.space.degrees import PAPER
from hho_mpi.space.element import Element
from hho_mpi.space.viscous_projection import ViscousProjection


@dataclass(frozen=True)
class Operators:
    element: Element
    gradient: Floats  # (cell, axis, mode, unknown): G_T^l, whose trace is D_T^l
    viscous: Floats  # (cell, unknown, unknown): a_T
    projection: ViscousProjection | None  # only when enriched

    @classmethod
    def of(cls, element: Element) -> "Operators":
        """a_T(w, v) = (grad r_T w, grad r_T v)_T + s_T(w, v)."""
        gradient = gradient_reconstruction(element)
        velocity = velocity_reconstruction(element, gradient)
        slopes = _stack(element.derivative) @ velocity
        consistent = element.volumes[:, None, None] * (slopes.swapaxes(1, 2) @ slopes)
        viscous = consistent + stabilisation(element, velocity)
        projection = (
            None
            if element.degrees.method == PAPER
            else ViscousProjection.of(element, gradient, viscous)
        )
        return cls(element, gradient, viscous, projection)

    @cached_property
    def velocity(self) -> Floats:
        """(cell, higher, unknown): r_T. A steady solve with strong conditions never holds it."""
        return velocity_reconstruction(self.element, self.gradient)

    def projected(self, velocity: Floats) -> Floats:
        """(cell, component, unknown): S v, on which r_T and a_T act. In the paper it is v."""
        return velocity if self.projection is None else self.projection.apply(velocity)

    def viscous_moments(self, velocity: Floats) -> Floats:
        """(cell, component, unknown): the viscous form of u with each v."""
        moments = velocity @ self.viscous
        return (
            moments if self.projection is None else moments + self.projection.correction(velocity)
        )


def gradient_reconstruction(element: Element) -> Floats:
    """int_T G_T v . tau = -int_T v_T div tau + sum_F int_F v_F tau . n_TF."""
    count, dimension, lower, _ = element.derivative.shape
    modes = element.cell_modes
    gradient = np.zeros((count, dimension, modes, element.unknown_count))
    gradient[..., :lower] = -element.derivative[..., :modes].swapaxes(2, 3)
    moments = element.on_sides.swapaxes(1, 2) @ element.normal_modes.swapaxes(2, 3)
    moments = moments.reshape(count, element.face_count, modes, dimension, -1)
    lifting = moments.transpose(0, 3, 2, 1, 4).reshape(count, dimension, modes, -1)
    gradient[..., modes:] = lifting / element.volumes[:, None, None, None]
    return gradient


def velocity_reconstruction(element: Element, gradient: Floats) -> Floats:
    """(grad r_T v, grad w)_T = (grad v_T, grad w)_T + sum_F (v_F - pi_F^k v_T, grad w . n_TF)_F,
    and int_T (r_T v - v_T) = 0."""
    modes, slopes = element.cell_modes, _stack(element.derivative)
    lifting = _stack(gradient[:, :, : element.derivative.shape[2], modes:])
    from_cell = slopes[..., :modes] - lifting @ _stack(element.trace)
    tests = slopes[..., 1:].swapaxes(1, 2)
    loads = tests @ np.concatenate([from_cell, lifting], axis=2)
    varying = np.linalg.solve(tests @ tests.swapaxes(1, 2), loads)
    mean = np.zeros_like(varying[:, :1])
    mean[..., 0] = 1
    return np.concatenate([mean, varying], axis=1)


def divergence(operators: Operators, velocity: Floats) -> Floats:
    """(cell, mode): D_T^l v = tr G_T^l v, for v given as (cell, component, unknown)."""
    return (operators.gradient @ velocity[..., None]).sum(axis=1)[..., 0]


def face_weights(element: Element) -> Floats:
    """(cell, face or 1): tau_TF. It is 1 / h_F in the paper, and when enriched (k + 1)^2 over the
    cell's thickness |T| / max |F|."""
    if element.degrees.method == PAPER:
        return 1 / element.diameters
    thicknesses = element.volumes[:, None] / element.areas.max(axis=1, keepdims=True)
    return (element.degrees.face + 1) ** 2 / thicknesses


def stabilisation(element: Element, velocity: Floats) -> Floats:
    """s_T(w, v) = sum_F tau_TF int_F pi_F^k (delta_TF - delta_T) w  pi_F^k (delta_TF - delta_T) v.

    Here delta_T v = pi_T^l r_T v - v_T and delta_TF v = pi_F^k r_T v - v_F. When enriched, r_T v
    is in P^l, and all that is left of their difference is pi_F^k v_T - v_F.
    """
    modes, identity = element.cell_modes, np.eye(element.unknown_count)
    delta_cell = velocity[:, :modes] - identity[:modes]
    delta_faces = _stack(element.higher_trace) @ velocity - identity[modes:]
    difference = delta_faces - _stack(element.trace) @ delta_cell
    weights = np.repeat(element.areas * face_weights(element), element.face_modes, axis=1)
    return difference.swapaxes(1, 2) @ (weights[..., None] * difference)


def normal_derivative(element: Element, operators: Operators) -> Floats:
    """(cell, face, face mode, unknown): pi_F^k (grad r_T v . n_TF)."""
    lifting = _stack(operators.gradient[:, :, : element.derivative.shape[2]])
    moments = element.on_faces(lifting).swapaxes(2, 3)
    slopes = _stack(element.derivative) @ operators.velocity
    return moments @ slopes[:, None] * (element.volumes[:, None] / element.areas)[..., None, None]


def _stack(blocks: Floats) -> Floats:
    """From (cell, block, row, column) to (cell, block * row, column)."""
    return blocks.reshape(len(blocks), -1, blocks.shape[-1])
