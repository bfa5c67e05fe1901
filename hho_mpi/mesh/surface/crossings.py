"""Finding where a surface crosses itself, by winding numbers on both sides of sample points.

The fluid has the winding number one, and all else zero. Any other pair of values shows a part of
the surface that lies within another part, or against it.
"""

from dataclasses import dataclass

import manifold3d
import numpy as np

from hho_mpi.arrays import Booleans, Floats
from hho_mpi.errors import InputError
from hho_mpi.mesh.faults import coordinates
from hho_mpi.mesh.surface.surface import Surface
from hho_mpi.mesh.vectors import norm, unit

SAMPLES = 20_000
CHANCE = 2  # samples, which may fall in the tip of a sharp wedge
TOLERATED = 2e-3  # of the area
FILM = 1e-6  # of the surface's width: a thinner gap is the file's rounding


@dataclass(frozen=True, order=True)
class Crossing:
    share: float = 0.0  # of the area
    place: str = ""

    def note(self) -> str:
        """Refuses all but a small flaw."""
        fault = (
            f"the surface crosses itself or lies against itself over {100 * self.share:.2g}% of "
            f"its area, near {self.place}"
        )
        if self.share > TOLERATED:
            raise InputError(
                f"{fault}, so its inside is not defined; unite or part those pieces in the program "
                "that made it"
            )
        return f"{fault}: do not trust the flow just there"


def resolution(points: Floats) -> float:
    """A distance from a face that manifold3d surely tells from none."""
    return 16 * manifold3d.MIN_RELATIVE_PRECISION * float(abs(points).max())


def crossing(surface: Surface, chosen: Booleans, film: float) -> Crossing:
    """How much of the chosen triangles does not have fluid on just one side."""
    if not chosen.any():
        return Crossing()
    totals = np.cumsum(norm(surface.area_vectors) * chosen)
    owners = np.searchsorted(totals, (np.arange(SAMPLES) + 0.5) / SAMPLES * totals[-1])
    weights = np.random.default_rng(0).dirichlet(np.ones(3), SAMPLES)
    places = np.einsum("sc,sca->sa", weights, surface.points[surface.triangles[owners]])
    own_film = min(film, 10 * FILM * abs(places).max())  # a far field does not coarsen a body
    steps = max(own_film, resolution(surface.points)) * unit(surface.area_vectors[owners])
    windings = surface.solid.winding_number(np.vstack([places - steps, places + steps]))
    wrong = places[(np.reshape(windings, (2, -1)) != [[1], [0]]).any(axis=0)]
    if len(wrong) <= CHANCE:
        return Crossing()
    return Crossing(len(wrong) / SAMPLES, coordinates(wrong[0]))
