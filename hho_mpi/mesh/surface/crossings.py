"""Finding where a surface crosses itself, by winding numbers on both sides of sample points.

The fluid has the winding number one, and all else zero. Any other pair of values shows a part of
the surface that lies within another part, or against it.
"""

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.faults import coordinates, refuse
from hho_mpi.mesh.surface.surface import Surface
from hho_mpi.mesh.vectors import norm, unit

SAMPLES = 20_000
CHANCE = 2  # samples, which may fall in the tip of a sharp wedge
TOLERATED = 2e-3  # of the area
FILM = 1e-6  # of the surface's width: a thinner gap is the file's rounding


def samples(points: Floats, triangles: Integers, areas: Floats) -> tuple[Floats, Integers]:
    """Points that are spread evenly over the area, and the triangle of each."""
    totals = np.cumsum(areas)
    owners = np.searchsorted(totals, (np.arange(SAMPLES) + 0.5) / SAMPLES * totals[-1])
    weights = np.random.default_rng(0).dirichlet(np.ones(3), SAMPLES)
    return np.einsum("sc,sca->sa", weights, points[triangles[owners]]), owners


def crossings(surface: Surface, film: float) -> Floats:
    """The samples that do not have fluid on just one side."""
    areas = norm(surface.area_vectors) * ~surface.on_box
    places, owners = samples(surface.points, surface.triangles, areas)
    steps = film * unit(surface.area_vectors[owners])
    windings = surface.solid.winding_number(np.vstack([places - steps, places + steps]))
    is_wrong = (np.reshape(windings, (2, -1)) != [[1], [0]]).any(axis=0)
    return places[is_wrong] if is_wrong.sum() > CHANCE else places[:0]


def crossing_notes(places: Floats) -> tuple[str, ...]:
    """Refuses all but a small flaw."""
    if not len(places):
        return ()
    share = len(places) / SAMPLES
    fault = f"the surface crosses itself or lies against itself over {100 * share:.2g}% of its area"
    if share > TOLERATED:
        refuse(
            places[:1],
            f"{fault}, so its inside is not defined,",
            "unite or part those pieces in the program that made it",
        )
    return (f"{fault}, near {coordinates(places[0])}: do not trust the flow just there",)
