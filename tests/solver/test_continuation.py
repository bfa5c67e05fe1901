import weakref
from types import SimpleNamespace

import numpy as np
import pytest
from mpi4py import MPI

import hho_mpi
from benchmarks import reference
from hho_mpi.case.load import load_case
from hho_mpi.checkpoint.exchange import read_checkpoint
from hho_mpi.linear import multilevel, plan
from hho_mpi.runtime.stopwatch import Stopwatch
from hho_mpi.simulation import Simulation
from hho_mpi.solver import continuation, step_allowance
from hho_mpi.solver.pseudo_time import PseudoTime, Trial
from hho_mpi.space.polynomials import reconstruct
from tests.commands import SMALL, difference, run_here
from tests.flows import CASES, solved


def test_the_cavity_agrees_with_botella_and_peyret():
    result = solved("cavity2d")
    velocity = lambda points: result.evaluate(points).velocity  # noqa: E731
    assert reference.deviation(velocity, "Botella and Peyret", 1000, 2) < 6e-4


def test_a_cavity_on_which_plain_newton_cycles():
    settings = ("mesh.cells=[12,12]", "mesh.grading=1", "scheme.degree=3", "flow.reynolds=2500")
    assert solved("cavity2d", *settings, "scheme.method=paper").summary["residual"] < 1e-10


@pytest.mark.parametrize(("width", "speed"), [(2e-4, 5), (500, 2e-3), (500, 300)])
def test_units_do_not_matter(width, speed):
    points = np.random.default_rng(0).uniform(size=(50, 2))

    def scaled(width, speed):
        result = solved(
            {
                "mesh": {"cells": [12, 12], "upper": [width, width], "grading": 3},
                "flow": {"viscosity": speed * width / 1000},
                "scheme": {"degree": 3},
                "boundary": {
                    "ymax": {"type": "velocity", "value": [speed, 0]},
                    "walls": {"on": "rest", "type": "wall"},
                },
            }
        )
        velocity, pressure = result.evaluate(points * width)
        return np.column_stack([velocity / speed, pressure / speed**2]), result.summary["steps"]

    (flow, steps), (unit_flow, unit_steps) = scaled(width, speed), scaled(1, 1)
    assert abs(flow - unit_flow).max() < 1e-9
    assert abs(steps - unit_steps) <= 1


def test_a_weak_preconditioner_gives_way_to_a_stronger_one(monkeypatch):
    usual = solved("cavity2d", *SMALL, "solver.linear=multilevel")
    monkeypatch.setattr(multilevel, "MOST_ITERATIONS", 2)
    result = solved("cavity2d", *SMALL, "solver.linear=multilevel")
    assert usual._snapshot.history[-1]["linear_solver"] != "gmres/k=2"
    assert result._snapshot.history[-1]["linear_solver"] == "gmres/k=2"
    assert difference(result.summary, usual.summary) < 1e-9


def test_stopping_after_every_step_does_not_lengthen_the_route():
    settings = ["mesh.cells=[8,8]", "scheme.degree=3"]
    case, steps = load_case(CASES / "cavity2d.toml", settings), solved("cavity2d", *settings)
    simulation, snapshot = Simulation(case, MPI.COMM_SELF, Stopwatch()), None
    for _ in range(steps.summary["steps"] + 6):  # the linear solves are inexact, and differ
        ending = simulation.solve(lambda _: True, snapshot)
        snapshot = ending.snapshot
    assert ending.converged


def test_a_boundary_that_coarse_grids_miss_does_not_fail_the_run():
    slot = "y > 0.999 and abs(x - 0.53125) < 0.01"
    boundary = {
        "slot": {"where": slot, "type": "velocity", "value": [1, 0]},
        "walls": {"on": "rest", "type": "wall"},
    }
    case = {"mesh": {"cells": [16, 16]}, "flow": {"reynolds": 100}, "boundary": boundary}
    assert solved(case).summary["boundaries"]["slot"]["area"] == pytest.approx(1 / 16)


def test_every_route_is_tried_before_giving_up(monkeypatch):
    monkeypatch.setattr(step_allowance, "PATIENCE", 1)
    result = hho_mpi.solve(load_case(CASES / "cavity2d.toml", [*SMALL, "flow.reynolds=1e5"]))
    history = result._snapshot.history
    assert not result.summary["converged"]
    assert {row["stabilisation"] for row in history} == {"upwind", "scharfetter-gummel"}
    at_goal = [r for r in history if (r["stabilisation"], r["viscosity"]) == ("upwind", 1e-5)]
    assert result.summary["residual"] <= min(row["residual"] for row in at_goal)


