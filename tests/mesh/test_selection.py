from types import SimpleNamespace

import pytest

from hho_mpi.case.conditions import Wall
from hho_mpi.errors import InputError
from hho_mpi.mesh.repair.build import build_mesh
from hho_mpi.mesh.selection import assign_boundaries
from tests.mesh.samples import block, tagged

RAW = tagged(block((2, 3)), "Entrée", lambda x, y: x == 0, 1)
MESH = build_mesh(tagged(RAW, "outlet", lambda x, y: x == 1, 2))


def assign(**selectors):
    """A selector is a list of tags, a function of the centres, or "rest"."""
    boundaries = []
    for name, on in selectors.items():
        tags, where = tuple(on) if isinstance(on, list) else (), on if callable(on) else None
        boundaries.append(Wall(name, tags=tags, where=where, rest=on == "rest"))
    return assign_boundaries(
        MESH, SimpleNamespace(source="a.toml", boundaries=boundaries, regions=())
    )


@pytest.mark.parametrize("inlet", ["Entrée", "ENTRE\u0301E", 1, "1"])
def test_tags_where_and_rest(inlet):
    sections = assign(others="rest", inlet=[inlet], lid=lambda centres: centres[:, 1] > 0.99)
    assert [(sections == index).sum() for index in (-1, 0, 1, 2)] == [7, 5, 3, 2]
    assert (sections[MESH.tags[0].faces] == 1).all()


def test_the_rest_may_be_empty():
    assert assign(everything=lambda centres: centres[:, 0] + 1, others="rest").max() == 0


@pytest.mark.parametrize(
    ("selectors", "message"),
    [
        ({"a": ["outlt"]}, r"a.toml: boundary.a: .*mean 'outlet'.*'Entrée' \(1\), 'outlet' \(2\)"),
        ({"a": lambda centres: centres[:, 0] > 1}, "boundary.a.where: selects no boundary face"),
        ({"a": [1]}, r"7 boundary faces \(3 with tag 'outlet' \(2\), 4 untagged\) from \(0, 0\)"),
        ({"a": [1, 2], "b": ["outlet"]}, r"boundary.b: 3 .*'outlet'.*twice.*boundary.a"),
        ({"a": "rest", "b": "rest"}, "twice"),
    ],
)
def test_errors(selectors, message):
    with pytest.raises(InputError, match=message):
        assign(**selectors)
