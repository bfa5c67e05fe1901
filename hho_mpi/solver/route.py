"""The continuation policy: which easier problems to solve on the way to the user's.

A route climbs from a coarse grid to the user's at low degree, and then in degree, and raises the
Reynolds number on the way. Everything here is dimensionless.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from hho_mpi.case.model import Box, Case, Geometry
from hho_mpi.distributed.domain import Domain
from hho_mpi.distributed.statistics import MeshStatistics
from hho_mpi.scheme.term import scalars_of
from hho_mpi.space.degrees import ENRICHED, PAPER, Degrees
from hho_mpi.space.layout import Layout
from hho_mpi.space.space import Space

LINEAR_REYNOLDS = 10  # below this, Newton's method converges from rest
EASY_REYNOLDS = 400  # and up to this, with pseudo-time steps
BOX_RATIO, FILE_RATIO, CAUTIOUS_RATIO = 2.5, 4, 1.4  # at most, from one stage to the next
RESOLUTION = 2  # N unknowns across a box resolve a Reynolds number of this times N^2
FEWEST_TO_HALVE = 8  # cells along each axis of a box
FEWEST_FOR_DEGREE_ONE = 200  # cells; on fewer, degree 2 is cheap enough to start with
FROM_REST, FROM_GUESS, NEWTON = 1.0, 3.0, 1e30  # first pseudo-time steps, in units of L / U


@dataclass(frozen=True)
class Stage:
    degree: int
    stabilisation: str
    dirichlet: str
    halvings: int = 0  # of a box's cell counts
    viscosity_factor: float = 1.0
    method: str = PAPER
    damped: bool = False  # every outflow damps backflow

    def applied_to(self, case: Case) -> Case:
        scheme = replace(
            case.scheme,
            degree=self.degree,
            stabilisation=self.stabilisation,
            dirichlet=self.dirichlet,
            method=self.method,
        )
        flow = replace(case.flow, viscosity=case.flow.viscosity * self.viscosity_factor)
        mesh = _halved(case.mesh, self.halvings) if isinstance(case.mesh, Box) else case.mesh
        boundaries = tuple(each.damped() if self.damped else each for each in case.boundaries)
        return replace(case, mesh=mesh, flow=flow, scheme=scheme, boundaries=boundaries)

    def degrees(self, mesh: MeshStatistics) -> Degrees:
        """A second degree more in the cells pays for itself only on quadrilaterals, from k = 2."""
        if self.method == PAPER:
            return Degrees(self.degree, self.degree)
        twice = mesh.dimension == 2 and mesh.tensor_share > 0.5 and self.degree >= 2
        return Degrees(self.degree, self.degree + 1 + twice)

    def layout(self, case: Case, mesh: MeshStatistics) -> Layout:
        return Layout(mesh.dimension, self.degrees(mesh), scalars_of(case))

    def space(self, case: Case, domain: Domain) -> Space:
        """Collective."""
        return domain.space(self.degrees(domain.statistics), scalars_of(case))


@dataclass(frozen=True)
class Attempt:
    """A stage, and how to start on it."""

    stage: Stage
    first_step: float = FROM_GUESS
    from_rest: bool = False  # or from the Stokes flow, where rest is a poor guess
    progress: dict[str, Any] = field(default_factory=dict)  # of `PseudoTime`, part way along


def goals(case: Case) -> list[Stage]:
    """The stages that solve the user's problem, the preferred one first."""
    scheme = case.scheme
    return [
        Stage(scheme.degree, scheme.stabilisation, scheme.dirichlet, method=method)
        for method in ([scheme.method] if scheme.method else [PAPER, ENRICHED])
    ]


def plan(case: Case, mesh: MeshStatistics, reynolds: float, driven: bool) -> list[Attempt]:
    """Routes in a row, each from rest to a goal. The run ends with the first to get there.

    A flow that is `driven` by a force or a pressure starts each route with the Stokes flow.
    """
    if reynolds < LINEAR_REYNOLDS:
        return [Attempt(goal, NEWTON, from_rest=True) for goal in goals(case)]

    def attempts(stages: tuple[Stage, ...], from_rest: bool = True) -> list[Attempt]:
        result = []
        for index, stage in enumerate(stages):
            is_first = from_rest and not index
            step = FROM_REST if is_first else FROM_GUESS
            result.append(Attempt(stage, NEWTON if driven and not stage.damped else step, is_first))
        return result

    preferred, last = goals(case)[0], goals(case)[-1]
    routes = list(dict.fromkeys(_routes(case, mesh, reynolds, last, driven)))
    opening = []
    if preferred != last:
        # The paper's method gets one route, whose last stage on the way serves the enriched too.
        papers = _routes(case, mesh, reynolds, preferred, driven)[0]
        opening = attempts(papers) + attempts((last,), from_rest=False)
        if set(routes[0]) <= {*papers, last}:
            routes.pop(0)
    return opening + [attempt for stages in routes for attempt in attempts(stages)]


