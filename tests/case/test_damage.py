"""Seeded damage gives either a sound result or a one-line InputError."""

import json
import random
import tomllib

import numpy as np

from hho_mpi.case.expression import Expression
from hho_mpi.case.load import load_case
from hho_mpi.case.schema import NAMED_SECTIONS, SCHEMA
from hho_mpi.errors import InputError
from tests.case.samples import CHANNEL

PIECES = [
    *"[]{}()=,.\"'#\\\n\0 -+*/^<>é²09xe",
    *("**", "1e999", "nan", " and ", " not ", "where(", "max(", "sqrt(", "true", "nu", "\u2028"),
]
VALUES = [
    *(0, -1, 1, 2.5, 1e308, 1e-320, 10**400, float("nan"), True, None, object(), b"x", 1j),
    *("", " ", "x", "nu", "rest", "wall", "1/0", "\0", "\ud800", "~/", "a" * 5000),
    *([], [1], [1, 2], [1, 2, 3], ["x", "y"], [[1, 2]], [[], []], [None, 1], [{}, {}], {}, {1: 2}),
]


def damage(text, rng):
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(text) + 1)
        end = start + rng.choice([0, 0, 1, 2, 8, 10_000])
        text = text[:start] + rng.choice(["", rng.choice(PIECES)]) + text[end:]
    return text


def check_trials(trial, count):
    rng, refused = random.Random(0), 0
    for _ in range(count):
        try:
            trial(rng)
        except InputError as error:
            assert len(str(error).splitlines()) == 1 and len(str(error)) < 700
            refused += 1
    assert 0.02 * count < refused < 0.98 * count


def check_sound(case):
    assert load_case(json.loads(json.dumps(case.resolved, allow_nan=False))).scheme == case.scheme
    assert 0 < case.flow.viscosity < np.inf
    assert all(np.isfinite(probe.points).all() for probe in case.probes)


def test_damaged_expressions():
    def trial(rng):
        text = damage("where(0 < x <= 1 and not y > 2, -sin(pi*x)^2, max(x, 1e-3)/(1 + y))", rng)
        assert np.isfinite(Expression(text)(np.array([[0.0, 0.0], [0.5, -2.0]]))).all()

    check_trials(trial, 5000)


def test_damaged_files(tmp_path):
    def trial(rng):
        data = damage(CHANNEL, rng).encode(rng.choice(["utf-8", "utf-16", "utf-16-be"]))
        (tmp_path / "a.toml").write_bytes(data[: rng.choice([None, None, -1])])
        check_sound(load_case(tmp_path / "a.toml"))

    check_trials(trial, 1000)


def test_any_value_under_any_key():
    def trial(rng):
        document, section = tomllib.loads(CHANNEL), rng.choice(list(SCHEMA))
        lacking = {"time": {"end": 1}, "region": {"block": {"where": "x < 1", "type": "solid"}}}
        lacking["accuracy"] = {"tolerance": 0.01}
        table = document.setdefault(section, lacking.get(section))
        if section in NAMED_SECTIONS:
            table = rng.choice(list(table.values()))
        keys = [(table, key) for key in (*SCHEMA[section], *table)]
        parent, key = rng.choice([*keys, (document, section), (document[section], "new")])
        parent[key] = rng.choice(VALUES)
        check_sound(load_case(document))

    check_trials(trial, 1500)


def test_damaged_overrides():
    document = tomllib.loads(CHANNEL)
    overrides = ['boundary."côté nord".on=[1, "a"]', "flow.reynolds=1e3", "mesh.file=a/b.msh"]
    check_trials(
        lambda rng: check_sound(load_case(document, [damage(rng.choice(overrides), rng)])), 1000
    )
