"""Steady flows of the kinds that users bring, on meshes that Gmsh makes from geometries/."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

GEOMETRIES = Path(__file__).with_name("geometries")
CHANNEL, STEP, PIPE = "6*y*(1 - y)", "6*(y - 1)*(2 - y)", "2*(1 - 4*(y^2 + z^2))"


@dataclass(frozen=True)
class Flow:
    """Lengths and speeds are near 1. `speed`, `flow_rate`, `pressure` or `force` drives it."""

    geometry: str
    dimension: int
    degree: int
    reynolds: float
    sizes: dict[str, float] = field(default_factory=dict)  # the constants of the geometry
    speed: str | float | None = None  # at the inlet
    pressure: float = 0  # at the inlet
    force: float = 0
    backflow: bool = False  # which makes that of the inlet a total pressure
    flow_rate: float = 0  # of a developed inflow
    open_jet: bool = False  # an eddy reaches the outlet, which therefore damps backflow

    @property
    def name(self) -> str:
        sizes = "".join(f"_{key}{value:g}" for key, value in self.sizes.items())
        return f"{self.geometry}_{self.dimension}d_k{self.degree}_re{self.reynolds:g}{sizes}"

    @property
    def drive(self) -> str:
        cause = "pressure" if self.pressure else "force" if self.force else "inflow"
        return cause + ", backflow" * self.backflow

    def gmsh_command(self, mesh: Path) -> list[Any]:
        numbers = [word for item in self.sizes.items() for word in ("-setnumber", *item)]
        return ["gmsh", f"-{self.dimension}", self.source, "-o", mesh, *numbers]

    @property
    def source(self) -> Path:
        return GEOMETRIES / f"{self.geometry}.geo"

    def settings(self) -> dict[str, Any]:
        """The case, but for its mesh, by dotted key."""
        across = [0] * (self.dimension - 1)
        settings = {
            "flow.reynolds": self.reynolds,
            "scheme.degree": self.degree,
            "boundary.inlet.type": "velocity" if self.speed else "outflow",
            "boundary.inlet.value": [self.speed or self.pressure, *across],
            "boundary.inlet.backflow": self.backflow,
            "boundary.outlet.type": "outflow",
            "boundary.walls.on": "rest",
            "boundary.walls.type": "wall",
        }
        if self.flow_rate:
            settings = {key: value for key, value in settings.items() if ".inlet." not in key}
            settings |= {
                "boundary.inlet.type": "inflow",
                "boundary.inlet.flow_rate": self.flow_rate,
            }
        if self.open_jet:
            settings["boundary.outlet.backflow"] = True
        if self.force:
            settings["flow.force"] = [self.force, *across]
        if re.search(r'\("slip"\)|profile.geo', self.source.read_text()):
            settings["boundary.slip.type"] = "slip"
        return settings


# The solver's defaults were developed on these.
DEVELOPMENT = [
    Flow("step", 2, 1, 400, {"size": 0.12}, STEP),
    Flow("step", 2, 3, 400, {"quadrilaterals": 1}, STEP),
    Flow("disc", 2, 2, 40, {"first": 1.2e-4, "quadrilaterals": 1}, 1),
    Flow("disc", 2, 1, 40, {"first": 2.5e-4}, 1),
    Flow("plate", 2, 3, 1e4, {"rows": 20}, 1),
    Flow("plate", 2, 2, 1e5, {"rows": 18, "quadrilaterals": 0}, 1),
    Flow("tee", 2, 2, 300, {}, CHANNEL),
    Flow("tee", 2, 1, 80, {"quadrilaterals": 1}, pressure=0.5),
    Flow("stenosis", 2, 2, 200, {}, pressure=2),
    Flow("stenosis", 2, 2, 250, {}, pressure=2),
    Flow("stenosis", 2, 3, 150, {"size": 0.2, "quadrilaterals": 1}, force=0.2),
    Flow("pipe", 3, 2, 50, {}, pressure=1.92),
    Flow("pipe", 3, 3, 300, {"size": 0.35}, PIPE),
    Flow("fork", 3, 2, 500, {}, PIPE),
    Flow("fork", 3, 1, 200, {"size": 0.25}, pressure=1, backflow=True),
    Flow("sphere", 3, 1, 100, {}, 1),
    Flow("elbow", 3, 2, 500, {}, PIPE),
    Flow("elbow", 3, 1, 300, {"rings": 6, "growth": 3}, PIPE),
    Flow("step", 3, 2, 200, {"size": 0.45, "depth": 2, "length": 10}, STEP),
    Flow("plate", 3, 2, 3000, {"rows": 13, "growth": 1.8, "columns": 12, "depth": 0.6}, 1),
    Flow("plate", 3, 1, 3000, {"rows": 13, "growth": 1.8, "depth": 0.6, "quadrilaterals": 0}, 1),
]

# These were written only once the defaults were settled.
DUCT = "36*y*(1 - y)*z*(1 - z)"
HELD_OUT = [
    Flow("turn", 2, 2, 500, {}, CHANNEL),
    Flow("turn", 2, 1, 300, {"rows": 24, "bump": 0.002, "quadrilaterals": 0}, CHANNEL),
    Flow("turn", 2, 3, 200, {"rows": 8}, pressure=1, backflow=True),
    Flow("ellipse", 2, 2, 500, {"first": 1e-4}, 1),
    Flow("ellipse", 2, 1, 300, {"quadrilaterals": 0}, 1),
    Flow("crossing", 2, 3, 250, {}, CHANNEL),
    Flow("crossing", 2, 1, 400, {"size": 0.12, "quadrilaterals": 1}, CHANNEL),
    Flow("posts", 2, 2, 100, {}, CHANNEL),
    Flow("posts", 2, 3, 80, {"size": 0.16, "quadrilaterals": 1}, force=1),
    Flow("posts", 2, 1, 100, {}, pressure=4),
    Flow("nozzle", 3, 2, 150, {}, PIPE),
    Flow("nozzle", 3, 1, 100, {"size": 0.2}, pressure=3, backflow=True),
    Flow("nozzle", 3, 3, 100, {"size": 0.4}, PIPE),
    Flow("block", 3, 1, 200, {"size": 0.2}, DUCT),
    Flow("block", 3, 2, 40, {}, force=1),
    Flow("corner", 3, 2, 400, {}, DUCT),
    Flow("corner", 3, 1, 300, {"rows": 14, "bump": 0.001}, DUCT),
    Flow("corner", 3, 3, 200, {"rows": 3, "quadrilaterals": 0}, DUCT),
    Flow("crossing", 3, 1, 150, {"size": 0.3, "depth": 1}, DUCT),
    Flow("crossing", 3, 2, 100, {"size": 0.35, "depth": 1, "quadrilaterals": 1}, DUCT),
]
