"""Imports run one way, and each layer keeps to its own libraries."""

import ast
import re

import pytest

from hho_mpi.case.conditions import Boundary
from tests.launch import ROOT

# Those in one set do not import each other.
LAYERS = [
    {"__init__", "arrays", "errors"},
    *(
        {name}
        for name in ("text", "kernels", "case", "mesh", "space", "scheme", "runtime", "distributed")
    ),
    {"physics"},
    {"linear"},
    {"subcells"},
    {"solver", "figures"},
    *({name} for name in ("accuracy", "files", "pictures", "checkpoint", "report", "simulation")),
    {"api", "running"},
    *({name} for name in ("cli", "__main__")),
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("layer", sorted(LEVEL.keys() - {"__init__"}))
def test_a_layer_imports_only_earlier_ones(layer):
    package = ROOT / "hho_mpi"
    paths = [*package.glob(f"{layer}.py"), *package.glob(f"{layer}/**/*.py")]
    assert paths
    for path in paths:
        for top, second, *_ in (name + [""] for name in imported(path)):
            if top == "hho_mpi":
                assert second == layer or LEVEL.get(second, 0) < LEVEL[layer], (path, second)
            if top in ("mpi4py", "petsc4py", "partition"):
                assert LEVEL[layer] >= LEVEL["runtime"], (path, top)
            if top == "petsc4py":
                assert layer in ("runtime", "linear", "solver"), path
            assert top != "h5py" or layer in ("mesh", "files", "checkpoint"), path
            assert top not in ("matplotlib", "PIL") or layer == "pictures", path
            if layer in ("subcells", "figures", "files", "pictures"):
                assert (top, second) != ("hho_mpi", "solver"), path


def test_every_module_has_a_layer():
    names = {path.relative_to(ROOT).parts[1] for path in ROOT.glob("hho_mpi/**/*.py")}
    assert {name.removesuffix(".py") for name in names} == LEVEL.keys()


def test_only_a_condition_knows_its_type():
    for path in ROOT.glob("hho_mpi/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Compare):
                words = {each.value for each in ast.walk(node) if isinstance(each, ast.Constant)}
                assert not words & Boundary.kinds.keys() or "readers" in path.parts, path


def test_the_manual_shows_the_layers_in_this_order():
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    levels = [LEVEL[name] for name in re.findall(r"^\| `hho_mpi/(\w+)", page, re.MULTILINE)]
    assert levels == sorted(levels)
    assert len(levels) == len(list(ROOT.glob("hho_mpi/*/__init__.py")))


def test_the_partition_package_stands_alone():
    tops = {name[0] for path in ROOT.glob("partition/*.py") for name in imported(path)}
    assert "mpi4py" in tops
    assert not tops & {"hho_mpi", "petsc4py"}
