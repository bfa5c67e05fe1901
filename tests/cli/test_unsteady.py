"""Unsteady runs on the command line: their files, stops, kills and restarts."""

import csv
import shutil
import subprocess
from types import SimpleNamespace
from xml.etree import ElementTree

import h5py
import meshio
import numpy as np
import pytest
from mpi4py import MPI
from pytest import approx

from hho_mpi.checkpoint.exchange import read_checkpoint
from hho_mpi.cli.pace_report import PaceReport
from hho_mpi.files.series import Series
from hho_mpi.solver.time.progress import SteppingState
from tests.cli import faults
from tests.commands import call, contents, own_contents, run, run_here, summary_in, the_message
from tests.flows import CASES
from tests.launch import ROOT

FLOW = ("mesh.cells=[4,4]", "scheme.degree=2", "flow.reynolds=400", "flow.density=2")
FLOW += ('boundary.lid.value=["1 + sin(5*t)", 0]', "probes={at={points=[[0.5, 0.75]]}}")
FLOW += ("time.end=1", "output.fields=vtu", "output.every=0.125")
FIXED = (*FLOW, "time.step=0.05")
RESTART = ["--restart"]
ANIMATE = """
import sys
from paraview.simple import OpenDataFile

reader = OpenDataFile(sys.argv[1])
for time in reader.TimestepValues:
    reader.UpdatePipeline(time)
    print(time, reader.PointData["velocity"].GetRange(0)[1])
"""


def table_in(folder):
    return Series.read(folder / "series.csv").table


def frames_in(folder):
    entries = list(ElementTree.parse(folder / "frames/frames.pvd").iter("DataSet"))
    names = {entry.get("file") for entry in entries}
    assert names == {path.name for path in folder.glob("frames/*.vtu")}
    return [float(entry.get("timestep")) for entry in entries]


def assert_same(folder, unbroken):
    assert table_in(folder) == approx(table_in(unbroken), abs=1e-9)
    assert frames_in(folder) == frames_in(unbroken)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    run_here("cavity2d", folder, *FIXED)
    return folder


@pytest.fixture
def copy(unbroken, tmp_path):
    return shutil.copytree(unbroken, tmp_path / "copy")


def test_the_folder(unbroken):
    series, summary = Series.read(unbroken / "series.csv"), summary_in(unbroken)
    loads = [f"{b}.{key}" for b in ("lid", "walls") for key in ("force_x", "force_y", "flow_rate")]
    first = ["step", "time", "time_step", "kinetic_energy", "dissipation"]
    assert series.columns == [*first, *loads, "at.0.u", "at.0.v", "at.0.p"]
    assert series.table[:, :3].tolist() == [[n, n / 20, 0.05] for n in range(1, 21)]
    assert frames_in(unbroken) == [n / 8 for n in range(9)]
    assert summary["converged"] and summary["time"] == {"reached": 1, "steps": 20, "rejected": 0}
    assert set(summary["files"]) == set(contents(unbroken)) - {"summary.json"}


