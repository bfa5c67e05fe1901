"""The adjoints against differences, and the bars against errors that are known."""

import numpy as np
import pytest
from pytest import approx

from benchmarks import error_bars_flows as flows
from hho_mpi.accuracy import rounds
from hho_mpi.linear.operator import LinearOperator
from hho_mpi.scheme.stokes import Loads
from hho_mpi.scheme.term import Link
from hho_mpi.space.interpolation import project_on_cells
from tests.commands import run, summary_in
from tests.flows import CASES, solved

WALL = {"type": "wall"}
AROUND_A_BLOCK = {
    "mesh": {"cells": [6, 4], "upper": [1.5, 1]},
    "flow": {"viscosity": 0.05, "density": 3},
    "region": {"block": {"type": "solid", "where": "0.5 < x < 0.75 and 0.25 < y < 0.5"}},
    "reference": {"centre": [0.3, -0.5]},
    "solver": {"tolerance": 1e-12, "linear": "mumps"},
    "probes": {"at": {"points": [[1.1, 0.6]]}},
}
BOUNDARIES = {
    "open": {
        "left": {"on": "xmin", "type": "inflow", "flow_rate": 0.5},
        "right": {"on": "xmax", "type": "outflow"},
        "top": {"on": "ymax", "type": "outflow"},
        "bottom": {"on": "ymin", **WALL},
    },
    "closed": {
        "top": {"on": "ymax", "type": "velocity", "value": ["x*(1.5 - x)", 0]},
        "bottom": {"on": "ymin", "type": "slip"},
        "rest": {"on": "rest", **WALL},
    },
    "periodic": {
        "right": {"on": ["xmin", "xmax"], "type": "periodic"},
        "top": {"on": "ymax", "type": "velocity", "value": [1, 0]},
        "bottom": {"on": "ymin", "type": "slip"},
    },
}
EVERYWHERE = ["block.force_x", "block.moment", "bottom.force_y", "bottom.mean_pressure"]
EVERYWHERE += ["at.0.u", "at.0.p", "kinetic_energy"]
MORE = {"open": ["left.mean_pressure", "right.flow_rate"], "periodic": ["right.flow_rate"]}


def figures(case, *settings):
    return solved(case, *settings).summary["accuracy"]["figures"]


def spy(monkeypatch, owner, name):
    """The arguments and the result of each call."""
    calls, function = [], getattr(owner, name)

    def recorded(*arguments):
        calls.append((arguments, function(*arguments)))
        return calls[-1][1]

    monkeypatch.setattr(owner, name, recorded)
    return calls


def check_derivatives(monkeypatch, kind, scheme, names, tolerance):
    case = {**AROUND_A_BLOCK, "boundary": BOUNDARIES[kind], "accuracy": {"of": names}}
    case["scheme"], step = scheme, 1e-4
    calls = spy(monkeypatch, LinearOperator, "solve_each")
    figures(case)
    (_, matrix, *_), adjoints = calls[0]
    space = matrix.problem.space
    force = project_on_cells(space, lambda at: at[..., ::-1] ** [2, 1] * [1, -2], 2)
    force *= space.cell_geometry.volumes[:, None, None]
    more, less = (figures(case, f"flow.force=['{s}*y^2', '-2*{s}*x']") for s in (step, -step))
    for name, adjoint in zip(names, adjoints, strict=True):
        density = 1 if name.endswith(("u", "energy", "rate")) else 3
        difference = (more[name]["value"] - less[name]["value"]) / (2 * step)
        assert density * np.vdot(adjoint.velocity, force) == approx(difference, rel=tolerance), name


@pytest.mark.parametrize(
    ("kind", "method", "dirichlet"),
    [
        *((kind, method, "strong") for kind in BOUNDARIES for method in ("paper", "enriched")),
        ("open", "enriched", "weak"),
        ("open", "paper", "weak"),
        ("closed", "paper", "weak"),
    ],
)
def test_an_adjoint_is_the_derivative_in_the_force(monkeypatch, kind, method, dirichlet):
    """That of weak conditions is the strong ones', and some figures are read from r_T u."""
    names, tolerance = EVERYWHERE + MORE.get(kind, []), 1e-3 if dirichlet == "strong" else 0.03
    scheme = {"method": method, "dirichlet": dirichlet}
    check_derivatives(monkeypatch, kind, scheme, names, tolerance)


def test_an_adjoint_follows_a_link(monkeypatch):
    """An outlet's pressure is its flow rate times a loss."""

    def of(cls, setting):
        space, term, flow_rate = setting.space, cls(), setting.space.zeros()
        faces = np.flatnonzero(setting.face_boundaries == 1)
        flow_rate.face_velocity[faces, 0, 0] = space.face_geometry.areas[faces]
        load = space.zeros()
        load.add(5, flow_rate)
        term.found = [Link(load, flow_rate)]
        return term

    monkeypatch.setattr(Loads, "of", classmethod(of))
    monkeypatch.setattr(Loads, "links", lambda self: self.found)
    names = ["right.flow_rate", "left.mean_pressure", "right.mean_pressure"]
    check_derivatives(monkeypatch, "open", {"method": "enriched"}, names, 0.03)


