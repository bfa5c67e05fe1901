"""Imports run one way, and each layer keeps to its own libraries."""

import ast

import pytest

from tests.launch import ROOT

# Those in one set do not import each other.
LAYERS = [
    {"__init__", "arrays", "errors"},
    *(
        {name}
        for name in ("text", "kernels", "case", "mesh", "space", "scheme", "runtime", "distributed")
    ),
    {"linear"},
    {"solver", "results"},
    *({name} for name in ("checkpoint", "output", "simulation")),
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
            assert top != "h5py" or layer in ("mesh", "results", "checkpoint"), path


def test_every_module_has_a_layer():
    names = {path.relative_to(ROOT).parts[1] for path in ROOT.glob("hho_mpi/**/*.py")}
    assert {name.removesuffix(".py") for name in names} == LEVEL.keys()


def test_the_partition_package_stands_alone():
    tops = {name[0] for path in ROOT.glob("partition/*.py") for name in imported(path)}
    assert "mpi4py" in tops
    assert not tops & {"hho_mpi", "petsc4py"}
