"""A pressure level, gravity that the pressure balances and the mesh's position move no fluid."""

import re
from dataclasses import dataclass

import numpy as np
import pytest
from pytest import approx

from tests import curved, periodic
from tests.commands import run, summary_in
from tests.flows import AXES, solved

DENSITY, SPEED, SIZE = 1000, 1e-3, 0.1  # slow water, whose weight is 1e6 dynamic pressures
DROP = 2e-4


@dataclass
class Setting:
    """Hydrostatic pressure over the density is level + gravity . (x - offset)."""

    level: float
    gravity: np.ndarray
    offset: np.ndarray

    @classmethod
    def random(cls, seed, dimension):
        random = np.random.default_rng(seed)
        offset = random.normal(size=dimension) * 10 ** random.uniform(0, 5)
        return cls(random.uniform(-100, 100), 9.81 * random.normal(size=dimension), offset)

    @classmethod
    def plain(cls, dimension):
        return cls(0.0, np.zeros(dimension), np.zeros(dimension))

    @property
    def pressure(self):
        parts = zip(self.gravity, AXES, self.offset, strict=False)
        terms = [f"({float(g)!r})*({x} - ({float(at)!r}))" for g, x, at in parts]
        return f"{DENSITY}*({self.level!r} + {' + '.join(terms)})"

    def case(self, kind, shape, scheme):
        dimension = len(self.offset)
        across = [0] * (dimension - 1)
        outlet = {"type": "outflow", "value": [f"-{self.pressure}", *across]}
        boundary = {
            "cavity": {"ymax": {"type": "velocity", "value": [SPEED, *across]}},
            "inflow": {
                "xmin": {"type": "inflow", "flow_rate": SPEED * SIZE ** (dimension - 1)},
                "xmax": outlet,
            },
            "pressure": {
                "xmin": {"type": "outflow", "value": [f"{self.pressure} + {DROP}", *across]},
                "xmax": outlet,
            },
        }[kind]
        return {
            "mesh": {
                "cells": [8, 8] if dimension == 2 else [2, 3, 2],
                "shape": shape,
                "lower": self.offset.tolist(),
                "upper": (self.offset + SIZE).tolist(),
            },
            "flow": {"viscosity": 1e-6, "density": DENSITY, "force": self.gravity.tolist()},
            "scheme": scheme,
            "boundary": {**boundary, "walls": {"on": "rest", "type": "wall"}},
        }


def notes_and_bars(result):
    """The notes without the sizes of their error bars, and those sizes."""
    text, share = "\n".join(result.summary["notes"]), r"[\d.e+]+(?=% for )"
    return re.sub(share, "", text), [float(each) for each in re.findall(share, text)]


SCHEMES = [
    {"degree": 2, "method": "enriched"},
    {"degree": 0, "method": "paper"},
    {"degree": 1},
    {"degree": 2, "dirichlet": "weak"},
]
FLOWS = [
    (2, "cavity", "cartesian"),
    (2, "inflow", "simplex"),
    (2, "pressure", "cartesian"),
    (3, "inflow", "cartesian"),
]


@pytest.mark.parametrize("scheme", SCHEMES, ids=str)
@pytest.mark.parametrize(("dimension", "kind", "shape"), FLOWS)
def test_only_the_pressure_changes(dimension, kind, shape, scheme):
    seed = [FLOWS.index((dimension, kind, shape)), SCHEMES.index(scheme)]
    setting, plain = Setting.random(seed, dimension), Setting.plain(dimension)
    first, second = (solved(each.case(kind, shape, scheme)) for each in (plain, setting))
    points = np.random.default_rng(0).uniform(0, SIZE, (20, dimension))
    velocity, pressure = first.evaluate(points)
    moved_velocity, moved_pressure = second.evaluate(points + setting.offset)
    lost_in_the_data = 1e-14 * DENSITY * abs(setting.level) / DROP * (kind == "pressure")
    assert abs(moved_velocity - velocity).max() < (1e-7 + lost_in_the_data) * abs(velocity).max()
    hydrostatic = setting.level + points @ setting.gravity
    if kind == "cavity":
        hydrostatic = (points - SIZE / 2) @ setting.gravity
    assert moved_pressure - pressure == approx(DENSITY * hydrostatic, abs=1e-5)
    assert abs(second.summary["steps"] - first.summary["steps"]) <= 2
    assert second.summary["method"] == first.summary["method"]
    (notes, shares), (moved_notes, moved_shares) = map(notes_and_bars, (first, second))
    assert moved_notes == notes
    assert moved_shares == approx(shares, rel=0.1)  # a note gives two digits, which may tip
    weight = DENSITY * SIZE**dimension * setting.gravity
    forces = [
        np.sum([each["force"] for each in result.summary["boundaries"].values()], axis=0)
        for result in (first, second)
    ]
    assert forces[1] - forces[0] == approx(weight, rel=1e-7)


