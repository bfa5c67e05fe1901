"""Flows beside solid regions."""

import json

import h5py
import numpy as np
import pytest
from mpi4py import MPI
from pytest import approx

from hho_mpi.checkpoint.exchange import read_checkpoint
from hho_mpi.errors import InputError
from tests.commands import call, run, run_here, summary_in, the_message
from tests.flows import solved
from tests.regions import channel, write_layers


def case_file(folder, case):
    """Each section as an inline table."""

    def text(value):
        if not isinstance(value, dict):
            return json.dumps(value)
        return "{" + ", ".join(f"{key} = {text(item)}" for key, item in value.items()) + "}"

    path = folder / "case.toml"
    path.write_text("".join(f"{name} = {text(section)}\n" for name, section in case.items()))
    return path


def assert_poiseuille(boundaries):
    assert boundaries["inlet"]["mean_pressure"] == approx(24, rel=1e-9)
    assert boundaries["plate"]["area"] == approx(2)
    assert boundaries["plate"]["force"] == approx([12, 24], rel=1e-9)


@pytest.mark.parametrize("shape", ["cartesian", "simplex"])
def test_a_channel_under_a_plate(shape):
    assert_poiseuille(solved(channel(), f"mesh.shape={shape}").summary["boundaries"])


def test_the_section_with_its_name_moves_a_solid_that_periodic_sides_cross():
    case = channel()
    case["boundary"] = {
        "ends": {"on": ["xmin", "xmax"], "type": "periodic"},
        "ymin": {"type": "wall"},
        "plate": {"type": "velocity", "value": [3, 0]},
    }
    velocity, _ = solved(case).evaluate([[0.3, 0.25], [1.9, 0.9]])
    assert velocity == approx(np.array([[0.75, 0], [2.7, 0]]), abs=1e-10)


@pytest.mark.parametrize(
    ("shape", "where", "grids"),
    [
        ("cartesian", "hypot(x - 0.5, y - 0.4) < 0.2", 2),
        ("voronoi", "hypot(x - 0.5, y - 0.4) < 0.2", 2),
        ("cartesian", "0.5 < x < 0.6 and y < 0.5", 1),  # which the coarser grid misses
    ],
)
def test_a_box_with_a_solid_starts_on_its_coarser_grid(shape, where, grids, tmp_path):
    solid = f'region.block={{where = "{where}", type = "solid"}}'
    settings = "mesh.cells=[8, 8]", f"mesh.shape={shape}", "scheme.degree=1", "flow.reynolds=100"
    solved("cavity2d", solid, *settings, "mesh.grading=1", "output.plots=false", "probes={}").write(
        tmp_path
    )
    history = np.genfromtxt(tmp_path / "history.csv", delimiter=",", names=True)
    assert len(set(history["cells"])) == grids


def test_tags_go_through_three_ranks_and_a_checkpoint(tmp_path):
    path = case_file(tmp_path, channel(write_layers(tmp_path / "layers.vtu"), on=2))
    listing = call("check", path).stdout
    assert "tags of cells:\n  1: 4 cells, extent [0, 2] x [0, 1]\n  2: 2 cells" in listing
    assert "regions:\n  plate (solid): 2 cells, extent [0, 2] x [1, 2]" in listing
    folder = tmp_path / "out"
    run(3, path, folder)
    assert_poiseuille(summary_in(folder)["boundaries"])
    mesh = read_checkpoint(folder / "state.h5", MPI.COMM_SELF).snapshot.solution.domain.mesh
    assert [tag.number for tag in mesh.cell_tags.labels] == [1, 2]
    assert [len(cells) for cells in mesh.cell_tags.sets()] == [4, 0]
    assert [region.name for region in mesh.regions.labels] == ["plate"]
    assert mesh.cell_regions.tolist() == [-1] * 4
    run_here(path, folder, flags=["--restart"])
    assert_poiseuille(summary_in(folder)["boundaries"])
    moved = run_here(path, folder, "region.plate.on=1", flags=["--restart"], status=2)
    assert "another mesh" in the_message(moved)
    with h5py.File(folder / "state.h5", "r+") as file:
        file["mesh/cell_tags/values"][0] = 2
    with pytest.raises(InputError, match="cell_tags does not fit"):
        read_checkpoint(folder / "state.h5", MPI.COMM_SELF)


