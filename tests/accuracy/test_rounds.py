"""Refining to a tolerance, against flows whose figures are known."""

import numpy as np
import pytest
from mpi4py import MPI
from pytest import approx

import hho_mpi
from hho_mpi.accuracy import limits, meshes
from hho_mpi.accuracy.singularities import AT_A_CHANGE, AT_AN_EDGE, SMOOTH, singularities
from hho_mpi.accuracy.strategy import Forecast
from hho_mpi.case.load import load_case
from hho_mpi.distributed.domain import distribute, read_mesh
from hho_mpi.distributed.solution import Solution
from hho_mpi.distributed.transfer import transfer
from hho_mpi.errors import InputError
from hho_mpi.space.degrees import Degrees
from hho_mpi.space.interpolation import interpolate
from tests import surfaces
from tests.commands import run, summary_in
from tests.flows import CASES, polynomial_flow, solved

DRAG, LIFT = 5.57953523384 / 500, 0.010618948146 / 500  # of DFG 2D-1
SQUARE_DUCT = 28.454153  # its pressure gradient for Q = mu = 1, by the series
LID = {
    "mesh": {"cells": [4, 4]},
    "flow": {"reynolds": 10},
    "boundary": {
        "lid": {"on": "ymax", "type": "velocity", "value": [1, 0]},
        "walls": {"on": "rest", "type": "wall"},
    },
}
STEP = {
    "mesh": {"cells": [4, 2], "upper": [2, 1]},
    "flow": {"viscosity": 0.1},
    "region": {"step": {"where": "x < 1 and y < 0.5", "type": "solid"}},
    "boundary": {
        "inlet": {"on": "xmin", "type": "inflow", "flow_rate": 1},
        "outlet": {"on": "xmax", "type": "outflow"},
        "walls": {"on": "rest", "type": "wall"},
    },
}


def figures(result):
    return result.summary["accuracy"]["figures"]


def duct(**mesh):
    """Periodic along x, so that the flow rate for a force of one is known."""
    return {
        "mesh": mesh,
        "flow": {"viscosity": 1, "force": [1, 0, 0]},
        "scheme": {"degree": 1},
        "accuracy": {"tolerance": 2e-3},
        "boundary": {
            "ends": {"type": "periodic", "on": ["xmin", "xmax"]},
            "walls": {"on": "rest", "type": "wall"},
        },
    }


def test_the_main_figures():
    assert list(figures(solved("cylinder", "scheme.degree=1"))) == [
        "inlet.mean_pressure",
        "cylinder.force_x",
        "cylinder.force_y",
    ]
    assert list(figures(solved(LID))) == ["kinetic_energy"]
    split = {"on": "ymax", "type": "outflow"}
    tee = solved({**STEP, "region": {}, "boundary": {**STEP["boundary"], "branch": split}})
    assert set(figures(tee)) == {"inlet.mean_pressure", "outlet.flow_rate", "branch.flow_rate"}
    assert tee.summary["accuracy"]["met"] is None
    assert "accuracy" not in solved(LID, "accuracy.of=[]").summary


def test_the_cylinders_drag_and_lift_are_met():
    result = solved("cylinder", "scheme.degree=1", "accuracy.tolerance=1e-4")
    assert result.summary["accuracy"]["met"] and result.summary["unknowns"]["global"] < 15000
    assert figures(result)["cylinder.force_x"]["value"] == approx(DRAG, rel=1e-4)
    assert figures(result)["cylinder.force_y"]["value"] == approx(LIFT, abs=1e-6 * DRAG)
    assert result.summary["degree"] > 1 and max(result.summary["balance"].values()) < 1e-8


@pytest.mark.parametrize("ranks", [1, 3])
def test_any_ranks_meet_the_tolerance(tmp_path, ranks):
    settings = ["scheme.degree=1", "accuracy.tolerance=1e-4", "accuracy.of='cylinder.force_x'"]
    run(ranks, CASES / "cylinder.toml", tmp_path, *settings)
    accuracy = summary_in(tmp_path)["accuracy"]
    value, error = accuracy["figures"]["cylinder.force_x"].values()
    assert accuracy["met"] and abs(value - DRAG) < 1e-4 * DRAG and error < 1e-4 * value