def ratios(flow, tmp_path, *settings):
    """Of each bar to its figure's true error."""
    known = {name: value for name, value in flow.known.items() if value}  # zero is by symmetry
    case = {**flow.case, "mesh": flow.grid.make(tmp_path), "accuracy": {"of": list(known)}}
    found = figures(case, *settings)
    return np.array([found[n]["error"] / abs(found[n]["value"] - v) for n, v in known.items()])


@pytest.mark.parametrize(
    ("flow", "settings"),
    [
        (flows.kovasznay("voronoi", 6), ["scheme.degree=2"]),
        (flows.kovasznay("cartesian", 7), ["scheme.degree=1", "scheme.dirichlet=weak"]),
        (flows.kovasznay("simplex", 6), ["scheme.degree=3", "scheme.method=enriched"]),
        (flows.corner("simplex", 6), ["scheme.degree=3", "scheme.method=paper"]),
        (flows.corner("cartesian", 6), ["scheme.degree=2", "scheme.method=enriched"]),
        (flows.corner("simplex", 6), ["scheme.degree=2", "scheme.dirichlet=weak"]),
        (flows.corner("simplex", 4, 1), ["scheme.degree=1", "scheme.method=enriched"]),
        (flows.beltrami("cartesian", 2, 10), ["scheme.degree=2"]),
    ],
)
def test_the_bars_hold_the_errors_and_are_not_much_wider(tmp_path, flow, settings):
    found = ratios(flow, tmp_path, *settings)
    assert found.min() > 1 and np.median(found) < 10, found


def test_the_bar_holds_what_a_loose_solve_leaves():
    case = {**AROUND_A_BLOCK, "boundary": BOUNDARIES["closed"], "scheme": {"degree": 4}}
    case |= {"region": {}, "flow": {"viscosity": 0.01}, "accuracy": {"of": "kinetic_energy"}}
    case["solver"] = {"linear": "multilevel"}
    tight, loose = (figures(case, f"solver.tolerance={t}")["kinetic_energy"] for t in (1e-12, 1e-3))
    error = abs(loose["value"] - tight["value"])
    assert 3 * tight["error"] < error < loose["error"] < 5 * error


@pytest.mark.parametrize("shape", ["cartesian", "simplex", "voronoi"])
@pytest.mark.parametrize("method", ["paper", "enriched"])
def test_a_flow_that_is_held_exactly_has_no_bar(shape, method):
    boundary = {**BOUNDARIES["open"], "top": {"on": "ymax", **WALL}}
    case = {"mesh": {"cells": [3, 3], "shape": shape}, "flow": {"viscosity": 1}}
    case |= {"boundary": boundary, "scheme": {"method": method, "degree": 2}}
    value, error = figures(case, "solver.tolerance=1e-12")["left.mean_pressure"].values()
    assert value == approx(6, rel=1e-10) and error < 1e-9


def test_the_parts_add_up_and_gather_at_a_corner(tmp_path, monkeypatch):
    calls, flow = spy(monkeypatch, rounds, "estimate"), flows.corner("cartesian", 8)
    figures({**flow.case, "mesh": flow.grid.make(tmp_path), "accuracy": {"of": "at.0.u"}})
    (_, problem, *_), (bar,) = calls[0]
    at_corner = abs(problem.domain.cells.centres).max(axis=1) < 0.25
    assert bar.parts.min() >= 0 and bar.parts.sum() == approx(bar.discretisation, rel=1e-12)
    assert at_corner.sum() == 3 and bar.parts[at_corner].sum() > bar.discretisation / 2


@pytest.mark.parametrize(
    ("name", "figure"), [("cylinder", "cylinder.force_x"), ("cylinder_array", "along.flow_rate")]
)
def test_a_bar_is_the_same_on_three_ranks(tmp_path, name, figure):
    settings = "scheme.degree=2", f"accuracy.of='{figure}'", "solver.linear=mumps"
    run(3, CASES / f"{name}.toml", tmp_path, *settings)
    found = summary_in(tmp_path)["accuracy"]["figures"][figure]
    assert found["error"] == approx(figures(name, *settings)[figure]["error"], rel=1e-5)


def test_the_iterative_solver_gives_the_direct_ones_bars():
    direct, iterative = (figures("cylinder", f"solver.linear={s}") for s in ("mumps", "multilevel"))
    for name, figure in direct.items():
        assert iterative[name]["error"] == approx(figure["error"], rel=0.2)
