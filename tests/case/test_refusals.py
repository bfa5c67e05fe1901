"""Each mistake gets one line with the file, the key or line, and the cause."""

import re

import pytest

from hho_mpi.case.load import load_case
from hho_mpi.errors import InputError
from tests.case.samples import CHANNEL, write_case


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[scheme]", "[Schema]", "Schema: there is no such section. Did you mean 'scheme'?"),
        ("degree", "degre", "scheme.degre: there is no such key. Did you mean 'degree'?"),
        ("tolerance", "degree", "solver.degree: there is no such key. It belongs under [scheme]"),
        ("= 3\nstab", "= 21\nstab", "scheme.degree: expected a whole number from 0 to 20"),
        ("= 3\nstab", "= 2.5\nstab", "scheme.degree: expected a whole number"),
        ("= 3\nstab", "= true\nstab", "scheme.degree: expected a number"),
        ("= 3\nstab", "= 2020-01-01\nstab", "scheme.degree: expected ... a date"),
        ("= 3\nstab", "= 3\ndegree = 4\nstab", "line 17 ... only once"),
        ('"centered"', '"upwnd"', "scheme.stabilisation: 'upwnd' ... mean 'upwind'"),
        ('"centered"', "upwind", "line 17 ... Put words and expressions in quotes"),
        ('"centered"', "\u201cupwind\u201d", "line 17 ... straight quotes"),
        ("= true", "= True", "line 26 ... Write true or false"),
        ("= true", "= 1", "boundary.outlet.backflow: expected true or false"),
        ("1e-3", "0,001", "line 12 ... write 0.5 for 0,5"),
        ("1e-3", '"0,001"', "flow.viscosity: ... write 0.5 for 0,5"),
        ("1e-3", ".001", "line 12 ... a digit on each side"),
        ("1e-3", "0", "flow.viscosity: expected a number from 1e-30"),
        ("1e-3", "nan", "flow.viscosity: expected a finite number"),
        ("1e-3", '"x"', "flow.viscosity: expected a value that does not depend on x"),
        ("1e-3", '"drop"', "is defined through itself: ... nu uses drop"),
        ("1e-3", "1\nreynolds = 1", "flow: 'viscosity' and 'reynolds' exclude one another"),
        ("viscosity = 1e-3", "", "flow: a key is missing. Add 'viscosity' or 'reynolds'"),
        ("peak = 0.3", "x = 0.3", "constants.x: 'x' already has a meaning"),
        ("peak = 0.3", "nu = 0.3", "constants.nu: ... Set flow.viscosity"),
        ("peak = 0.3", "a-b = 0.3", "constants.a-b: a constant's name"),
        ("[2.2, ", "[2,2, ", "mesh.upper: expected 2 values ... write 0.5 for 0,5"),
        ("[2.2, ", "[-1, ", "mesh: upper must exceed lower, but along x"),
        ('[8, "2*2"]', "8", "mesh.cells: expected a list"),
        ('[8, "2*2"]', "[8, 0]", "mesh.cells[1]: expected a whole number from 1"),
        ('[8, "2*2"]', "[9000, 9000]", "mesh.cells: ... the limit is 50000000"),
        ("[mesh]", '[mesh]\nfile = "a.msh"', "mesh: 'file' and 'cells' exclude one another"),
        ("[mesh]", '[mesh]\nfile = "my\\mesh"', "line 3 ... Write / between folders"),
        ("[solver]", '[solver]\ninitial = "a\\try"', "solver.initial: ... Write / between"),
        ('["drop", 0]', "[0,5, 0]", "flow.force: the mesh is 2D ... write 0.5 for 0,5"),
        ('["drop", 0]', '[0, "dorp"]', "flow.force[1]: 'dorp' ... mean 'drop'"),
        ('"velocity"', '"wall"', "boundary.xmin.value: a wall boundary takes no value"),
        ('"wall"', '"velocity"', "boundary.walls: a key is missing. Add 'value'"),
        ('"velocity"', '"inflow"', "boundary.xmin.value: an inflow takes 'flow_rate' instead"),
        ('"wall"', '"inflow"', "boundary.walls: a key is missing. Add 'flow_rate'"),
        (
            '"wall"',
            '"inflow"\nflow_rate = "y"',
            "boundary.walls.flow_rate: ... does not depend on x",
        ),
        ('"wall"', '"wall"\nflow_rate = 0', "boundary.walls.flow_rate: it applies only"),
        ('"wall"', '"wall"\nprofile = "uniform"', "boundary.walls.profile: it applies only"),
        ('"wall"', '"periodic"', "boundary.walls: a periodic boundary needs the tags of its two"),
        ('"wall"', '"periodic"\nflow_rate = 1', "boundary.walls.flow_rate: ... by flow.force"),
        (
            '"velocity"',
            '"periodic"\non = ["xmin", "xmax"]',
            "boundary.xmin.value: a periodic boundary takes no value",
        ),
        ('"outflow"', '"wall"', "boundary.outlet.backflow: it applies only"),
        ('type = "wall"', "", "boundary.walls: a key is missing. Add 'type'"),
        ('[5, "ymax"]', '"rest"', "boundary.walls: boundary.côté nord already has"),
        ('[5, "ymax"]', "[]", "boundary.côté nord.on: expected a tag"),
        ('[5, "ymax"]', '5\nwhere = "x < 1"', "'on' and 'where' exclude one another"),
        ('"côté nord"', "côté nord", "line 28 ... name with spaces or accents in quotes"),
        ("boundary.xmin", "boundary", "boundary.type: expected a section ... [boundary.NAME]"),
        ("[solver]", "[[solver]]", "solver: expected a section"),
        ("probes.pair", "probes.LINE", "probes.LINE: on some disks 'line' names the same file"),
        ("count = 3", "count = 1e9", "probes.line.count: expected a whole number from 2"),
        ("count = 3", "count = 1000000", "probes.pair: the probes pass the limit"),
        ("[0.5, 0.0]", "[0,5, 0.0]", "probes.line: start and end differ"),
        ("[0.25, 0.2]", "[0, 0, 0]", "probes.pair.points[1]: expected 2 coordinates"),
        ("[[0.15, 0.2], [0.25, 0.2]]", "[1, 2]", "probes.pair.points[0]: expected a list"),
        ('"vtu"\n', '["vtu",\n', "line 54 is not valid TOML"),
        ("1e-3", "1e-3\ndensity = 0", "flow.density: expected a number from 1e-30"),
        ("length = 0.1", "", "reference: a key is missing. Add 'length' or 'area'"),
        ('speed = "2*peak/3"', "", "reference: a key is missing. Add 'speed'"),
        ("[0.2, 0.2]", "[0,2, 0.2]", "reference.centre: the mesh is 2D ... write 0.5 for 0,5"),
        ("[0.25, 0]", "[2, 0]", "pictures.wake: upper is below lower along x"),
        ("[0.25, 0]", "[1, 0]", "pictures.wake: lower and upper are equal along x"),
        ("[0.25, 0]", "[0,25, 0]", "pictures.wake: lower and upper differ"),
        ('0]\nupper = [1, "height"]', "0, 0]\nupper = [1, 1, 0]", "pictures.wake: the mesh is 2D"),
        (
            '0]\nupper = [1, "height"]',
            "0, 0]\nupper = [1, 0, 0]",
            "pictures.wake: ... along y and z",
        ),
        ("[reference]", "[pictures.Wake]", "pictures.wake: on some disks 'Wake' names the same"),
        pytest.param("1e-3", "[" * 5000, "nested too deeply", id="deep"),
        pytest.param("1e-3", "0x" + "f" * 5000, "too large", id="huge"),
    ],
)
def test_mistakes_in_the_file(tmp_path, old, new, message):
    assert CHANNEL.count(old) == 1
    path = write_case(tmp_path, CHANNEL.replace(old, new))
    pattern = ".*".join(map(re.escape, [f"{path}: ", *message.split(" ... ")]))
    with pytest.raises(InputError, match=f"^{pattern}.*$"):
        load_case(path)


