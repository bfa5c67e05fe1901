"""Keeping the enriched method's extra mass equations out of the viscous form.

The pressure's modes above degree k make the normal trace of v_T follow v_F . n, which is of degree
k only. That bends v_T by O(h^(k+1)), and would cost the viscous form an order. So the form sees
S v: v less the element of Z that leaves it the least energy, where Z holds the gradients of those
pressure modes, less their projections on P^(k-1).
"""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.space.basis import mode_count
from hho_mpi.space.element import Element


@dataclass(frozen=True)
class ViscousProjection:
    """S. The axis `extra` runs over a basis z of Z that is orthonormal for a_T."""

    divergences: Floats  # (cell, extra, component, unknown): a view of D_T above degree k
    modes: slice  # of the cell, which Z has
    scaling: Floats  # (cell, extra, extra): from those rows of D_T to the z
    excesses: Floats  # likewise to C v: a multiple of the z with v's divergence above degree k
    energies: Floats  # (cell, extra, component * unknown): a_T(z, v)

    @classmethod
    def of(cls, element: Element, gradient: Floats, viscous: Floats) -> "ViscousProjection":
        degree, dimension = element.degrees.face, element.dimension
        divergences = gradient[:, :, mode_count(degree, dimension) :].swapaxes(1, 2)
        modes = slice(mode_count(degree - 1, dimension), element.cell_modes)
        directions = divergences[..., modes]
        energies = directions @ viscous[:, None, modes]
        gram = _flat(energies[..., modes]) @ _flat(directions).swapaxes(1, 2)
        scaling = np.linalg.inv(np.linalg.cholesky(gram))
        own = _flat(directions) @ (scaling @ _flat(directions)).swapaxes(1, 2)
        excesses = np.linalg.inv(own)
        # In a thin cell C would dwarf a_T, and so would its round-off.
        ratios = np.einsum("caa->c", viscous) / ((excesses @ _flat(divergences)) ** 2).sum((1, 2))
        excesses *= np.sqrt(np.minimum(ratios, 1))[:, None, None]
        return cls(divergences, modes, scaling, excesses, scaling @ _flat(energies))

    @property
    def directions(self) -> Floats:
        """(cell, extra, component * one of `modes`): z."""
        return self.scaling @ _flat(self.divergences[..., self.modes])

    def apply(self, velocity: Floats) -> Floats:
        """S v, for v as (cell, component, unknown)."""
        amounts = _rows(velocity) @ self.energies.swapaxes(1, 2) @ self.scaling
        rows = self.divergences[..., self.modes].swapaxes(1, 2)  # (cell, component, extra, mode)
        result = velocity.copy()
        result[..., self.modes] -= (amounts[:, None] @ rows)[:, :, 0]
        return result

    def compose(self, forms: Floats) -> Floats:
        """From linear forms f as (cell, ..., component, unknown), to v -> f(S v)."""
        directions = self.directions
        on_cell = forms[..., self.modes].reshape(len(forms), -1, directions.shape[2])
        shifts = on_cell @ directions.swapaxes(1, 2) @ self.energies
        return forms - shifts.reshape(forms.shape)

    def correction(self, velocity: Floats) -> Floats:
        """(cell, component, unknown): v -> a_T(S u, S v) + a_T(C u, C v) - a_T(u, v).

        C u vanishes at a solution. Its term keeps the form definite on a cell's own velocity.
        """
        rows = self.divergences.swapaxes(1, 2)
        excess = self.excesses @ (rows @ velocity[..., None]).sum(axis=1)
        penalty = (excess.swapaxes(1, 2) @ self.excesses)[:, None] @ rows
        energy = _rows(velocity) @ self.energies.swapaxes(1, 2) @ self.energies
        return penalty[:, :, 0] - energy.reshape(velocity.shape)


def _flat(array: Floats) -> Floats:
    return array.reshape(*array.shape[:2], -1)


def _rows(velocity: Floats) -> Floats:
    return velocity.reshape(len(velocity), 1, -1)
