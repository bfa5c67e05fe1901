"""Choosing the grid that a surface cuts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Booleans
from hho_mpi.errors import InputError
from hho_mpi.mesh.grid.bins import KEY_BITS
from hho_mpi.mesh.grid.budget import within_budget
from hho_mpi.mesh.grid.cover import Cover
from hho_mpi.mesh.grid.descent import balanced, descend
from hho_mpi.mesh.grid.octree import Octree
from hho_mpi.mesh.grid.plan import Plan
from hho_mpi.mesh.grid.sizing import Sizing, choose_sizes
from hho_mpi.mesh.grid.sources import is_in_balls
from hho_mpi.mesh.surface.surface import Surface

MOST_LEAVES = 2_000_000
TRIAL_LEAVES = 12_000  # in a coarse grid from which the cells of a finer one are judged
COARSE_RATIO = 3  # a given size of this many times the automatic one gets a note


@dataclass(frozen=True, eq=False)
class Grading:
    octree: Octree
    size: float  # given or chosen
    sharp: Booleans  # (leaf,): at an edge that sticks into the fluid, or on a thin plate
    notes: tuple[str, ...]


def grade(surface: Surface, size: float | None, is_mirror: Booleans) -> Grading:
    """The grid for a surface. A given size scales the whole of it, and lifts the budget.

    Mirrors (triangle,) are slip walls and periodic sides: the flow might as well go on beyond them.
    """
    sizing = choose_sizes(surface, is_mirror)
    plan, notes = within_budget(sizing) if size is None else _as_given(sizing, size)
    if plan.sketch is not None:
        cover = Cover(surface, plan.levels)
        grid = descend(plan.levels, cover, balanced(plan.levels, plan.sketch[1]), MOST_LEAVES)
        if grid is not None:
            octree = plan.levels.octree(grid[0])
            return Grading(octree, plan.size, _sharp_leaves(octree, sizing), notes)
    raise _too_many(sizing, plan.size, f"over {MOST_LEAVES:,}")


def _as_given(sizing: Sizing, size: float) -> tuple[Plan, tuple[str, ...]]:
    plan = Plan(sizing, size, MOST_LEAVES)
    extent = np.ptp(sizing.survey.surface.points, axis=0).max()
    if extent / size > 2**KEY_BITS:
        raise _too_many(sizing, size, f"over {2**KEY_BITS:,} layers of")
    if sizing.survey.surface.solid.volume() > MOST_LEAVES * size**3:
        cells = _cells_by_volume(sizing, size)
        if cells > 2 * MOST_LEAVES:
            raise _too_many(sizing, size, f"about {cells:.0e}")
    if plan.ratio <= COARSE_RATIO:
        return plan, ()
    return plan, (
        f"mesh.size = {size:g} is {plan.ratio:.3g} times the {sizing.middle:.3g} that this "
        "geometry calls for after mesh.scale, so the flow may be under-resolved.",
    )


def _cells_by_volume(sizing: Sizing, size: float) -> float:
    """Those of a coarse grid, times the cube of the ratio of the sizes."""
    coarse = Plan(sizing, max(size, sizing.middle / 2), TRIAL_LEAVES)
    while np.isinf(coarse.cells):
        coarse = Plan(sizing, 2 * coarse.size, TRIAL_LEAVES)
    return coarse.cells * (coarse.size / size) ** 3


def _too_many(sizing: Sizing, size: float, count: str) -> InputError:
    extents = np.ptp(sizing.survey.surface.points, axis=0)
    return InputError(
        f"mesh.size = {size:g} would make {count} cells. After mesh.scale, the geometry measures "
        f"{' by '.join(f'{extent:.4g}' for extent in extents)}, and calls for a size of about "
        f"{sizing.middle:.3g}. Check mesh.scale, or leave mesh.size out."
    )


def _sharp_leaves(octree: Octree, sizing: Sizing) -> Booleans:
    lower = octree.points(octree.corners)
    upper = octree.points(octree.corners + octree.widths[:, None])
    edges, is_sharp = sizing.edges[0], np.zeros(len(lower), bool)
    for width in np.unique(octree.widths):
        leaves = np.flatnonzero(octree.widths == width)
        sides = (upper - lower)[leaves[0]]
        plates = sizing.plates.take(2 * sizing.plates.radii < sides.max())
        centres = np.concatenate([edges.centres, plates.centres])
        radii = np.concatenate([edges.reaches, plates.reaches]) + np.linalg.norm(sides) / 2
        is_sharp[leaves] = is_in_balls((lower + upper)[leaves] / 2, centres, radii)
    return is_sharp