@pytest.mark.parametrize("force", [["1e3*x", "1e3*y"], [0, "-1e3*(1 + y^2)"]], ids=str)
def test_gravity_that_varies_changes_no_velocity(force):
    points = np.random.default_rng(0).uniform(size=(20, 2))
    settings = "mesh.cells=[8,8]", "scheme.degree=3", "flow.reynolds=100"
    plain = solved("cavity2d", *settings)
    heavy = solved("cavity2d", *settings, f"flow.force={force}".replace("'", '"'))
    assert abs(heavy.evaluate(points).velocity - plain.evaluate(points).velocity).max() < 1e-10
    assert heavy.summary["steps"] == plain.summary["steps"]


@pytest.mark.parametrize("cells", [[3, 4], [2, 2, 2]], ids=str)
def test_gravity_stirs_no_fluid_between_curved_slip_walls(monkeypatch, cells):
    curved.use(monkeypatch, cells, "simplex", order=2)
    boundary = {"xmin": {"type": "slip"}, "walls": {"on": "rest", "type": "wall"}}
    flow = {"viscosity": 1e-6, "force": [1, -9.81, 2][: len(cells)]}
    result = solved({"mesh": {"cells": cells}, "flow": flow, "boundary": boundary})
    velocity, _ = result.evaluate(curved.bent(np.full((1, len(cells)), 0.4)))
    assert not velocity.any()
    assert result.summary["notes"] == []
    forces = np.sum([each["force"] for each in result.summary["boundaries"].values()], axis=0)
    assert forces == approx(result.summary["mesh"]["volume"] * np.array(flow["force"]), rel=1e-6)


def test_a_periodic_mesh_far_from_the_origin_takes_the_same_steps(monkeypatch):
    turn = np.array([[np.cos(0.5), np.sin(0.5)], [-np.sin(0.5), np.cos(0.5)]])
    case = {
        "mesh": {"cells": [1, 1]},
        "flow": {"viscosity": 0.05, "force": (turn[0] - 1e4 * turn[1]).tolist()},
        "scheme": {"method": "enriched"},
        "boundary": {**periodic.periodic("x"), "walls": {"on": "rest", "type": "wall"}},
    }
    summaries = []
    for offset in (0, 5e5):
        periodic.use(monkeypatch, lambda x, by=offset: x @ turn + by, [3, 5], "simplex")
        summaries.append(solved(case).summary)
    near, far = summaries
    assert far["steps"] == near["steps"]
    assert far["boundaries"]["x"]["flow_rate"] == approx(1 / 12 / 0.05, rel=1e-5)


@pytest.mark.parametrize("digits", [3, 7])
def test_a_tilted_lid_needs_no_exact_direction(monkeypatch, digits):
    turn = np.array([[np.cos(0.5), np.sin(0.5)], [-np.sin(0.5), np.cos(0.5)]])
    flow = {"mesh": {"cells": [1, 1]}, "flow": {"viscosity": 0.05}}

    def drag(direction):
        lid = {"type": "velocity", "value": direction.tolist()}
        case = {**flow, "boundary": {"ymax": lid, "walls": {"on": "rest", "type": "wall"}}}
        return solved(case).summary["boundaries"]["ymax"]["force"] @ turn[0]

    periodic.use(monkeypatch, lambda x: x @ turn, [4, 4])
    exact = drag(turn[0])
    periodic.use(monkeypatch, lambda x: (x @ turn).astype(np.float32).astype(float), [4, 4])
    assert drag(turn[0].round(digits)) == approx(exact, rel=10.0 ** (1 - digits))


@pytest.mark.parametrize("ranks", [1, 3])
def test_blood_pressure_at_the_outlet_changes_no_drop_and_survives_a_restart(tmp_path, ranks):
    case = tmp_path / "channel.toml"
    case.write_text(
        "mesh = {cells = [6, 2], upper = [0.02, 0.004]}\n"
        "flow = {viscosity = 3.3e-6, density = 1060}\n"
        'boundary.xmin = {type = "inflow", flow_rate = 2e-4}\n'
        'boundary.xmax = {type = "outflow", value = [-13332, 0]}\n'
        'boundary.walls = {on = "rest", type = "wall"}\n'
    )

    def drop(name):
        return summary_in(tmp_path / name)["boundaries"]["xmin"]["mean_pressure"] - 13332

    run(ranks, case, tmp_path / "developed")
    assert drop("developed") == approx(12 * 1060 * 3.3e-6 * 2e-4 * 0.02 / 0.004**3, rel=1e-8)

    developing = "boundary.xmin.profile=uniform"
    run(ranks, case, tmp_path / "cut", developing, "solver.max_steps=2", status=3)
    run(ranks, case, tmp_path / "cut", developing, flags=["--restart"])
    plain = solved(case, developing, "boundary.xmax.value=[0, 0]").summary
    assert drop("cut") == approx(plain["boundaries"]["xmin"]["mean_pressure"], rel=1e-8)
    assert summary_in(tmp_path / "cut")["steps"] <= plain["steps"] + 2
