"""The local reconstructions and the viscous form, as matrices on one component's unknowns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.space.degrees import PAPER
from hho_mpi.space.element import Element
from hho_mpi.space.viscous_projection import ViscousProjection

LEAST_SIDE = 0.5  # of the side of a cube of the cell's volume, for a cell that is nearly all wall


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
    if (uneven := element.uneven) is not None:
        moments[uneven.chosen] = uneven.liftings[:, :, :modes].swapaxes(1, 2)
    lifting = moments.transpose(0, 3, 2, 1, 4).reshape(count, dimension, modes, -1)
    gradient[..., modes:] = lifting / element.volumes[:, None, None, None]
    return gradient


def velocity_reconstruction(element: Element, gradient: Floats) -> Floats:
    """(grad r_T v, grad w)_T = (grad v_T, grad w)_T + sum_F (v_F - pi_F^k v_T, grad w . n_TF)_F,
    and int_T (r_T v - v_T) = 0. On an uneven wall, v_T stands for pi_F^k v_T."""
    modes, slopes = element.cell_modes, _stack(element.derivative)
    lifting = _stack(gradient[:, :, : element.derivative.shape[2], modes:])
    from_cell = slopes[..., :modes] - lifting @ _stack(element.trace)
    if element.uneven is not None:
        remainders = element.uneven.remainders[:, 1:, : element.derivative.shape[2], :modes]
        from_cell -= _stack(remainders) / element.volumes[:, None, None]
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
    cell's thickness |T| / max |F|. An uneven wall may have any area, and does not count there."""
    if element.degrees.method == PAPER:
        return 1 / element.diameters
    areas, volumes = element.areas, element.volumes[:, None]
    if element.uneven is not None:
        areas = np.where(element.uneven.is_wall, LEAST_SIDE * volumes ** (2 / 3), areas)
    return (element.degrees.face + 1) ** 2 / (volumes / areas.max(axis=1, keepdims=True))


def stabilisation(element: Element, velocity: Floats) -> Floats:
    """s_T(w, v) = sum_F tau_TF int_F pi_F^k (delta_TF - delta_T) w  pi_F^k (delta_TF - delta_T) v.

    Here delta_T v = pi_T^l r_T v - v_T and delta_TF v = pi_F^k r_T v - v_F. When enriched, r_T v
    is in P^l, and all that is left of their difference is pi_F^k v_T - v_F. On an uneven wall,
    the whole difference counts.
    """
    modes, identity = element.cell_modes, np.eye(element.unknown_count)
    delta_cell = velocity[:, :modes] - identity[:modes]
    delta_faces = _stack(element.higher_trace) @ velocity - identity[modes:]
    difference = delta_faces - _stack(element.trace) @ delta_cell
    weights = np.repeat(element.areas * face_weights(element), element.face_modes, axis=1)
    form = difference.swapaxes(1, 2) @ (weights[..., None] * difference)
    if element.uneven is not None:
        traces, remainders = wall_traces(element, velocity), element.uneven.remainders[:, 0]
        form += wall_weights(element)[:, None, None] * traces.swapaxes(1, 2) @ remainders @ traces
    return form


def wall_traces(element: Element, velocity: Floats) -> Floats:
    """(cell, higher, unknown): r_T v - delta_T v, which s_T compares with v_F."""
    traces = velocity.copy()
    traces[:, : element.cell_modes] = np.eye(element.cell_modes, element.unknown_count)
    return traces


def wall_weights(element: Element) -> Floats:
    """(cell,): the mean of tau_TF over the uneven walls, or zero."""
    assert element.uneven is not None
    areas = element.areas * element.uneven.is_wall
    totals = areas.sum(axis=1)
    return (areas * face_weights(element)).sum(axis=1) / np.where(totals > 0, totals, 1)


def normal_derivative(element: Element, operators: Operators) -> Floats:
    """(cell, face, face mode, unknown): pi_F^k (grad r_T v . n_TF)."""
    lifting = _stack(operators.gradient[:, :, : element.derivative.shape[2]])
    moments = element.on_faces(lifting).swapaxes(2, 3)
    slopes = _stack(element.derivative) @ operators.velocity
    return moments @ slopes[:, None] * (element.volumes[:, None] / element.areas)[..., None, None]


def _stack(blocks: Floats) -> Floats:
    """From (cell, block, row, column) to (cell, block * row, column)."""
    return blocks.reshape(len(blocks), -1, blocks.shape[-1])
