"""All that the pictures need of a flow, brought to rank 0."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.case.model import Case
from hho_mpi.distributed.domain import WholeMesh
from hho_mpi.distributed.solution import Solution
from hho_mpi.files.piece import flow_polynomials
from hho_mpi.mesh.vectors import dot, norm
from hho_mpi.pictures.views.focus import Focus
from hho_mpi.pictures.views.sections import Section, sample
from hho_mpi.pictures.views.survey import survey
from hho_mpi.pictures.views.windows import choose
from hho_mpi.runtime.local_work import local_work

LEAK = 0.02  # of a moving wall's speed: the most that may seem to cross it


@dataclass(frozen=True)
class Sizes:
    """Natural ones, beside which round-off is nothing."""

    speed: float
    pressure: float
    vorticity: float


@dataclass(frozen=True)
class SampledFlow:
    whole: WholeMesh
    focus: Focus | None
    main: Section
    crossings: list[Section]  # none in 2D
    views: dict[str, Section]  # by the names of the case's pictures
    sizes: Sizes
    solid: list[int]  # the boundaries that are walls, or that move along themselves as a lid does


def sample_flow(case: Case, solution: Solution) -> SampledFlow | None:
    """On rank 0. Collective."""
    domain, choice = solution.domain, None
    with local_work(domain.comm):
        polynomials, speeds = flow_polynomials(solution), _boundary_speeds(case, solution)
    cells, speeds = survey(solution, polynomials), domain.comm.allreduce(speeds)
    with local_work(domain.comm):
        if cells is not None:
            choice = choose(case, domain, cells)
    windows = [choice.main, *choice.crossings, *choice.views] if choice else []
    sections = sample(solution, polynomials, windows)
    with local_work(domain.comm):
        if choice is None or cells is None or domain.whole is None:
            return None
        length = np.ptp(choice.main.limits, axis=0).min()
        first_view = 1 + len(choice.crossings)
        sizes = _sizes(case, np.sqrt(cells.squares.max()), np.ptp(cells.pressure), length)
        names = [picture.name for picture in case.pictures]
        views = dict(zip(names, sections[first_view:], strict=True))
        solid = _solid(case, speeds, sizes.speed)
        crossings = _distinct([section.alone() for section in sections[1:first_view]])
        return SampledFlow(domain.whole, choice.focus, sections[0], crossings, views, sizes, solid)


def _distinct(sections: list[Section]) -> list[Section]:
    return sections[:1] + [
        later for earlier, later in pairwise(sections) if not later.is_like(earlier)
    ]


def _sizes(case: Case, fastest: float, pressure_range: float, length: float) -> Sizes:
    """Fluid at rest under a pressure has the speed that this could drive."""
    flow, head = case.flow, pressure_range / case.flow.density
    speed = max(fastest, min(np.sqrt(head), head * length / flow.viscosity))
    return Sizes(speed, flow.density * speed * (speed + flow.viscosity / length), speed / length)


def _boundary_speeds(case: Case, solution: Solution) -> Floats:
    """(3, boundary): the integrals of 1, |u| and |u . n| over this rank's faces."""
    domain = solution.domain
    faces = np.flatnonzero(domain.face_boundaries >= 0)
    velocity, areas = solution.state.face_velocity[faces, :, 0], domain.faces.areas[faces]
    columns = [1, norm(velocity), abs(dot(velocity, domain.faces.normals[faces]))]
    count, owners = len(case.boundaries), domain.face_boundaries[faces]
    return np.array([np.bincount(owners, areas * column, count) for column in columns], float)


def _solid(case: Case, speeds: Floats, natural: float) -> list[int]:
    areas, moving, crossing = speeds
    is_given = np.array([boundary.gives_velocity for boundary in case.boundaries])
    is_still = np.array([boundary.value is None for boundary in case.boundaries])
    is_tight = crossing <= LEAK * np.maximum(moving, LEAK * natural * areas)
    is_solid = is_given & (is_still | is_tight)
    return np.flatnonzero(is_solid & (areas > 0)).tolist()