@pytest.mark.parametrize("shape", ["cartesian", "simplex", "voronoi"])
def test_a_periodic_duct_in_3d(shape):
    case = duct(cells=[1, 2, 2], shape=shape)
    if shape == "voronoi":  # its sides do not match, and only the degree can rise
        case["boundary"]["ends"]["type"] = "outflow"
        case["boundary"] = {
            "back": {"on": "xmin", "type": "outflow"},
            "ends": {"on": "xmax", "type": "outflow"},
            "walls": case["boundary"]["walls"],
        }
    result = solved(case)
    assert result.summary["accuracy"]["met"]
    assert figures(result)["ends.flow_rate"]["value"] == approx(1 / SQUARE_DUCT, rel=2e-3)


def test_a_cut_grid_is_split_where_the_error_is(tmp_path, monkeypatch):
    monkeypatch.setitem(hho_mpi.accuracy.strategy.HIGHEST_DEGREE, 3, 1)
    points, triangles = surfaces.prism(surfaces.circle(0.5**0.5, 4), 0, 0.25, closed=False)
    case = duct(geometry=str(surfaces.write_stl(tmp_path / "a.stl", (points, triangles))), size=1)
    case["flow"]["force"], case["boundary"]["ends"]["on"] = [0, 0, 1], ["cap1", "cap2"]
    first = solved({**case, "accuracy": {}}).summary
    result = solved({**case, "accuracy": {"tolerance": 1e-3}})
    assert result.summary["accuracy"]["met"] and result.summary["degree"] == 1
    assert result.summary["mesh"]["cells"] > first["mesh"]["cells"]
    assert result.summary["mesh"]["volume"] == approx(0.25, rel=1e-13)
    assert abs(figures(result)["ends.flow_rate"]["value"]) == approx(1 / SQUARE_DUCT, rel=1e-3)


def test_a_corner_is_split_many_times_and_the_bar_holds():
    fine, result = (solved(STEP, f"accuracy.tolerance={each}") for each in (1e-6, 1e-3))
    (value, error), (best, _) = (
        figures(each)["inlet.mean_pressure"].values() for each in (result, fine)
    )
    assert abs(value - best) < error < 1e-3 * value
    assert fine.summary["accuracy"]["met"] and fine.summary["unknowns"]["global"] < 8000


def test_a_lids_force_has_no_limit_but_the_other_figure_is_met():
    result = solved(LID, "accuracy.tolerance=1e-4", "accuracy.of=['lid.force_x', 'kinetic_energy']")
    value, error = figures(result)["kinetic_energy"].values()
    assert result.summary["accuracy"]["met"] is False and error < 1e-4 * value
    assert "lid.force_x has no limit" in result.summary["notes"][-1]
    assert result.summary["unknowns"]["global"] < 5000


@pytest.mark.parametrize(
    ("case", "settings", "is_noted"),
    [
        (LID, ["accuracy.of='walls.force_x'"], True),
        (LID, ["accuracy.of='lid.force_x'", "boundary.lid.value=['4*x*(1 - x)', 0]"], False),
        (LID, [], False),
        (STEP, ["boundary.inlet.profile='uniform'"], True),
        (STEP, ["boundary.inlet.profile='uniform'", "accuracy.of='outlet.flow_rate'"], False),
        (STEP, [], False),
    ],
)
def test_a_jump_in_the_data_is_noted_with_no_refinement(case, settings, is_noted):
    assert (
        any("may have no limit" in note for note in solved(case, *settings).summary["notes"])
        == is_noted
    )


@pytest.mark.parametrize("most", [10, 400, 900])
def test_the_unknowns_stay_within_their_limit(most):
    first = solved(STEP).summary["unknowns"]["global"]
    summary = solved(STEP, "accuracy.tolerance=1e-8", f"accuracy.max_unknowns={most}").summary
    assert summary["accuracy"]["met"] is False and "max_unknowns" in summary["notes"][-1]
    assert most / 2 < summary["unknowns"]["global"] <= max(most, first)


def test_so_does_the_memory(monkeypatch):
    monkeypatch.setattr(limits, "available_bytes", lambda _: 1.9e8)
    summary = solved(STEP, "accuracy.tolerance=1e-10").summary
    assert summary["accuracy"]["met"] is False and "GB of memory" in summary["notes"][-1]


