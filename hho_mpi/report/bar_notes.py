"""What the error bars say of a steady flow, and what they leave out."""

import math
from collections.abc import Iterator

from hho_mpi.case.accuracy import Figure, figure_named
from hho_mpi.case.model import Case
from hho_mpi.distributed.assessment import Assessment
from hho_mpi.distributed.domain import Domain
from hho_mpi.mesh.coarse_facets import WORTH_A_NOTE, FacetErrors
from hho_mpi.mesh.faults import listed
from hho_mpi.report.digits import percent

LARGE_BAR = 0.05  # of a figure's size
MOST_NAMED = 4


def bar_notes(case: Case, found: Assessment, domain: Domain) -> Iterator[str]:
    """Collective."""
    figures = {name: figure_named(case, name, domain.mesh.dimension) for name in found.figures}
    if unknown := [name for name, each in found.figures.items() if not math.isfinite(each.error)]:
        yield f"the error of {listed(unknown, MOST_NAMED)} could not be estimated"
    large = [
        f"{percent(each.error / each.size)} for {name}"
        for name, each in found.figures.items()
        if name not in unknown and _is_large(case, found, figures[name])
    ]
    if large and found.met is None:  # a tolerance that is not met has its own note
        yield (
            f"the mesh is too coarse for this flow: the error bar is {listed(large, MOST_NAMED)}. "
            "Refine the mesh or raise the degree, or set accuracy.tolerance, such as 0.01, and the "
            "run will do so"
        )
    if (tolerance := case.accuracy.tolerance) is not None:
        facets = facet_errors(domain)
        worst = max(abs(facet_share(case, facets, each)) for each in figures.values())
        if tolerance < worst < WORTH_A_NOTE:  # above that, the mesh has its own note
            yield (
                f"flat facets stand for a curved wall. If the true wall is smooth, they cost about "
                f"{percent(worst)}, which is more than accuracy.tolerance and which no round lowers"
            )


def facet_errors(domain: Domain) -> FacetErrors:
    """Collective."""
    return domain.comm.bcast(domain.whole and domain.whole.facet_errors)


def facet_share(case: Case, facets: FacetErrors, figure: Figure) -> float:
    """By how much the facets make it too large, or zero if that is not known."""
    if figure.kind == "force":
        return facets.forces.get(case.boundaries[figure.owner].name, 0.0)
    return facets.pressure_drop if figure.kind == "mean_pressure" else 0.0


def _is_large(case: Case, found: Assessment, figure: Figure) -> bool:
    """The side force on a symmetric body is of no concern unless it was asked for, or its bar is
    above all that counts as near zero."""
    own = found.figures[figure.name]
    is_aside = case.accuracy.of is None and found.magnitudes[figure.name] < own.size
    return own.error > own.size * (1 if is_aside else LARGE_BAR) > 0
