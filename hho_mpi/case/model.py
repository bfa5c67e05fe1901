"""A validated case: one record for each section of the case file."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hho_mpi.arrays import Floats
from hho_mpi.case.accuracy import Accuracy
from hho_mpi.case.conditions import Boundary
from hho_mpi.case.expression import Expression, VectorExpression
from hho_mpi.case.regions import Region
from hho_mpi.case.timeline import Time


@dataclass(frozen=True)
class MeshFile:
    path: Path
    scale: float
    boundary_paths: tuple[Path, ...] = ()  # files of tagged faces


@dataclass(frozen=True)
class Box:
    cells: tuple[int, ...]
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    shape: str  # "cartesian", "simplex" or "voronoi"
    grading: tuple[float, ...]


@dataclass(frozen=True)
class Geometry:
    paths: tuple[Path, ...]
    scale: float
    size: float | None = None  # of the grid's cells; None leaves it to the surface's thickness
    box: tuple[tuple[float, ...], tuple[float, ...]] | None = None  # lower and upper
    boundary_paths: tuple[Path, ...] = ()  # files of tagged faces, for one 3D mesh


@dataclass(frozen=True)
class Flow:
    viscosity: float
    force: VectorExpression | None
    equations: str  # "navier-stokes" or "stokes"
    density: float = 1.0  # the solver works per unit mass, so this only scales what goes in and out


@dataclass(frozen=True)
class Reference:
    """The user's own scales, for reports only. A speed comes with a length or an area."""

    speed: float | None = None
    length: float | None = None
    area: float | None = None
    centre: tuple[float, ...] | None = None  # of moments; None for the origin


@dataclass(frozen=True)
class Scheme:
    degree: int
    stabilisation: str  # "centred", "upwind", "theta" or "scharfetter-gummel"
    dirichlet: str  # "strong" or "weak"
    nitsche: str  # "skew", "symmetric" or "incomplete"
    penalty: float
    stabilise_boundary: bool
    method: str | None = None  # "paper", "enriched", or the paper's unless it stalls


@dataclass(frozen=True)
class Exact:
    velocity: VectorExpression
    pressure: Expression | None


@dataclass(frozen=True)
class Solver:
    tolerance: float | None  # None leaves it to the solver
    max_steps: int
    linear: str  # "auto", "mumps" or "multilevel"
    initial: Path | None
    time_limit: float | None


@dataclass(frozen=True)
class Probe:
    name: str
    points: Floats  # (point, axis)
    is_line: bool = False


@dataclass(frozen=True)
class Picture:
    """A window to draw. In 3D it may be flat along one axis, and is then a plane."""

    name: str
    lower: tuple[float, ...]
    upper: tuple[float, ...]


@dataclass(frozen=True)
class Output:
    fields: str  # "vtkhdf", "vtu" or "none"
    plots: bool
    checkpoint: bool
    every: float | None = None  # of the flow's time, between frames


@dataclass(frozen=True)
class Case:
    name: str  # the file's stem, or "case" for a dictionary
    source: str  # what error messages call it
    mesh: MeshFile | Box | Geometry
    flow: Flow
    reference: Reference
    scheme: Scheme
    boundaries: tuple[Boundary, ...]
    exact: Exact | None
    solver: Solver
    probes: tuple[Probe, ...]
    pictures: tuple[Picture, ...]
    output: Output
    resolved: dict[str, Any]  # plain data with defaults filled in; loads as the same case
    added: dict[str, dict[str, Any]]  # the values in the sections that terms have added
    time: Time | None = None
    regions: tuple[Region, ...] = ()
    accuracy: Accuracy = Accuracy()

    def at(self, time: float) -> Case:
        """With the data and the exact solution of that moment. As loaded, those of the start."""
        flow, exact = self.flow, self.exact
        time = self.time.just_before(time) if self.time else time
        return replace(
            self,
            flow=replace(flow, force=flow.force and flow.force.at(time)),
            boundaries=tuple(boundary.at(time) for boundary in self.boundaries),
            exact=exact
            and Exact(exact.velocity.at(time), exact.pressure and exact.pressure.at(time)),
        )
