"""A run's speed is its flow's, and it starts from the Stokes flow where rest is a poor guess."""

import numpy as np
import pytest
from pytest import approx

from tests import periodic
from tests.commands import difference, run, summary_in
from tests.flows import solved

SLOT = """
mesh = {cells = [10, 20], upper = [1, 1]}
flow.viscosity = 2e-4
scheme = {method = "enriched", degree = 2}
boundary.xmin = {type = "inflow", flow_rate = 0.05}
boundary.slot = {where = "x > 0.999 and y < 0.05", type = "outflow"}
boundary.walls = {on = "rest", type = "wall"}
"""


def funnel(ratio):
    """The unit square onto a duct that narrows to a straight throat of width 1 and length 12."""

    def mapping(points):
        x, across = np.moveaxis(points, -1, 0)
        closed = np.clip(2 * x, 0, 1)
        width = ratio ** (1 - closed)
        return np.stack([24 * np.maximum(x - 0.5, 0) - 2 * (width - 1), width * (across - 0.5)], -1)

    return mapping


@pytest.mark.parametrize("ratio", [10, 100])
@pytest.mark.parametrize("method", [{}, {"method": "enriched"}], ids=str)
def test_a_nozzle_starts_and_its_throat_carries_the_developed_flow(monkeypatch, ratio, method):
    periodic.use(monkeypatch, funnel(ratio), [24, 4])
    case = {
        "mesh": {"cells": [1, 1]},
        "flow": {"reynolds": 100},
        "scheme": {"degree": 3, **method},
        "boundary": {
            "xmin": {"type": "inflow", "flow_rate": 1},
            "xmax": {"type": "outflow"},
            "walls": {"on": "rest", "type": "wall"},
        },
    }
    result = solved(case)
    velocity, pressure = result.evaluate([[10, 0], [11, 0]])
    assert velocity[:, 0] == approx(1.5, rel=2e-3)
    assert pressure[0] - pressure[1] == approx(12 / 100, rel=1e-2)
    assert result.summary["steps"] < 30
    assert 1 < result._final.discretisation.scales.speed < 2


def test_a_loose_tolerance_counts_from_the_speed_that_a_pressure_really_drives():
    """The drop suggests a speed 30,000 times too high, beside which rest would pass for solved."""
    boundary = {
        "xmin": {"type": "outflow", "value": [1, 0]},
        "xmax": {"type": "outflow"},
        "walls": {"on": "rest", "type": "wall"},
    }
    case = {"mesh": {"cells": [40, 2], "upper": [2000, 1]}, "flow": {"viscosity": 10}}
    summary = solved({**case, "boundary": boundary, "solver": {"tolerance": 1e-4}}).summary
    assert summary["boundaries"]["xmax"]["flow_rate"] == approx(1 / 12 / 10 / 2000, rel=1e-2)


@pytest.mark.parametrize("viscosity", [1, 1e-2, 1e-4])
@pytest.mark.parametrize(
    ("scheme", "power"), [({"degree": 2, "method": "enriched"}, 4), ({"degree": 1}, 2)], ids=str
)
def test_a_force_that_drives_no_stokes_flow_leaves_a_scale_that_can_be_met(
    viscosity, scheme, power
):
    """The enriched method balances these exactly, though they are not taken out of the data."""
    case = {
        "mesh": {"cells": [4, 4]},
        "flow": {"viscosity": viscosity, "force": [0, f"-{power}*y^{power - 1}"]},
        "scheme": scheme,
        "boundary": {"walls": {"on": "rest", "type": "wall"}},
    }
    forces = solved(case).summary["boundaries"]["walls"]["force"]
    assert forces == approx([0, -1], abs=1e-8)


def test_a_stopped_start_from_the_stokes_flow_goes_on_with_other_ranks(tmp_path):
    case = tmp_path / "slot.toml"
    case.write_text(SLOT)
    whole = solved(case).summary
    run(3, case, tmp_path / "run", "solver.max_steps=3", status=3)
    run(1, case, tmp_path / "run", flags=["--restart"])
    assert difference(summary_in(tmp_path / "run"), whole) < 1e-8


def test_a_nozzle_is_followed_in_time_to_the_flow_of_its_throat(monkeypatch):
    """The throat is a hundred times as fast as the inlet, and must not pass for a blow-up."""
    periodic.use(monkeypatch, funnel(100), [24, 4])
    case = {
        "mesh": {"cells": [1, 1]},
        "flow": {"reynolds": 20},
        "scheme": {"method": "enriched", "degree": 2},
        "boundary": {
            "xmin": {"type": "inflow", "flow_rate": "min(t, 1)"},
            "xmax": {"type": "outflow"},
            "walls": {"on": "rest", "type": "wall"},
        },
        "time": {"end": 30},
    }
    result = solved(case)
    velocity, pressure = result.evaluate([[10, 0], [11, 0]])
    assert velocity[:, 0] == approx(1.5, rel=1e-3)
    assert pressure[0] - pressure[1] == approx(12 / 20, rel=1e-3)
    assert result.summary["time"]["steps"] < 100
