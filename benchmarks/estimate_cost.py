"""What the default error bars add to a run's time and memory, on one rank."""

import tempfile
from pathlib import Path

from benchmarks import harness

SHIPPED = ("cavity2d", "cylinder", "cylinder3d", "bend", "branch", "sphere")
STOKES = """
mesh = {cells = [24, 12, 12], upper = [2, 1, 1]}
flow = {viscosity = 1, equations = "stokes"}
scheme = {method = "enriched", degree = 2}
region.block = {type = "solid", where = "0.75 < x < 1.25 and 0.33 < y < 0.67 and 0.25 < z < 0.67"}
boundary.inlet = {on = "xmin", type = "inflow", flow_rate = 1}
boundary.outlet = {on = "xmax", type = "outflow"}
boundary.walls = {on = "rest", type = "wall"}
"""
NO_FILES = ("output.plots=false", "output.fields=none", "output.checkpoint=false")


def measure() -> None:
    rows = [[f"`{name}`", *_costs(name)] for name in SHIPPED]
    with tempfile.TemporaryDirectory() as folder:
        (case := Path(folder, "stokes.toml")).write_text(STOKES)
        rows.append(["Stokes flow round a block", *_costs(case)])
    header = ["case", "figures", "the rest, s", "the bars add", "MB without", "MB with"]
    harness.publish("performance.md", "estimate_cost", header, rows)


def _costs(case: str | Path) -> list[str]:
    without, with_bars = harness.run(case, ranks=1), harness.run(case, ranks=1, quiet=NO_FILES)
    seconds = with_bars["seconds"]
    rest = seconds["process"] - seconds["estimate"]
    return [
        str(len(with_bars["accuracy"]["figures"])),
        f"{rest:.1f}",
        f"{seconds['estimate'] / rest:.0%}",
        *(f"{each['peak_memory_mb']['sum']:.0f}" for each in (without, with_bars)),
    ]
