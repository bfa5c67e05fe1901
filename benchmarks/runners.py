"""The entrants of a race. Each `run` returns its errors and its seconds."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks import harness, peers, reference
from benchmarks.unsteady_flows import peak
from benchmarks.user_flows import GEOMETRIES

SOURCES = {"cavity2d": "Botella and Peyret", "cavity3d": "Albensoeder and Kuhlmann"}


@dataclass(frozen=True, kw_only=True)
class Ours:
    degree: int
    method: str = "enriched"
    ranks: int = 2
    tolerance: float = 1e-10  # as the peer's

    name = "hho_mpi"
    controlled = "solver"  # the section that takes the tolerance

    def describe(self, mesh: str) -> str:
        scheme = f"k = {self.degree}" + ", the paper's method" * (self.method == "paper")
        return f"{mesh}, {scheme}, tolerance {self.tolerance:.0e}, -n {self.ranks}"

    def solve(self, case: str, *settings: str) -> tuple[dict, dict[str, float]]:
        """The summary, and the seconds."""
        scheme = [f"scheme.degree={self.degree}", f"scheme.method={self.method}"]
        tolerance = f"{self.controlled}.tolerance={self.tolerance}"
        summary = harness.run(case, *scheme, tolerance, *settings, ranks=self.ranks)
        assert summary["converged"], self
        seconds = summary["seconds"]
        return summary, {"seconds": seconds["solve"], "process": seconds["process"]}


@dataclass(frozen=True)
class OnBox(Ours):
    case: str
    cells: tuple[int, ...]
    grading: float = 1

    def __str__(self) -> str:
        grading = f", grading {self.grading}" * (self.grading > 1)
        return self.describe("×".join(map(str, self.cells)) + grading)

    def run(self) -> dict[str, float]:
        settings = [f"mesh.cells={list(self.cells)}", f"mesh.grading={self.grading}"]
        if source := SOURCES.get(self.case):
            settings.append(harness.probes_at([source], 1000, len(self.cells)))
        summary, seconds = self.solve(self.case, *settings)
        if source:
            return {"error": harness.deviation(summary, source, 1000), **seconds}
        return {"error": summary["errors"]["reconstruction_l2"], **seconds}


@dataclass(frozen=True)
class RoundCylinder(Ours):
    sizes: str  # constants of geometries/cylinder.geo, as in "across=3 layers=4"

    def __str__(self) -> str:
        return self.describe(f"`{self.sizes}`")

    def run(self) -> dict[str, float]:
        numbers = dict(pair.split("=") for pair in self.sizes.split())
        case, benchmark, dimension, centre = (
            ("cylinder3d", "3D-1Z", 3, 0.5) if "layers" in numbers else ("cylinder", "2D-1", 2, 0.2)
        )
        with tempfile.TemporaryDirectory() as folder:
            mesh = Path(folder, "mesh.msh")
            flags = [word for pair in numbers.items() for word in ("-setnumber", *pair)]
            harness.timed(
                ["gmsh", f"-{dimension}", GEOMETRIES / "cylinder.geo", "-o", mesh, *flags]
            )
            surface = f"boundary.cylinder.surface=hypot(x - {centre}, y - 0.2) - 0.05"
            summary, seconds = self.solve(
                case, f"mesh.file={mesh}", "boundary.walls.on=rest", surface
            )
        drag, lift = summary["boundaries"]["cylinder"]["force_coefficients"][:2]
        published = reference.cylinder(benchmark)
        errors = {"error": drag / published["cD"], "lift_error": lift / published["cL"]}
        return {**{key: abs(ratio - 1) for key, ratio in errors.items()}, **seconds}


@dataclass(frozen=True)
class InWake(Ours):
    """DFG 2D-3, whose inflow rises and falls. Its `tolerance` is that of the steps in time."""

    sizes: str  # constants of geometries/wake.geo

    controlled = "time"

    def __str__(self) -> str:
        return self.describe(f"`{self.sizes}`")

    def run(self) -> dict[str, float]:
        numbers = dict(pair.split("=") for pair in self.sizes.split())
        with tempfile.TemporaryDirectory() as folder:
            mesh = Path(folder, "mesh.msh")
            harness.make_mesh(GEOMETRIES / "wake.geo", numbers, 2, mesh)
            summary, seconds = self.solve(
                "shedding",
                f"mesh.file={mesh}",
                "boundary.walls.on=rest",
                "boundary.cylinder.surface=hypot(x - 0.2, y - 0.2) - 0.05",
                "boundary.inlet.flow_rate=mean*height*sin(pi*t/8)",
                "probes={}",
                "output.every=8",
            )
        columns = "time", "cylinder.force_x", "cylinder.force_y"
        times, *forces = np.array([[row[key] for row in summary["series"]] for key in columns])
        drag, lift = (20 * peak(times, force)[1] for force in forces)
        published = reference.cylinder("2D-3")
        errors = {"error": drag / published["cD_max"], "lift_error": lift / published["cL_max"]}
        return {**{key: abs(ratio - 1) for key, ratio in errors.items()}, **seconds}


@dataclass(frozen=True)
class Peer:
    name: str
    script: str
    options: str

    def __str__(self) -> str:
        return f"`{self.options}`"

    def run(self) -> dict[str, float]:
        return peers.run(self.name, self.script, self.options)
