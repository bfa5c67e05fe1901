"""A case that uses every section."""

CHANNEL = """\
# Écoulement
[mesh]
cells = [8, "2*2"]
upper = [2.2, "height"]

[constants]
peak = 0.3
height = "0.4 + 0.01"
drop = "8*nu*peak/height^2"

[flow]
viscosity = 1e-3
force = ["drop", 0]

[scheme]
degree = 3
stabilisation = "centered"

[boundary.xmin]
type = "velocity"
value = ["4*peak*y*(height - y)/height**2", 0]

[boundary.outlet]
where = "x > 2.2 - 1e-9"
type = "outflow"
backflow = true

[boundary."côté nord"]
on = [5, "ymax"]
type = "symmetry"

[boundary.walls]
on = "rest"
type = "wall"

[exact]
velocity = ["y", 0]
pressure = "-x"

[solver]
tolerance = 1e-9

[probes.line]
start = [0.5, 0.0]
end = [0.5, "height"]
count = 3

[probes.pair]
points = [[0.15, 0.2], [0.25, 0.2]]

[output]
fields = "vtu"

[reference]
speed = "2*peak/3"
length = 0.1
centre = [0.2, 0.2]

[pictures.wake]
lower = [0.25, 0]
upper = [1, "height"]
"""


def write_case(folder, text=CHANNEL, encoding="utf-8"):
    folder.mkdir(exist_ok=True)
    path = folder / "channel.toml"
    path.write_bytes(text.encode(encoding))
    return path
