"""Steady flows with periodic boundaries."""

import json

import numpy as np
import pytest
from pytest import approx

from hho_mpi.errors import InputError
from hho_mpi.linear import plan
from tests.commands import call, difference, run, run_here, summary_in, the_message
from tests.flows import solved
from tests.periodic import channel, periodic, slid, use, use_tube, vortices

PAPER = ("scheme.method=paper", "scheme.dirichlet=strong", "solver.linear=mumps")
ENRICHED = ("scheme.method=enriched", "scheme.dirichlet=weak", "solver.linear=multilevel")


def assert_exact(summary):
    assert max(summary["errors"].values()) < 1e-10


def largest_error(summary):
    return max(summary["errors"][name] for name in ("velocity_energy", "pressure_l2"))


@pytest.mark.parametrize("settings", [PAPER, ENRICHED], ids=["paper", "enriched"])
@pytest.mark.parametrize(
    ("cells", "shape", "axes"),
    [
        ((1, 1), "cartesian", "x"),
        ((1, 3), "simplex", "x"),
        ((4, 3), "voronoi", "x"),
        ((1, 2, 1), "cartesian", "xz"),
        ((2, 1, 1), "simplex", "x"),
        ((2, 2, 2), "voronoi", "xz"),
    ],
    ids=str,
)
def test_a_polynomial_flow_is_exact(settings, cells, shape, axes):
    summary = solved(channel(cells, shape, axes), *settings).summary
    assert_exact(summary)
    ends = summary["boundaries"]["x"]
    assert (ends["area"], ends["flow_rate"]) == approx((1, 0.65 - 1 / 3), abs=1e-10)
    assert ends["force"] == [0] * len(cells)


def test_tetrahedra_whose_sides_differ_keep_it_exact(monkeypatch):
    use(monkeypatch, slid, (1, 2, 2), "simplex")
    assert_exact(solved(channel((1, 1, 1))).summary)


def test_the_flow_rate_enters_by_the_first_side_and_the_walls_bear_the_force():
    case = {
        "mesh": {"cells": [3, 2], "upper": [2, 1], "shape": "voronoi"},
        "flow": {"viscosity": 0.01, "density": 3, "force": [0.12, 0.5]},
        "boundary": {**periodic("x"), "walls": {"on": "rest", "type": "wall"}},
    }
    result = solved(case, 'boundary.x.on=["xmax", "xmin"]')
    assert result.summary["boundaries"]["x"]["flow_rate"] == approx(-1, abs=1e-9)
    assert result.summary["boundaries"]["walls"]["force"] == approx([0.72, 3], abs=1e-9)
    assert result.evaluate([[1, 0.5], [0, 0.9]]).pressure == approx([0, 0.6], abs=1e-9)


def test_an_outflow_sets_the_pressure_and_an_inflow_has_no_rim_at_the_sides():
    boundary = {"ymin": {"type": "inflow", "flow_rate": 2}, "ymax": {"type": "outflow"}}
    case = {
        "mesh": {"cells": [3, 2]},
        "flow": {"viscosity": 1},
        "boundary": periodic("x") | boundary,
    }
    velocity, pressure = solved(case, "boundary.ymax.value=[0, -5]").evaluate([[0.02, 0.1]])
    assert [*velocity[0], *pressure] == approx([0, 2, 5], abs=1e-9)


@pytest.mark.parametrize(("shape", "error"), [("simplex", 0.01), ("voronoi", 0.015)])
def test_errors_fall_at_the_full_rate_with_no_wall(shape, error):
    coarse, fine = (largest_error(solved(vortices([n, n], shape)).summary) for n in (6, 12))
    assert fine < error and np.log2(coarse / fine) > 2.7


def test_errors_fall_fast_with_the_degree_in_three_directions():
    low, high = (
        largest_error(solved(vortices([2, 2, 2]), f"scheme.degree={k}").summary) for k in (3, 5)
    )
    assert high < 0.03 and high < low / 10


def test_the_sides_are_like_any_other_faces():
    """Moving the box by whole cells puts them elsewhere in the same flow on the same grid."""
    case, points = vortices((4, 3), "simplex"), np.array([[0.3, 0.4], [0.5, 0.9], [1, 0.8], [1, 1]])
    first = solved(case).evaluate(points)
    second = solved(case, 'mesh.lower=[0.25, "1/3"]', 'mesh.upper=[1.25, "4/3"]').evaluate(points)
    assert second.velocity == approx(first.velocity, abs=1e-10)
    assert second.pressure == approx(first.pressure, abs=1e-10)


