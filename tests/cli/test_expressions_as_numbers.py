"""Any number of a case may be an expression, for every command."""

import json

from pytest import approx

from hho_mpi import load_case
from hho_mpi.case.schema import SCHEMA
from hho_mpi.case.values import Number, PerAxis
from tests.commands import call, flow_of, summary_in

NUMBERS = {
    "mesh": {"cells": [2, 2], "lower": 0, "upper": [2, 1], "grading": 1},
    "flow": {"viscosity": 0.5, "density": 1000, "force": [1, 0]},
    "reference": {"speed": 2, "length": 3, "area": 4, "centre": [1, 0]},
    "scheme": {"degree": 1, "penalty": 2},
    "boundary.xmin": {"flow_rate": 1},
    "boundary.xmax": {"value": [-5, 0]},
    "exact": {"velocity": [1, 0], "pressure": 0},
    "time": {"start": 1, "end": 1.2, "step": 0.1, "tolerance": 0.01, "initial": [1, 0]},
    "solver": {"tolerance": 1e-9, "max_steps": 50, "time_limit": 1000},
    "probes.line": {"start": [0, 0.5], "end": [2, 0.5], "count": 3},
    "pictures.near": {"lower": [0, 0], "upper": [1, 1]},
    "output": {"every": 0.1},
}
ACCURACY = {"tolerance": 0.01, "max_unknowns": 1000}  # which [time] refuses
WORDS = {
    "boundary.xmin": 'type = "inflow"',
    "boundary.xmax": 'type = "outflow"',
    "output": 'plots = false\n[boundary.walls]\non = "rest"\ntype = "wall"\n[constants]\none = 1',
}


def as_expression(value):
    return list(map(as_expression, value)) if isinstance(value, list) else f"{value}*one"


def case_file(path, spell):
    lines = []
    for section, keys in NUMBERS.items():
        lines += [f"[{section}]", *(f"{key} = {json.dumps(spell(keys[key]))}" for key in keys)]
        lines.append(WORDS.get(section, ""))
    path.write_text("\n".join(lines))
    return path


def test_the_case_has_every_numeric_key_that_it_can():
    given = {(section.split(".")[0], key) for section, keys in NUMBERS.items() for key in keys}
    numeric = {
        (section, name)
        for section, keys in SCHEMA.items()
        for name, key in keys.items()
        if isinstance(key.read, Number | PerAxis)
    }
    given |= {("accuracy", key) for key in ACCURACY}
    of_other_forms = {("mesh", "scale"), ("mesh", "size"), ("flow", "reynolds")}
    assert numeric - given == of_other_forms


def test_the_accuracy_of_a_steady_run_may_be_expressions():
    case = {
        "mesh": {"cells": [2, 2]},
        "flow": {"viscosity": 1},
        "constants": {"one": 1},
        "boundary": {"walls": {"on": "rest", "type": "wall"}},
        "accuracy": {key: as_expression(value) for key, value in ACCURACY.items()},
    }
    accuracy = load_case(case).accuracy
    assert {key: getattr(accuracy, key) for key in ACCURACY} == ACCURACY


def test_expressions_give_what_their_numbers_give(tmp_path):
    checks, flows = [], []
    for name, spell in (("numbers", lambda value: value), ("expressions", as_expression)):
        case, folder = case_file(tmp_path / f"{name}.toml", spell), tmp_path / name
        lines = call("check", case).stdout.splitlines()
        checks.append([line for line in lines if "available" not in line])
        call(case, "--output", folder)
        call(case, "--output", folder, "--restart", "--set", "time.end=1.3*one")
        flows.append(flow_of(summary_in(folder)))
    assert checks[0] == checks[1]
    assert flows[0] == approx(flows[1], rel=1e-12)
    call("plot", folder)
    assert (folder / "plots/view_near.png").exists()
