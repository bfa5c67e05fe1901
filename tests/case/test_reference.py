"""docs/case-file.md says what the schema does."""

import json
import re
import tomllib
from pathlib import Path

import pytest

from hho_mpi.case import document, parser, schema, sections
from hho_mpi.case.load import load_case
from hho_mpi.case.operations import FUNCTIONS
from hho_mpi.case.values import Choice

PAGE = (Path(__file__).parents[2] / "docs/case-file.md").read_text("utf-8")
PARTS = dict(re.findall(r"^## (.*?)\n(.*?)(?=^## |\Z)", PAGE, re.MULTILINE | re.DOTALL))


@pytest.mark.parametrize("section", schema.SCHEMA)
def test_keys_defaults_and_options(section):
    part = PARTS[f"`[{section}.NAME]`" if section in schema.NAMED_SECTIONS else f"`[{section}]`"]
    rows = re.findall(r"^\| `(\w+)` \| (.*?) \| (.*) \|$", part, re.MULTILINE)
    assert [name for name, _, _ in rows] == list(schema.SCHEMA[section])
    for name, default, meaning in rows:
        key = schema.SCHEMA[section][name]
        assert default.startswith("required") == key.required
        stated = json.loads(default.strip("`")) if default.startswith("`") else None
        assert stated == key.default
        if isinstance(key.read, Choice):
            assert set(re.findall(r'`"(.*?)"`', meaning)) == {*key.read.options, *key.read.aliases}


def test_functions():
    paragraph = PARTS["Expressions"].partition("| functions |")[2].partition("\n")[0]
    assert set(re.findall(r"\w+", " ".join(re.findall("`(.*?)`", paragraph)))) == set(FUNCTIONS)


def test_limits():
    stated = re.findall(r"\| ([\d,]+) \|$", PARTS["Limits"], re.MULTILINE)
    assert [int(number.replace(",", "")) for number in stated] == [
        *(schema.MAX_DEGREE, schema.MAX_BOX_CELLS, schema.MAX_PROBE_POINTS, schema.MAX_NAMES),
        *(sections.MAX_NAME_BYTES, parser.MAX_LENGTH, parser.MAX_DEPTH),
        document.MAX_FILE_BYTES >> 20,
    ]


def test_the_example_loads():
    example = re.search(r"```toml\n(.*?)```", PAGE, re.DOTALL)[1]
    assert load_case(tomllib.loads(example)).flow.viscosity == 0.01
