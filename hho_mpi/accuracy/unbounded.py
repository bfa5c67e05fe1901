"""The figures that the data alone show to have no limit.

Where a given velocity jumps by U, the stress is about nu U / r at a distance r. Its integral over
either boundary then grows by the same amount each time that the cells there are halved.
"""

from collections.abc import Iterator

from hho_mpi.accuracy.main_figures import mean_speeds
from hho_mpi.case.accuracy import Figure
from hho_mpi.case.model import Case
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.figures.rims import Rims
from hho_mpi.mesh.faults import coordinates, listed

STRESSES = ("force", "moment", "mean_pressure")
LEAST_JUMP = 0.25  # of the greater of the two boundaries' mean speeds


def unbounded_notes(case: Case, problem: Discretisation, figures: list[Figure]) -> Iterator[str]:
    """Collective."""
    boundaries = case.boundaries
    figures = [each for each in figures if each.kind in (*STRESSES, "dissipation")]
    may_jump = [
        each.profile == "uniform" or (each.gives_velocity and each.value) for each in boundaries
    ]
    if not (figures and any(may_jump)):
        return
    speeds = mean_speeds(problem, len(boundaries))
    for first, second, jump, place in Rims(problem.domain).jumps(boundaries, speeds):
        names = [
            each.name
            for each in figures
            if each.kind not in STRESSES or each.owner in (first, second)
        ]
        if names and jump > LEAST_JUMP * speeds[[first, second]].max():
            figures = [each for each in figures if each.name not in names]
            yield (
                f"the given velocity jumps where boundary.{boundaries[first].name} meets boundary."
                f"{boundaries[second].name}, as at {coordinates(place)}, and the stress is "
                f"infinite there. So {listed(names)} may have no limit, but grow slowly as the "
                "mesh is refined, which no bar covers. A velocity with no jump avoids that"
            )