@pytest.mark.parametrize("section", ["probes.pair", "boundary.walls", "pictures.wake"])
@pytest.mark.parametrize(
    "name", ["../up", r"a\\b", "..", "=1+1", "@a", "-a", " a", "a.", "", r"a\nb", "NUL", "é" * 101]
)
def test_unsafe_names(tmp_path, section, name):
    text = CHANNEL.replace(section, f'{section.partition(".")[0]}."{name}"')
    with pytest.raises(InputError, match="the name goes into file names"):
        load_case(write_case(tmp_path, text))


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("scheme.degree", "expected KEY=VALUE"),
        ("scheme.degree=", "expected KEY=VALUE"),
        ("degree=3", r"belongs under \[scheme\]"),
        ("scheme.degree.x=3", "'degree' is a value"),
        ("scheme.degree=1\nother=2", "out of place"),
        ("flow.force=[y, 0]", "quote each word"),
        ("flow.reynolds=1,000", "1000 for 1,000"),
        ("mesh.scale=2", "exclude one another"),
        ("boundary={}", "no boundary is given"),
    ],
)
def test_mistakes_in_overrides(tmp_path, override, message):
    with pytest.raises(InputError, match=message):
        load_case(write_case(tmp_path), [override])


def test_things_that_are_no_case(tmp_path):
    (tmp_path / "state.h5").write_bytes(b"HDF\0\0\0\0")
    for source, cause in (tmp_path / "state.h5", "binary"), (tmp_path, "not a file"), (3, "a path"):
        with pytest.raises(InputError, match=cause):
            load_case(source)
