"""How wide cells should be, for degree 3, from the shape of a surface alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Booleans, Floats
from hho_mpi.mesh.grid.jets import NEAR_JET, WHOLE_JET, along_jets, on_jet_outlets
from hho_mpi.mesh.grid.parts import Openings, on_bodies, on_openings
from hho_mpi.mesh.grid.places import Places, places
from hho_mpi.mesh.grid.sharp_edges import along_sharp_edges
from hho_mpi.mesh.grid.sources import OVERSIZE, Sources
from hho_mpi.mesh.grid.survey import FLUID, SOLID, Survey, survey_of
from hho_mpi.mesh.surface.edges import Edges
from hho_mpi.mesh.surface.surface import Surface

ROD_SIZE = 0.7  # of cells, over its radius
FEWEST_CELLS = 125  # in the fluid's volume
THINNEST_GAP, SMALLEST_OPENING = 1 / 4, 1 / 8  # the least sizes for those, over the middle size
FINEST_BYPASS, FINEST_ROD = 1 / 8, 1 / 16  # the same, if the flow has a way round the bodies
BLOCKING = 0.9  # of the box, along two axes: bodies that span this may leave no way round
KNIFE_ANGLE = np.radians(100)  # an edge that turns by more is surveyed as a wall of its own


@dataclass(frozen=True, eq=False)
class Sizing:
    survey: Survey
    middle: float  # the size of a duct's cells, or twice that of a body's
    largest: float
    sources: Sources  # all but those of long jets and of edges
    long_jets: Sources
    edges: list[Sources]  # those that get one more level, and those that get two
    plates: Places
    is_between_mirrors: Booleans  # (axis,)


def choose_sizes(surface: Surface, is_mirror: Booleans) -> Sizing:
    edges = Edges.of(surface)
    knives, openings = edges.take(edges.angles > KNIFE_ANGLE), Openings.of(surface, edges)
    survey = survey_of(surface, is_mirror, knives.ends, knives.triangles)
    largest = (surface.solid.volume() / FEWEST_CELLS) ** (1 / 3)
    fluid, solid = places(survey, FLUID), places(survey, SOLID, largest / ROD_SIZE)
    ducts, gaps = fluid.take(fluid.is_round), fluid.take(~fluid.is_round)
    rods, plates = solid.take(solid.is_round), solid.take(~solid.is_round)
    bodies, rod_sizes = on_bodies(surface, edges, largest), ROD_SIZE * rods.radii

    sizes = np.minimum(fluid.sizes, largest)
    middle = _cheapest(sizes, fluid.radii * fluid.reaches**2, largest)
    if surface.on_box.any():
        on_solids = min(_median(bodies.sizes, bodies.sizes**2), _median(rod_sizes, rods.radii**3))
        middle = min(middle, 2 * on_solids)
    has_way_round = _has_way_round(surface)
    least, least_on_rods = (
        (FINEST_BYPASS * middle, FINEST_ROD * middle) if has_way_round else (0, 0)
    )
    # A gap may close to nothing. Wide cells serve in it, if they are shorter than it is.
    gap_sizes = np.maximum(gaps.sizes, np.minimum(THINNEST_GAP * middle, gaps.lengths / 2))
    sources = Sources.joined(
        [
            Sources.of(ducts.centres, np.maximum(ducts.sizes, least), ducts.reaches),
            Sources.of(gaps.centres, np.maximum(gap_sizes, least), gaps.reaches),
            along_jets(survey, ducts.take(ducts.sizes > least), NEAR_JET),
            Sources.of(rods.centres, np.maximum(rod_sizes, least_on_rods), rods.reaches),
            bodies,
            on_openings(openings, SMALLEST_OPENING * middle),
        ]
    )
    is_nozzle = (ducts.sizes < sizes.max(initial=middle) / OVERSIZE) & (not has_way_round)
    jets = along_jets(survey, ducts.take(is_nozzle), WHOLE_JET)
    return Sizing(
        survey,
        middle,
        largest,
        sources,
        long_jets=Sources.joined([jets, on_jet_outlets(openings, jets)]),
        edges=along_sharp_edges(surface, edges, sources, middle, largest),
        plates=plates,
        is_between_mirrors=_lies_between_mirrors(surface, is_mirror),
    )


def _has_way_round(surface: Surface) -> bool:
    """Whether the bodies leave much of their box open, so that no flow is forced through them."""
    if not surface.on_box.any():
        return False
    spans = np.ptp(surface.points[surface.triangles[~surface.on_box]], axis=(0, 1))
    return np.count_nonzero(spans > BLOCKING * np.ptp(surface.points, axis=0)) < 2


def _lies_between_mirrors(surface: Surface, is_mirror: Booleans) -> Booleans:
    """(axis,): mirrors make up most of what faces along it."""
    shadows = np.abs(surface.area_vectors)
    return shadows[is_mirror].sum(axis=0) > 0.9 * shadows.sum(axis=0)


def _cheapest(sizes: Floats, volumes: Floats, largest: float) -> float:
    """The median size, or a somewhat smaller one if that spares narrower parts a whole level."""
    middles = min(largest, _median(sizes, volumes)) * 2 ** -np.linspace(0, 0.5, 7)[:, None]
    levels = np.floor(np.log2(OVERSIZE * sizes / middles))
    cells = (volumes / (middles * 2 ** np.clip(levels, -2, 0)) ** 3).sum(axis=1)
    return float(middles[cells.argmin(), 0])


def _median(sizes: Floats, weights: Floats) -> float:
    if not len(sizes):
        return np.inf
    order = np.argsort(sizes)
    totals = np.cumsum(weights[order])
    return float(sizes[order[np.searchsorted(totals, (0.5 - 1e-9) * totals[-1])]])