def rough_stages(case: Case, mesh: MeshStatistics, method: str) -> list[Stage]:
    """Ever finer discretisations of the user's problem, of which the first is cheap."""
    return _ladder(case, mesh, Stage(case.scheme.degree, "upwind", "strong", method=method))


def _routes(
    case: Case, mesh: MeshStatistics, reynolds: float, goal: Stage, driven: bool
) -> list[tuple[Stage, ...]]:
    # Strong conditions and upwinding converge from rest where the other choices do not.
    robust = replace(goal, stabilisation="upwind", dirichlet="strong")
    is_box = isinstance(case.mesh, Box)
    # On thin or irregular cells the paper's equations have false roots too, far from the flow.
    methods = [PAPER, ENRICHED] if is_box and not mesh.has_layers else [ENRICHED, PAPER]
    routes = []
    for method in methods if goal.method == PAPER else [ENRICHED]:
        ladder = _ladder(case, mesh, replace(robust, method=method))
        # The cell count says little of what a user's graded mesh resolves.
        tops = _resolved(ladder, mesh, reynolds) if is_box else [reynolds] * len(ladder)
        stages = _climb(ladder, tops, EASY_REYNOLDS, BOX_RATIO if is_box else FILE_RATIO)
        if len(stages) > 1 and stages[-2].viscosity_factor == 1 and goal.dirichlet == "strong":
            stages.pop()  # the rung before is already a good guess
        is_cut = isinstance(case.mesh, Geometry)
        routes.append(_for_cut_cells(stages, goal) if is_cut and not driven else stages)
    if driven and any(each.lets_energy_in for each in case.boundaries):
        # Damped inflow is stable in pseudo-time, and is a good guess where losses set the speed.
        damped = replace(robust, method=ENRICHED, damped=True)
        routes.insert(1, _ladder(case, mesh, damped))
    smooth = replace(robust, stabilisation="scharfetter-gummel")  # has no kink where u . n = 0
    # The speed that a pressure drives may be far above its estimate.
    easy = LINEAR_REYNOLDS if driven else EASY_REYNOLDS
    routes += [_climb([smooth], [reynolds], easy, CAUTIOUS_RATIO), []]
    return [tuple(dict.fromkeys([*stages, goal])) for stages in routes]


def _for_cut_cells(stages: list[Stage], goal: Stage) -> list[Stage]:
    """A grid that is made for degree 3 is too coarse for the lower ones on the way.

    Degree 1 would bend a jet or cut it short, which the next stage undoes only slowly, so it
    leaves the last rise in Reynolds number to that one. And an eddy that reaches an outflow would
    not settle there, so backflow is damped.
    """
    if goal.degree > 1:
        stages = stages[:1] + [
            each for each in stages[1:] if each.degree > 1 or each.viscosity_factor > 1
        ]
    return [each if each == goal else replace(each, damped=True) for each in stages]


def _ladder(case: Case, mesh: MeshStatistics, top: Stage) -> list[Stage]:
    """Discretisations from the coarsest to `top`."""
    cells = mesh.cells / 2 ** (mesh.dimension * top.halvings)
    box = _halved(case.mesh, top.halvings) if isinstance(case.mesh, Box) else None
    if top.degree <= 2 and box is not None and min(box.cells) >= FEWEST_TO_HALVE:
        below = replace(top, halvings=top.halvings + 1)
    elif top.degree > 2 or (top.degree == 2 and cells >= FEWEST_FOR_DEGREE_ONE):
        below = replace(top, degree=(top.degree + 1) // 2)
    else:
        return [top]
    return [*_ladder(case, mesh, below), top]


def _resolved(ladder: list[Stage], mesh: MeshStatistics, reynolds: float) -> list[float]:
    """The Reynolds number to which each rung climbs on a box."""
    across = mesh.cells_across
    limits = [RESOLUTION * (across / 2**rung.halvings * (rung.degree + 1)) ** 2 for rung in ladder]
    return [reynolds if limit * 1.2 > reynolds else limit for limit in limits[:-1]] + [reynolds]


def _climb(ladder: list[Stage], tops: list[float], easy: float, ratio: float) -> list[Stage]:
    """Each rung up to its Reynolds number in `tops`, in geometric steps of at most `ratio`."""
    stages: list[Stage] = []
    reached = 0.0
    for rung, top in zip(ladder, tops, strict=True):
        start = reached or min(top, easy)
        count = math.ceil(math.log(top / start, ratio) - 1e-6)
        values = [top * (start / top) ** (n / count) for n in reversed(range(count))]
        if not (reached and values):
            values.insert(0, start if values else top)
        stages += [replace(rung, viscosity_factor=round(tops[-1] / value, 6)) for value in values]
        reached = top
    return stages


def _halved(box: Box, times: int) -> Box:
    return replace(box, cells=tuple(math.ceil(count / 2**times) for count in box.cells))
