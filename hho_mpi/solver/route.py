"""The continuation policy: which easier problems to solve on the way to the user's."""

import math
from dataclasses import dataclass, replace

from hho_mpi.case.model import Box, Case
from hho_mpi.solver.overview import Overview
from hho_mpi.solver.pseudo_time import P


@dataclass(frozen=True)
class Stage:
    degree: int
    stabilisation: str
    dirichlet: str
    halvings: int = 0  # of a box's cell counts
    viscosity_factor: float = 1.0

    def applied_to(self, case: Case) -> Case:
        scheme = replace(
            case.scheme,
            degree=self.degree,
            stabilisation=self.stabilisation,
            dirichlet=self.dirichlet,
        )
        flow = replace(case.flow, viscosity=case.flow.viscosity * self.viscosity_factor)
        mesh = halved(case.mesh, self.halvings) if isinstance(case.mesh, Box) else case.mesh
        return replace(case, mesh=mesh, flow=flow, scheme=scheme)


@dataclass(frozen=True)
class Leg:
    stage: Stage
    first_step: float  # of pseudo-time, in units of L / U
    from_rest: bool = False


def goal(case: Case) -> Stage:
    return Stage(case.scheme.degree, case.scheme.stabilisation, case.scheme.dirichlet)


def halved(box: Box, times: int) -> Box:
    return replace(box, cells=tuple(math.ceil(count / 2**times) for count in box.cells))


def from_guess(case: Case) -> Leg:
    return Leg(goal(case), P("WARM", 10))


def plan(case: Case, overview: Overview, reynolds: float) -> list[Leg]:
    target = goal(case)
    if reynolds < 50:
        return [Leg(target, 1e30)]
    easy = replace(target, stabilisation={0:"upwind",1:"scharfetter-gummel"}[P("SG",0)], dirichlet="strong")
    ladder = [easy]
    while True:
        s = ladder[0]
        can_halve = isinstance(case.mesh, Box) and min(halved(case.mesh, s.halvings).cells) >= P("MINC", 8)
        if can_halve and s.degree <= P("KGRID", 4):
            ladder.insert(0, replace(s, halvings=s.halvings + 1))
        elif s.degree > P("MINK", 2):
            ladder.insert(0, replace(s, degree=(s.degree + 1) // 2))
        else:
            break
    across = overview.length / (overview.volume / overview.cells) ** (1 / overview.dimension)
    def resolved(s):
        return (across / 2**s.halvings * (s.degree + 1) / P("C", 1)) ** 2
    ratio = P("RATIO", 2.5)
    count = max(math.ceil(math.log(reynolds / P("RE0", 400), ratio)), 0)
    factors = [ratio**n for n in range(count, -1, -1)]
    stages = []
    for s in ladder:
        if not stages and s is not easy and resolved(s) < reynolds / factors[0]:
            continue
        mine = [f for f in factors if s is easy or reynolds / f <= resolved(s)]
        factors = factors[len(mine):]
        if not mine: mine = [stages[-1].viscosity_factor]
        stages += [replace(s, viscosity_factor=f) for f in mine]
    if stages[-1] != target:
        if stages[-1].dirichlet == target.dirichlet and len(stages) > 1 and stages[-2].viscosity_factor == 1: stages.pop()
        stages.append(target)
    return [Leg(s, P("WARM", 10) if i else P("COLD", 1)) for i, s in enumerate(stages)]