@pytest.mark.parametrize("cells", [(1, 4, 1), (3, 3, 3)], ids=str)
def test_every_linear_solver_finds_the_flow_with_no_mean_velocity(monkeypatch, cells):
    case = {**vortices(cells), "scheme": {"degree": 1}}
    summaries = [solved(case, f"solver.linear={name}").summary for name in ("mumps", "multilevel")]
    iterated = plan.Choice(0, iterated=True)
    monkeypatch.setattr(plan, "plans", lambda *given: [plan.predict(*given[:2], iterated, 1)])
    for summary in [*summaries, solved(case).summary]:
        assert summary["errors"] == approx(summaries[0]["errors"], rel=1e-8)
        assert [each["flow_rate"] for each in summary["boundaries"].values()] == approx(
            [0, 0, 0], abs=1e-10
        )
        assert "the one with no mean velocity" in summary["notes"][0]


def between_slips(force):
    boundary = {**periodic("x"), "lids": {"on": "rest", "type": "slip"}}
    flow = {"viscosity": 1, "force": force}
    return {"mesh": {"cells": [2, 2]}, "flow": flow, "scheme": {"degree": 3}, "boundary": boundary}


def test_a_slight_net_force_is_taken_away_with_a_note():
    exact = {"velocity": ["y^3/3 - y^2/2 + 1/12", 0], "pressure": "-y"}
    summary = solved({**between_slips(["1.002 - 2*y", -1]), "exact": exact}).summary
    assert_exact(summary)
    assert "a mean of (0.002, 0) that no wall resists" in summary["notes"][1]


def test_flows_that_nothing_holds_are_refused():
    with pytest.raises(InputError, match=r"mean of \(1, 0\) that no wall resists.*\[time\]"):
        solved(between_slips([1, 2]))
    with pytest.raises(InputError, match="nothing holds the fluid in the direction"):
        solved(between_slips([0, 0]), "boundary.lids.type=outflow")


def tube(wall):
    walls = {"on": ["ymin", "ymax"], "type": wall}
    return {
        "mesh": {"cells": [1, 1, 1]},
        "flow": {"viscosity": 1, "force": [4, 0, 0], "equations": "stokes"},
        "boundary": {**periodic("x"), "walls": walls, "cuts": {"on": "rest", "type": "slip"}},
    }


def test_flow_along_a_curved_tube_whose_ends_differ(monkeypatch):
    use_tube(monkeypatch, (1, 2, 3))
    ends = solved(tube("wall")).summary["boundaries"]["x"]
    assert ends["flow_rate"] == approx((15 - 9 / np.log(2)) / 4, rel=2e-3)


def test_the_error_of_a_curved_slip_wall_does_not_pass_for_drag(monkeypatch):
    use_tube(monkeypatch, (1, 1, 2), 0.1, order=2)
    with pytest.raises(InputError, match="that no wall resists"):
        solved(tube("slip"))


@pytest.fixture
def case_file(tmp_path):
    case, path = vortices((4, 3), "voronoi"), tmp_path / "vortices.toml"
    case |= {f"boundary.{name}": keys for name, keys in case.pop("boundary").items()}
    case["probes.sides"] = {"points": [[0, 0.3], [1, 0.3], [0, 0], [1, 1], [0.4, 0.6]]}
    path.write_text(
        "".join(
            f"{section}.{key} = {json.dumps(value)}\n"
            for section, keys in case.items()
            for key, value in keys.items()
        )
    )
    return path


@pytest.mark.parametrize(("ranks", "linear"), [(2, "mumps"), (3, "multilevel")])
def test_a_restart_on_more_ranks_ends_at_the_same_flow(tmp_path, case_file, ranks, linear):
    run_here(case_file, tmp_path / "whole")
    run_here(case_file, tmp_path / "parts", "solver.max_steps=2", status=3)
    done = run(ranks, case_file, tmp_path / "parts", f"solver.linear={linear}", flags=["--restart"])
    assert "after step 2" in done.stdout
    whole, parts = (summary_in(tmp_path / name) for name in ("whole", "parts"))
    assert difference(whole, parts) < 1e-9 and whole["unknowns"] == parts["unknowns"]
    velocity = np.array(parts["probes"]["sides"]["velocity"])
    assert velocity[[0, 2]] == approx(velocity[[1, 3]], abs=1e-12)


def test_check_gives_the_period_and_every_rank_hears_of_a_gap(tmp_path, case_file):
    assert "its second side is its first, moved by (0, 1)" in call("check", case_file).stdout
    crossed = ('boundary.x.on=["xmin", "ymax"]', 'boundary.y.on=["ymin", "xmax"]')
    assert "a gap of 0.5" in the_message(run(2, case_file, tmp_path, *crossed, status=2))