def test_a_probe_in_a_solid_is_refused():
    with pytest.raises(InputError, match=r"probes.a: 1 of 2 points lie in a solid.*region.plate"):
        solved(channel(), "probes.a.points=[[1, 1], [1, 1.5]]")


def either_side(boundary, **sections):
    """A plate between gaps of 1 below it and 1/2 above."""
    case = channel({"cells": [4, 4], "upper": 2}, where="1 < y < 1.5")
    return case | {"boundary": boundary | {"walls": case["boundary"]["walls"]}, **sections}


@pytest.mark.parametrize(("ranks", "linear"), [(1, "mumps"), (3, "multilevel")])
def test_two_channels_either_side_of_a_plate(ranks, linear, tmp_path):
    """Only the lower one has an outflow, so the pressure of the upper one has a mean of zero."""
    upper = ["24*(y - 1.5)*(2 - y)", 0]  # a flow rate of 1/2
    case = either_side(
        {
            "inlet": {"where": "x < 1e-9 and y < 1", "type": "inflow", "flow_rate": 1},
            "outlet": {"where": "x > 2 - 1e-9 and y < 1", "type": "outflow"},
            "ends": {"where": "1.5 < y < 2 - 1e-9", "type": "velocity", "value": upper},
        },
        probes={"ends": {"points": [[0, 0.5], [2, 0.5], [0, 1.75], [2, 1.75]]}},
    )
    run(ranks, case_file(tmp_path, case), tmp_path / "out", f"solver.linear={linear}")
    summary = summary_in(tmp_path / "out")
    assert summary["probes"]["ends"]["pressure"] == approx([24, 0, 48, -48], abs=1e-7)
    assert "2 separate bodies" in summary["notes"][0]


@pytest.mark.parametrize("ranks", [1, 3])
def test_two_closed_cavities_flow_as_each_does_alone(ranks, tmp_path):
    lids = {"where": "y < 1e-9 or y > 2 - 1e-9", "type": "velocity", "value": ["20*x*(2 - x)", 0]}
    case = either_side({"lids": lids}, probes={"a": {"points": [[0.3, 0.4], [1.6, 1.8]]}})
    run(ranks, case_file(tmp_path, case), tmp_path / "out")
    both = summary_in(tmp_path / "out")["probes"]["a"]
    for index, where in enumerate(["y > 1", "y < 1.5"]):
        alone = solved(case, f"region.plate.where={where}", "probes={}")
        velocity, pressure = alone.evaluate([both["points"][index]])
        assert both["velocity"][index] == approx(velocity[0], abs=1e-7)
        assert both["pressure"][index] == approx(pressure[0], abs=1e-6)


@pytest.mark.parametrize("time", [(), ("time.end=0.02", "time.step=0.01")])
def test_cells_with_no_neighbours_each_bear_their_own_weight(time):
    case = either_side({}, flow={"viscosity": 1, "force": [0, -10]})
    result = solved(case, "region.plate.where=0.5 < x < 1.5 or 0.5 < y < 1.5", *time)
    velocity, pressure = result.evaluate([[0.1, 0.1], [1.9, 1.9]])
    assert velocity == approx(np.zeros((2, 2)), abs=1e-12)
    assert pressure == approx([1.5, -1.5])


def test_each_closed_body_must_balance():
    """What enters below the plate leaves above it."""
    inlet = {"where": "x < 1e-9 and y < 1", "type": "inflow", "flow_rate": 1}
    case = either_side({"a": inlet, "b": inlet | {"where": "x < 1e-9 and y > 1", "flow_rate": -1}})
    with pytest.raises(InputError, match="1 out of one of the bodies of fluid"):
        solved(case)