@pytest.mark.skipif(not shutil.which("pvpython"), reason="needs ParaView's pvpython")
def test_paraview_animates_frames_that_lie_between_steps(tmp_path):
    plug = "boundary={all={on='rest', type='velocity', value=['1 + t^2', 0]}}"
    run_here("cavity2d", tmp_path, *FIXED, plug, "time.end=0.4")
    (tmp_path / "open.py").write_text(ANIMATE)
    command = ["pvpython", tmp_path / "open.py", tmp_path / "frames/frames.pvd"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    times, speeds = np.array(done.stdout.split(), float).reshape(-1, 2).T
    assert times.tolist() == [0, 0.125, 0.25, 0.375], done.stderr
    assert speeds == approx(1 + times**2, abs=1e-5)


def test_a_larger_end_extends_a_finished_run(tmp_path, unbroken):
    run_here("cavity2d", tmp_path, *FIXED, "time.end=0.4")
    for _ in range(2):  # the second has nothing left to do
        run_here("cavity2d", tmp_path, *FIXED, flags=RESTART)
        assert_same(tmp_path, unbroken)
        force = summary_in(tmp_path)["boundaries"]["lid"]["force"]
        assert force == approx(table_in(unbroken)[-1, 5:7], abs=1e-9)


def test_adaptive_steps_land_on_the_frames_and_go_on_after_the_time_limit(tmp_path):
    settings = (*FLOW, "time.end=0.3", "time.tolerance=1e-2")
    run_here("cavity2d", tmp_path / "whole", *settings)
    assert {0.125, 0.25, 0.3} <= set(table_in(tmp_path / "whole")[:, 1])
    for steps in (1, 2, 3):
        run_here("cavity2d", tmp_path, *settings, "solver.time_limit=1e-6", flags=RESTART, status=4)
        assert summary_in(tmp_path)["time"]["steps"] == steps
    run_here("cavity2d", tmp_path, *settings, flags=RESTART)
    assert_same(tmp_path, tmp_path / "whole")


@pytest.mark.parametrize(
    ("fault", "function", "call", "ranks"),
    [
        ("SIGKILL", "hho_mpi.files.frames:_Index.add", 4, (2, 1)),
        ("SIGKILL", "hho_mpi.running.checkpoints:Checkpoints.save", 5, (1, 3)),
        ("SIGUSR1", "hho_mpi.report.rows:Rows.of", 7, (2, 1)),
    ],
)
def test_a_restart_on_other_ranks_repeats_and_loses_nothing(
    tmp_path, unbroken, fault, function, call, ranks
):
    folder, plan = tmp_path / "run", {"fault": fault, "function": function, "call": call}
    done = faults.run_with_fault(ranks[0], folder, *FIXED, victims=[0], **plan)
    assert done.returncode in ((4,) if fault == "SIGUSR1" else faults.KILLED)
    assert 4 < len(table_in(folder)) < 10
    with (folder / "series.csv").open("a") as file:
        file.write("1")  # a row cut short
    if ranks[1] == 1:
        run_here("cavity2d", folder, *FIXED, flags=RESTART)
    else:
        run(ranks[1], "cavity2d", folder, *FIXED, flags=RESTART)
    assert_same(folder, unbroken)


def test_a_changed_case_goes_on_with_the_old_columns_too(copy, unbroken):
    changes = "time.end=1.1", "scheme.degree=3", 'probes={"a,=1+1"={points=[[0.5, 0.5]]}}'
    run_here("cavity2d", copy, *FIXED, *changes, flags=RESTART)
    rows = list(csv.DictReader((copy / "series.csv").open()))
    assert [bool(row["at.0.u"]) for row in rows] == [True] * 20 + [False] * 2
    assert [bool(row["a,=1+1.0.u"]) for row in rows] == [False] * 20 + [True] * 2
    assert float(rows[19]["at.0.p"]) == table_in(unbroken)[19, -1]


@pytest.mark.parametrize(
    ("setting", "message"),
    [("time.end=0.5", "beyond time.end"), ("flow.reynolds=10", "the case has changed")],
)
def test_a_restart_that_cannot_go_on_changes_nothing(copy, unbroken, setting, message):
    done = run_here("cavity2d", copy, *FIXED, setting, flags=RESTART, status=2)
    assert message in the_message(done) and contents(copy) == contents(unbroken)


def test_damaged_files_are_named_and_left(copy):
    (copy / "series.csv").write_text("step;time\n1;0,05\n")
    before, arguments = contents(copy), ("cavity2d", copy, *FIXED, "time.end=2")
    done = run_here(*arguments, flags=RESTART, status=2)
    assert "series.csv: this file is damaged" in the_message(done) and contents(copy) == before
    with h5py.File(copy / "state.h5", "r+") as file:
        del file["earlier/2"]
    assert "truncated or damaged" in the_message(run_here(*arguments, flags=RESTART, status=2))


def test_a_steady_checkpoint_is_a_first_velocity_and_no_restart(finished):
    settings = "mesh.cells=[6,6]", "scheme.degree=2", "flow.reynolds=400", "time.end=1"
    before = summary_in(finished)["boundaries"]["lid"]["force"]
    done = run_here("cavity2d", finished, *settings, flags=RESTART, status=2)
    assert "of a steady run" in the_message(done)
    run_here("cavity2d", finished, *settings, f"solver.initial={finished}")
    assert table_in(finished)[:, 5] == approx(before[0], rel=1e-6)


def test_a_fresh_run_keeps_the_earlier_one(copy, unbroken):
    run_here("cavity2d", copy, *FIXED, "solver.time_limit=1e-6", status=4)
    assert len(table_in(copy)) == 1 and frames_in(copy) == [0]
    assert (copy / "series.previous.csv").read_bytes() == (unbroken / "series.csv").read_bytes()
    assert contents(copy / "frames.previous") == contents(unbroken / "frames")
    run_here("cavity2d", copy, *FIXED, flags=RESTART)
    assert own_contents(copy).keys() == contents(unbroken).keys()
    assert [path.name for path in copy.glob("*.previous*")] == ["run.previous"]
    assert contents(copy / "run.previous") == contents(unbroken)


@pytest.mark.parametrize("start", [-0.3, 1000.05])
def test_frames_rows_and_restarts_count_from_the_start(tmp_path, start):
    settings = (*FIXED, f"time.start={start}", f"time.end={start + 0.5}")
    run_here("cavity2d", tmp_path / "whole", *settings)
    assert frames_in(tmp_path / "whole") == approx(start + np.arange(5) / 8, abs=1e-12)
    assert table_in(tmp_path / "whole")[:, 1] == approx(start + np.arange(1, 11) / 20, abs=1e-12)
    for _ in range(3):
        stop = "solver.time_limit=1e-6"
        run_here("cavity2d", tmp_path / "parts", *settings, stop, flags=RESTART, status=4)
    later = f"time.start={start + 0.4}"
    done = run_here("cavity2d", tmp_path / "parts", *settings, later, flags=RESTART, status=2)
    assert "before time.start" in the_message(done)
    run_here("cavity2d", tmp_path / "parts", *settings, flags=RESTART)
    assert_same(tmp_path / "parts", tmp_path / "whole")


def test_a_restart_rebuilds_a_lost_index_from_the_frames(copy, unbroken):
    (copy / "frames/frames.pvd").unlink()
    run_here("cavity2d", copy, *FIXED, "time.end=1.25", flags=RESTART)
    assert frames_in(copy) == [n / 8 for n in range(11)]
    for frame in unbroken.glob("frames/*.vtu"):
        assert (copy / "frames" / frame.name).read_bytes() == frame.read_bytes()


def test_a_place_that_has_moved_gets_columns_of_its_own(copy, unbroken):
    def restart(end, *changes):
        return run_here("cavity2d", copy, *FIXED, f"time.end={end}", *changes, flags=RESTART).stdout

    moved = "probes.at.points=[[0.25, 0.5]]"
    sides = "boundary.floor={on='ymin', type='wall'}"
    assert "readings now have the name at~1" in restart(1.05, moved)
    assert "have the name" not in restart(1.1, moved)
    restart(1.15, "probes={}")
    assert "have the name walls~1" in restart(1.2, sides)
    series = Series.read(copy / "series.csv")
    columns = dict(zip(series.columns, series.table.T, strict=True))
    expected = {"at~1.0.p": (0, 20), "at~2.0.p": (20, 22), "at.0.p": (23, 24)}
    expected |= {"walls~1.force_x": (0, 23), "walls.force_x": (23, 24), "lid.force_x": (0, 24)}
    for name, rows in expected.items():
        assert np.flatnonzero(np.isfinite(columns[name])).tolist() == list(range(*rows)), name
    assert columns["at~1.0.p"][:20].tolist() == table_in(unbroken)[:, -1].tolist()


def test_a_steady_restart_keeps_the_series_and_the_frames(copy, unbroken):
    done = run_here("cavity2d", copy, *FLOW[:4], flags=RESTART)
    assert "restarting from" in done.stdout and "now in run.previous" in done.stdout
    assert contents(copy / "run.previous") == contents(unbroken)
    assert own_contents(copy).keys() == {*summary_in(copy)["files"], "summary.json"}
    assert not (copy / "series.csv").exists() and not (copy / "frames").exists()


def test_a_restart_that_fails_at_once_can_be_mended(copy, unbroken):
    """It saves the velocity that it projected on its new data, which no row holds."""
    longer, plug = "time.end=1.1", "boundary={all={on='rest', type='velocity', value=[1, 0]}}"
    failing = "solver.max_steps=1", "solver.tolerance=1e-14"
    run_here("cavity2d", copy, *FIXED, longer, plug, *failing, flags=RESTART, status=3)
    run_here("cavity2d", copy, *FIXED, longer, plug, flags=RESTART)
    assert table_in(copy)[:, 0].tolist() == list(range(1, 23))
    assert_same(copy / "run.previous/run.previous", unbroken)


def test_a_checkpoint_from_elsewhere_does_not_join_the_series(copy, unbroken, tmp_path):
    settings = (*FIXED, "flow.reynolds=10")
    run_here("cavity2d", tmp_path / "other", *settings, "time.end=0.1")
    shutil.copy(tmp_path / "other/state.h5", copy)
    done = run_here("cavity2d", copy, *settings, "time.end=0.2", flags=RESTART)
    assert "series.csv is of another run" in done.stdout
    assert table_in(copy)[:, 0].tolist() == [3, 4] and frames_in(copy) == [0.125]
    assert_same(copy / "run.previous", unbroken)


def test_a_run_that_cannot_go_on_keeps_all_that_it_computed(tmp_path):
    data = 'boundary.lid.value=["1/(t - 0.35)", 0]'
    done = run_here("cavity2d", tmp_path, *FIXED, data, "time.end=0.9", status=2)
    assert "when t = 0.35" in the_message(done)
    assert len(table_in(tmp_path)) == summary_in(tmp_path)["time"]["steps"] == 6
    assert (tmp_path / "state.h5").exists() and not summary_in(tmp_path)["converged"]


def test_plot_draws_the_series(copy):
    call("plot", copy)
    names = {path.stem for path in copy.glob("plots/*.png")}
    assert {"series", "series_boundary_lid", "series_probe_at", "speed"} <= names


def test_the_time_left_forgets_a_slow_start():
    """After 50 s that gain almost nothing, a unit of time takes a second."""
    pace = PaceReport(100)
    for seconds in range(1, 101):
        time = max(seconds - 50, seconds / 1e3)
        snapshot = SimpleNamespace(
            time=time, history=[], progress=SimpleNamespace(stepping=SteppingState())
        )
        if (lines := pace.lines(snapshot, seconds)) and seconds > 75:
            assert lines[0].endswith(f"about {100 - time} s left")
            return
    pytest.fail("no line was due")


def test_check_tells_of_the_steps():
    out = call("check", CASES / "shedding.toml", "--set", "time.step=0.01").stdout
    assert "in 800 steps of 0.01" in out and "161 frames" in out and "earlier states" in out


@pytest.mark.parametrize(("reynolds", "steps", "points"), [(1e5, 100, True), (10, 1, False)])
def test_a_steady_run_that_wanders_points_to_time(tmp_path, reynolds, steps, points):
    settings = f"flow.reynolds={reynolds}", f"solver.max_steps={steps}", "mesh.cells=[8,8]"
    done = run_here("cavity2d", tmp_path, *settings, "scheme.degree=3", status=3)
    assert ("add a section [time]" in done.stdout) == points


@pytest.mark.parametrize("ranks", [1, 3])
def test_the_copies_of_a_shared_face_stay_equal_over_a_long_run(tmp_path, ranks):
    """Extrapolation magnifies any difference. The checkpoint has both copies of a periodic face."""
    case = ROOT / "tests/checkpoint/format2/channel.toml"
    run(ranks, case, tmp_path / "out", "output.fields=none", "time.end=2")
    domain = read_checkpoint(tmp_path / "out/state.h5", MPI.COMM_SELF).snapshot.solution.domain
    with h5py.File(tmp_path / "out/state.h5") as file:
        faces = file["face_velocity"][:]
    assert (domain.face_ids != domain.halo.ids).any()
    assert abs(faces[domain.face_ids] - faces[domain.halo.ids]).max() < 1e-14


def test_switches_that_one_rank_sees_stop_all_and_survive_a_restart(tmp_path):
    jet = 'boundary.lid.value=["1 + (x > 0.75)*(0.21 < t < 0.23) + abs(t - 0.125)", 0]'
    settings = (*FLOW, jet, "time.end=0.3", "time.tolerance=1e-2", "flow.force=[0, '-9*t']")
    run_here("cavity2d", tmp_path / "whole", *settings)
    times = table_in(tmp_path / "whole")[:, 1]
    assert 0.21 in times
    assert abs(times - 0.23).min() < 1e-12
    run(3, "cavity2d", tmp_path / "parts", *settings, "time.end=0.21")
    run(3, "cavity2d", tmp_path / "parts", *settings, flags=RESTART)
    assert table_in(tmp_path / "parts")[-1, 3:] == approx(
        table_in(tmp_path / "whole")[-1, 3:], rel=2e-2, abs=1e-3
    )
    assert "jump in time" in summary_in(tmp_path / "parts")["notes"][0]


def test_a_frame_between_steps_has_the_pressure_level_and_the_data_of_its_own_time(tmp_path):
    """A plug of speed 1, which jumps to 2 within a step, and has no pressure but the level."""
    ends = "xmin={type='inflow', flow_rate='1 + (t > 1.13)'}, "
    ends += "xmax={type='outflow', value=['-1000*t^3', 0]}"
    plug = f"boundary={{{ends}, sides={{on='rest', type='slip'}}}}"
    run_here("cavity2d", tmp_path, *FIXED, plug, "time.start=1", "time.end=1.3")
    assert frames_in(tmp_path) == [1, 1.125, 1.25]
    for number, (time, speed) in enumerate([(1, 1), (1.125, 1), (1.25, 2)]):
        fields = meshio.read(tmp_path / f"frames/frame_{number:06d}.vtu").point_data
        assert fields["pressure"] == approx(1000 * time**3, rel=1e-6)
        assert fields["velocity"][:, 0] == approx(speed, rel=1e-6)
