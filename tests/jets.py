"""A jet into a channel, whose pressure drop takes a few quick rounds of refinement."""

from tests.commands import run_here

JET = """
mesh = {cells = [8, 4], upper = [4, 1]}
flow.viscosity = 0.05
scheme.degree = 1
boundary.inlet = {on = "xmin", type = "velocity", value = ["max(24*(y - 0.5)*(1 - y), 0)", 0]}
boundary.outlet = {where = "x > 3.999", type = "outflow"}
boundary.walls = {on = "rest", type = "wall"}
probes.middle.points = [[1.1, 0.6]]
"""


def write_jet(folder):
    (folder / "jet.toml").write_text(JET)
    return folder / "jet.toml"


def run_with_bars(case, folder, *settings, **options):
    """Other tests' runs do without them."""
    return run_here(case, folder, "accuracy={}", *settings, **options)