def test_a_pressure_counts_from_the_outlets_level():
    accuracy = {"tolerance": 1e-3, "of": "inlet.mean_pressure"}
    plain, raised = (
        solved({**STEP, "accuracy": accuracy}, f"boundary.outlet.value=[{-level}, 0]")
        for level in (0, 1e6)
    )
    assert raised.summary["unknowns"] == plain.summary["unknowns"]
    values = [figures(each)["inlet.mean_pressure"]["value"] for each in (plain, raised)]
    assert values[1] - 1e6 == approx(values[0], rel=1e-6)


def test_the_cells_at_singularities():
    whole = read_mesh(load_case(STEP), MPI.COMM_SELF)
    kinds = singularities(whole)
    assert np.bincount(kinds).tolist() == [0, 3, 3]
    assert {*singularities(read_mesh(load_case(LID), MPI.COMM_SELF))} == {SMOOTH, AT_A_CHANGE}


def test_the_degree_rises_for_a_smooth_error_and_a_corner_is_split():
    def choice(parts, kinds, decay):
        decays, is_free = np.full(100, decay), np.ones(100, bool)
        return Forecast(2, 2, parts, decays, kinds, is_free).choose(parts.sum(), 3)

    smooth, corner = np.full(100, SMOOTH), np.where(np.arange(100) == 7, AT_AN_EDGE, SMOOTH)
    assert choice(np.full(100, 10.0), smooth, 0.01)[0] == 3
    degree, cells = choice(np.where(corner == SMOOTH, 1e-6, 10), corner, 0.5)
    assert degree == 2 and cells.tolist() == [7] * 4


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["accuracy.of='lid.force_z'"], r"no figure .*lid\.force_z.*Did you mean"),
        (["accuracy.of=['axis.2.u']", "probes.axis.points=[[0.5, 0.5]]"], r"mean 'axis\.0\.u'"),
        (["accuracy.of=[1]"], "a name in quotes"),
        (["accuracy.max_unknowns=100"], "needs 'tolerance'"),
        (["accuracy.of=[]", "accuracy.tolerance=0.1"], "no figure to meet"),
        (["accuracy.tolerance=0.1", "time.end=1"], "only to steady runs"),
        (["accuracy.tolerance=1"], "from 1e-12 to 0.5"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(InputError, match=message):
        load_case(LID, settings)


@pytest.mark.parametrize("is_cut", [False, True])
def test_children_inherit_a_polynomial_flow_with_no_point_located(tmp_path, monkeypatch, is_cut):
    document = {**polynomial_flow(3, 2), "accuracy": {"tolerance": 0.1}}
    document["mesh"] = {"cells": [1, 1, 2], "shape": "simplex"}
    if is_cut:
        file = surfaces.write_stl(tmp_path / "a.stl", surfaces.posed(surfaces.box(), 0))
        document["mesh"] = {"geometry": str(file), "size": 0.9}
    result, case = solved(document), load_case(document)
    source = result._snapshot.solution
    domain = distribute(
        meshes.split(source.domain.whole, np.array([0, 2]), case)[0], MPI.COMM_WORLD
    )
    monkeypatch.delattr(Solution, "extend")
    space = domain.space(Degrees(3, 4))
    state, exact = transfer(source, domain, space), interpolate(space, case.exact.velocity)
    assert domain.statistics.cells > source.domain.statistics.cells
    assert state.velocity == approx(exact.velocity, abs=1e-8)
    assert state.faces == approx(exact.faces, abs=1e-8)


@pytest.mark.parametrize("figure", ["inlet.mean_pressure", "step.force_x"])
def test_the_head_of_a_riser_does_not_loosen_its_tolerance(figure):
    """The head is a hundred times what the flow loses, and is known exactly."""
    level = STEP | {"accuracy": {"of": [figure], "tolerance": 0.01}}
    riser = level | {"flow": {"viscosity": 0.1, "force": [-1000, 0]}}
    without, with_head = (figures(solved(case))[figure] for case in (level, riser))
    assert abs(with_head["value"]) > 40 * abs(without["value"])
    assert with_head["error"] == approx(without["error"], rel=1e-3)
