"""Cutting a plan down to what a laptop can solve, and telling what that loses."""

from dataclasses import replace

import numpy as np

from hho_mpi.mesh.grid.plan import Plan
from hho_mpi.mesh.grid.sizing import Sizing
from hho_mpi.mesh.grid.sources import OVERSIZE, Sources

BUDGET = 3000  # cells, where no size is given


def within_budget(sizing: Sizing) -> tuple[Plan, tuple[str, ...]]:
    """Edges give way, then jets, then the bulk if it leaves little room, then narrow places."""
    whole = plan = Plan(sizing, sizing.middle, 4 * BUDGET)
    while plan.cells > BUDGET and plan.edge_levels:
        plan = replace(plan, edge_levels=plan.edge_levels - 1)
    if plan.cells > BUDGET:
        plan = replace(plan, has_long_jets=False)
    if plan.cells <= BUDGET:
        return plan, _notes(whole, plan)
    bulk = replace(plan, finest=0)
    while bulk.cells > 0.7 * BUDGET:
        factor = np.clip((bulk.cells / (0.7 * BUDGET)) ** (1 / 3), 1.1, 2)
        bulk = replace(bulk, size=float(factor * bulk.size))
    plan, finer = bulk, replace(bulk, finest=-1)
    while finer.cells <= BUDGET and len(_unresolved(plan).sizes):
        plan, finer = finer, replace(finer, finest=finer.finest - 1)
    return plan, _notes(whole, plan)


def _unresolved(plan: Plan) -> Sources:
    return plan.sources.take(plan.sources.sizes < plan.size * 2.0**plan.finest / OVERSIZE)


def _notes(whole: Plan, plan: Plan) -> tuple[str, ...]:
    losses = []
    if plan.size > whole.size:
        losses.append(f"all cells are {plan.ratio:.2g} times as wide as they should be")
    narrow = _unresolved(plan)
    if len(narrow.sizes):
        worst = narrow.sizes.argmin()
        place = ", ".join(f"{coordinate:.4g}" for coordinate in narrow.centres[worst])
        losses.append(
            f"narrow places and small parts have cells of {plan.size * 2.0**plan.finest:.3g}, "
            f"though that at ({place}) needs {narrow.sizes[worst] / plan.ratio:.3g}"
        )
    if not plan.has_long_jets and len(plan.sizing.long_jets.sizes):
        losses.append("jets are followed only a short way")
    if any(len(edges.sizes) for edges in plan.sizing.edges[plan.edge_levels :]):
        losses.append(f"sharp edges are {'less' if plan.edge_levels else 'not'} refined")
    if not losses:
        return ()
    count = f"about {whole.cells:.0f}" if np.isfinite(whole.cells) else f"over {whole.most_leaves}"
    return (
        f"The grid is held to about {BUDGET} cells, so the flow may be under-resolved: "
        f"{'; '.join(losses)}. Set mesh.size = {whole.size:.3g} for the whole refinement, "
        f"which takes {count} cells.",
    )
