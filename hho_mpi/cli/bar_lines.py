"""The lines that give a steady run's figures with their error bars."""

from collections.abc import Iterator, Mapping, Sequence

from hho_mpi.case.accuracy import Figure, figure_named
from hho_mpi.case.model import Case
from hho_mpi.distributed.assessment import Assessment, Bounded, Round
from hho_mpi.distributed.domain import Domain
from hho_mpi.mesh.coarse_facets import FacetErrors
from hho_mpi.report.bar_notes import facet_errors, facet_share
from hho_mpi.report.digits import percent, with_bar

CROSSED = 1e-6  # of all that leaves: the least that makes a boundary an outlet


def round_line(rounds: Sequence[Round], seconds: float) -> str:
    last = rounds[-1]
    return (
        f"round {len(rounds)}: {last.cells} cells, k={last.degree}, {last.unknowns} unknowns, "
        f"{in_a_row(last.figures)}, {seconds:.1f} s"
    )


def in_a_row(figures: Mapping[str, Bounded]) -> str:
    return ", ".join(f"{name} {with_bar(each.value, each.error)}" for name, each in figures.items())


def figure_lines(case: Case, found: Assessment, domain: Domain) -> Iterator[str]:
    """Collective."""
    facets, tolerance = facet_errors(domain), case.accuracy.tolerance
    figures = [figure_named(case, name, domain.mesh.dimension) for name in found.figures]
    verdict = f", which {'meet' if found.met else 'do not meet'} accuracy.tolerance = {tolerance}"
    yield f"figures with their error bars{verdict if tolerance else ''}:"
    for figure in figures:
        own = found.figures[figure.name]
        remarks = _drop(case, found, figure, figures) + _split(case, found, figure)
        remarks += _facets(case, found, figure, facets)
        yield f"  {figure.name} = {with_bar(own.value, own.error)}{remarks}"


def _drop(case: Case, found: Assessment, figure: Figure, figures: list[Figure]) -> str:
    """From an inlet to the outflows, or else to the one outlet whose velocity is given."""

    def flow_rate(each: Figure) -> float:
        return found.boundaries[case.boundaries[each.owner].name]["flow_rate"]

    pressures = [each for each in figures if each.kind == "mean_pressure"]
    if figure not in pressures or flow_rate(figure) >= -CROSSED * _leaving(found):
        return ""
    own, level, error = found.figures[figure.name], found.level, 0.0
    if not any(boundary.is_open for boundary in case.boundaries):
        outlets = [each for each in pressures if flow_rate(each) > (1 - CROSSED) * _leaving(found)]
        if not outlets:
            return ""
        level, error = found.figures[outlets[0].name].value, found.figures[outlets[0].name].error
    if abs(level) <= own.error / 2:
        return ""
    return f", a drop of {with_bar(own.value - level, own.error + error)}"


def _split(case: Case, found: Assessment, figure: Figure) -> str:
    """The share s = q / Q has the bar ((1 - s) e + s e_others) / Q, and at least e / Q."""
    if figure.kind != "flow_rate":
        return ""
    total, own = _leaving(found), found.figures[figure.name]
    outlets = [
        f"{boundary.name}.flow_rate"
        for boundary in case.boundaries
        if found.boundaries[boundary.name]["flow_rate"] > CROSSED * total
        and not boundary.is_periodic
    ]
    if figure.name not in outlets or len(outlets) < 2:
        return ""
    share = own.value / total
    others = sum(found.figures[n].error for n in outlets if n in found.figures and n != figure.name)
    error = max(own.error, (1 - share) * own.error + share * others) / total
    return f", or {with_bar(100 * share, 100 * error, '%')} of all that leaves"


def _leaving(found: Assessment) -> float:
    return sum(max(each["flow_rate"], 0) for each in found.boundaries.values())


def _facets(case: Case, found: Assessment, figure: Figure, facets: FacetErrors) -> str:
    share = facet_share(case, facets, figure)
    if abs(share) * found.magnitudes[figure.name] > found.figures[figure.name].error:
        way = "high" if share > 0 else "low"
        return f", but the facets of a curved wall make it about {percent(abs(share))} too {way}"
    if facets.is_curved_less:
        return ", not counting that a wall had to be curved less"
    return ", not counting the facets of a curved wall" * bool(
        facets.pressure_drop or facets.forces
    )