def test_a_small_net_flux_is_spread_over_all_cells():
    value = ["1 + 0.001*x", 0]
    boundary = {"all": {"on": "rest", "type": "velocity", "value": value}}
    case = {"mesh": {"cells": [4, 4]}, "flow": {"viscosity": 1, "equations": "stokes"}}
    result = solved({**case, "boundary": boundary, "exact": {"velocity": value, "pressure": 0}})
    assert max(result.summary["errors"].values()) < 1e-12


@pytest.mark.parametrize("setting", ["boundary.lid.value=[1e200,0]", 'flow.force=["1e300*y",0]'])
def test_data_that_would_overflow_are_refused(setting):
    with pytest.raises(hho_mpi.InputError, match="would overflow"):
        solved("cavity2d", *SMALL, setting)


def test_a_run_that_cannot_fit_says_so_before_it_starts(monkeypatch):
    monkeypatch.setattr(continuation, "available_bytes", lambda _: 1e8)
    with pytest.raises(hho_mpi.RunError, match=r"needs about .* GB of memory, .* have 0.1 GB"):
        solved("cavity3d")


def test_a_run_that_32_bit_indices_cannot_hold_is_refused(monkeypatch):
    monkeypatch.setattr(continuation, "available_bytes", lambda _: 1e13)
    monkeypatch.setattr(plan, "PETSc", SimpleNamespace(IntType=np.int32))
    with pytest.raises(hho_mpi.RunError, match="32-bit indices .* at least 3 ranks"):
        solved("cavity3d", "mesh.cells=[17,17,17]", "scheme.degree=8", "solver.linear=mumps")


@pytest.mark.parametrize("method", [[], ["scheme.method=enriched"]], ids=str)
@pytest.mark.parametrize("shape", ["cartesian", "simplex", "voronoi"])
@pytest.mark.parametrize("viscosity", [2.5e-3, 1e-3])
def test_a_pressure_difference_drives_poiseuille_flow(method, shape, viscosity):
    case = {
        "mesh": {"cells": [16, 6], "upper": [4, 1], "shape": shape},
        "flow": {"viscosity": viscosity},
        "boundary": {
            "xmin": {"type": "outflow", "value": ["32*nu", 0]},
            "xmax": {"type": "outflow"},
            "walls": {"on": "rest", "type": "wall"},
        },
        "exact": {"velocity": ["4*y*(1 - y)", 0]},
    }
    summary = solved(case, *method).summary
    assert summary["boundaries"]["xmax"]["flow_rate"] == pytest.approx(2 / 3, rel=1e-8)
    assert summary["errors"]["velocity_l2"] < 1e-8


def test_a_well_predicted_step_grows_even_if_the_residual_rises():
    control = PseudoTime(1.0, patience=3)
    control.start(2.0)
    falling, rising = Trial(0.2, 0.1, 0), Trial(0.3, 0.125, 0)
    assert control.judge(falling, control.share(falling), falling.residual)
    assert control.step == pytest.approx(10)
    assert control.judge(rising, control.share(rising), rising.residual)
    assert control.step == pytest.approx(20)


def test_a_bad_step_is_shortened_and_a_hopeless_one_undone():
    control = PseudoTime(1.0, patience=2)
    control.start(1.0)
    # For x^2 - 1 = 0 from x = 1/3, Newton's step is 4/3, and half of it reaches the root.
    assert control.share(Trial(2.0, 2.0, -2.0)) == pytest.approx(0.5)
    hopeless = Trial(1e3, 1e3, 0)
    for step in (1 / 4, 1 / 16, 1 / 64):
        assert not control.stalled
        assert not control.judge(hopeless, control.share(hopeless), hopeless.residual)
        assert (control.step, control.residual) == (step, 1.0)
    assert control.stalled


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("time", [[], ["time.end=0.02", "time.step=0.01"]], ids=["steady", "time"])
def test_a_start_from_a_checkpoint_holds_no_second_set_of_operators(tmp_path, degree, time):
    run_here("cavity2d", tmp_path, *SMALL, f"scheme.degree={degree}")
    case = load_case(CASES / "cavity2d.toml", [*SMALL, *time])
    simulation = Simulation(case, MPI.COMM_SELF, Stopwatch())
    start = read_checkpoint(tmp_path / "state.h5", MPI.COMM_SELF, simulation.domain).snapshot
    first_batch = weakref.ref(start.solution.space.batches[0])
    before = reconstruct(start.solution.space, start.solution.state)
    simulation.solve(lambda _: True, start)
    assert first_batch() is (simulation.target.space.batches[0] if degree == 2 else None)
    assert np.array_equal(reconstruct(start.solution.space, start.solution.state), before)
