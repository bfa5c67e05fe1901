"""The easier problems on the way to a flow on a cut grid."""

from types import SimpleNamespace

import pytest

from hho_mpi.case.load import load_case
from hho_mpi.solver import route
from tests import surfaces


def first_route(folder, reynolds, degree=3, driven=False, form="geometry"):
    """The degree, the Reynolds number and the damping of each stage, up to the goal."""
    case = {
        "mesh": {form: str(surfaces.write_stl(folder / "box.stl", surfaces.box()))},
        "flow": {"viscosity": 1},
        "scheme": {"degree": degree, "method": "enriched"},
        "boundary": {"box": {"type": "outflow"}},
    }
    case, mesh = load_case(case), SimpleNamespace(cells=1000, dimension=3)
    stages = [attempt.stage for attempt in route.plan(case, mesh, reynolds, driven)]
    stages = stages[: stages.index(route.goals(case)[0]) + 1]
    return [(it.degree, round(reynolds / it.viscosity_factor), it.damped) for it in stages]


@pytest.mark.parametrize(
    ("reynolds", "degree", "stages"),
    [
        (3600, 3, [(1, 400, True), (1, 1200, True), (2, 3600, True), (3, 3600, False)]),
        (300, 3, [(1, 300, True), (2, 300, True), (3, 300, False)]),
        (1200, 2, [(1, 400, True), (2, 1200, False)]),
        (1200, 1, [(1, 400, True), (1, 1200, False)]),
    ],
)
def test_degree_one_stops_short_and_only_the_goal_is_undamped(tmp_path, reynolds, degree, stages):
    assert first_route(tmp_path, reynolds, degree) == stages


@pytest.mark.parametrize("other", [{"form": "file"}, {"driven": True}], ids=str)
def test_other_meshes_and_driven_flows_climb_at_degree_one(tmp_path, other):
    stages = [(1, 400, False), (1, 1200, False), (2, 1200, False), (3, 1200, False)]
    assert first_route(tmp_path, 1200, **other) == stages
