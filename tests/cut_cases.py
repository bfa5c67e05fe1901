"""A short tilted pipe, cut from its open surface, as a case file."""

from tests.surfaces import tube, write_stl

PIPE = """
[mesh]
geometry = "pipe.stl"
size = 1.3
[flow]
viscosity = 0.2
[scheme]
degree = 1
[boundary.inlet]
on = "cap1"
type = "inflow"
flow_rate = 1
profile = "uniform"
[boundary.outlet]
on = "cap2"
type = "outflow"
[boundary.pipe]
type = "wall"
[probes.axis]
points = [[1, 0.2, 0.1]]
"""


def write_surface(folder, outlet_radius=0.9):
    """The inlet is the wider end, at the origin."""
    return write_stl(folder / "pipe.stl", tube([(0, 0, 0), (3, 0.6, 0.3)], [1, outlet_radius], 12))


def write_pipe(folder, text=PIPE):
    write_surface(folder)
    (folder / "pipe.toml").write_text(text)
    return folder / "pipe.toml"
