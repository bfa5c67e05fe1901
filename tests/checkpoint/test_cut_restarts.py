"""A run on a cut mesh goes on from its checkpoint, or says why it cannot."""

import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest
from mpi4py import MPI

from hho_mpi.case.load import load_case
from hho_mpi.checkpoint.exchange import read_checkpoint
from hho_mpi.distributed import domain
from hho_mpi.files.series import Series
from hho_mpi.mesh.facets import Facets
from tests.commands import call, contents, difference, run, run_here, summary_in, the_message
from tests.cut_cases import write_pipe, write_surface

RESTART = ["--restart"]
UNSTEADY = ("time.step=0.125", "boundary.inlet.flow_rate=sin(t)")


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pipe")
    run_here(write_pipe(folder), folder / "run")
    return folder


@pytest.fixture
def pipe(solved, tmp_path):
    """The case and its finished run, moved elsewhere."""
    shutil.copytree(solved, tmp_path / "moved")
    return tmp_path / "moved/pipe.toml", tmp_path / "moved/run"


def test_the_same_case_finds_its_own_mesh_and_takes_no_step(solved, pipe):
    done = run_here(*pipe, flags=RESTART)
    assert "restarting" in done.stdout and "  step" not in done.stdout
    assert "carried over" not in done.stdout
    assert difference(summary_in(pipe[1]), summary_in(solved / "run")) < 1e-12


def test_a_stopped_run_goes_on_with_other_ranks(solved, tmp_path):
    case = solved / "pipe.toml"
    run_here(case, tmp_path, "solver.time_limit=1e-6", status=4)
    assert "restarting" in run(3, case, tmp_path, flags=RESTART).stdout
    restarted, unbroken = summary_in(tmp_path), summary_in(solved / "run")
    assert restarted["steps"] == unbroken["steps"] and difference(restarted, unbroken) < 1e-8


def test_an_unsteady_run_of_other_ranks_is_repeated(solved, tmp_path):
    case, broken, unbroken = solved / "pipe.toml", tmp_path / "broken", tmp_path / "unbroken"
    run_here(case, unbroken, *UNSTEADY, "time.end=1")
    run(2, case, broken, *UNSTEADY, "time.end=0.5")
    run_here(case, broken, *UNSTEADY, "time.end=1", flags=RESTART)
    ours, theirs = (Series.read(folder / "series.csv") for folder in (broken, unbroken))
    forces = [index for index, name in enumerate(ours.columns) if "force" in name]
    assert ours.columns == theirs.columns and forces
    np.testing.assert_allclose(ours.table[:, forces], theirs.table[:, forces], atol=1e-7)
    assert difference(summary_in(broken), summary_in(unbroken)) < 1e-7


@pytest.mark.parametrize(
    ("settings", "radius", "cause"),
    [
        (["mesh.size=0.8"], 0.9, "mesh.size was 1.3 and is now 0.8"),
        (["mesh.scale=1.01"], 0.9, "mesh.scale was 1"),
        ([], 0.9001, "mesh.geometry now gives other cells"),
    ],
)
def test_other_cells_are_refused_with_the_cause(pipe, settings, radius, cause):
    write_surface(pipe[0].parent, radius)
    before = contents(pipe[1])
    message = the_message(run_here(*pipe, *settings, flags=RESTART, status=2))
    assert cause in message and "solver.initial" in message
    assert contents(pipe[1]) == before


def test_another_grid_may_start_from_the_flow(pipe, tmp_path):
    run_here(pipe[0], tmp_path / "warm", "mesh.size=0.8", f"solver.initial={pipe[1]}")
    run_here(pipe[0], tmp_path / "cold", "mesh.size=0.8")
    assert difference(summary_in(tmp_path / "warm"), summary_in(tmp_path / "cold")) < 1e-7


def test_a_wall_that_now_moves_has_other_faces_and_gets_the_flow(pipe, tmp_path):
    moving = ("boundary.pipe.type=velocity", "boundary.pipe.value=[0.1, 0.02, 0.01]")
    assert "carried over" in run_here(*pipe, *moving, flags=RESTART).stdout
    run_here(pipe[0], tmp_path / "fresh", *moving)
    assert difference(summary_in(pipe[1]), summary_in(tmp_path / "fresh")) < 1e-7


def test_the_same_cells_in_another_order_are_not_misread(solved, pipe, monkeypatch):
    """As another version of the cutter might give them."""
    from_surface = domain._from_surface

    def reversed_mesh(*arguments):
        whole = from_surface(*arguments)
        cells, faces = np.arange(whole.mesh.cell_count), np.arange(whole.mesh.face_count)
        mesh = whole.mesh.extract(cells[::-1], faces[::-1])
        return replace(whole, mesh=mesh, face_boundaries=whole.face_boundaries[::-1])

    monkeypatch.setattr(domain, "_from_surface", reversed_mesh)
    assert "carried over" in run_here(*pipe, flags=RESTART).stdout
    assert difference(summary_in(pipe[1]), summary_in(solved / "run")) < 1e-7


def test_plot_needs_no_surface(pipe):
    (pipe[0].parent / "pipe.stl").unlink()
    assert "note" not in call("plot", pipe[1]).stdout
    assert len(list((pipe[1] / "plots").glob("*.png"))) > 3


def test_the_mesh_and_its_solids_are_stored_whole(pipe):
    plug = 'region.plug={type = "solid", where = "1 < x < 2 and y > 0.6 and z > 0.3"}'
    run_here(*pipe, plug, "mesh.size=0.8")
    cut = domain.read_mesh(load_case(pipe[0], [plug, "mesh.size=0.8"]), MPI.COMM_SELF)
    stored = read_checkpoint(pipe[1] / "state.h5", MPI.COMM_SELF).snapshot.solution.domain.whole
    for ours, theirs in ((cut.mesh, stored.mesh), (cut.solids, stored.solids)):
        np.testing.assert_array_equal(ours.points, theirs.points)
        np.testing.assert_array_equal(ours.cell_regions, theirs.cell_regions)
        for name in Facets.__annotations__:
            np.testing.assert_array_equal(vars(ours.facets)[name], vars(theirs.facets)[name])


def change(name, how):
    def damage(file):
        values = how(file[f"mesh/{name}"][:])
        del file[f"mesh/{name}"]
        file[f"mesh/{name}"] = values

    return damage


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda file: file["mesh"].pop("facets"), "facets of its cut mesh are missing"),
        (lambda file: file["mesh/facets"].pop("kinds"), "kinds"),
        (change("facets/triangles", lambda rows: rows[:-1]), "mesh/facets does not fit"),
        (change("facets/triangles", lambda rows: rows + 10**6), "mesh/facets does not fit"),
        (change("facets/triangles", lambda rows: -rows), "mesh/facets does not fit"),
        (change("facets/triangles", lambda rows: rows[:, :2]), "mesh/facets does not fit"),
        (change("facets/triangles", lambda rows: rows / 1), "triangles does not fit"),
        (change("facets/triangles", lambda rows: rows[::-1]), "do not close the cells"),
        (change("facets/offsets", lambda rows: rows[::-1]), "mesh/facets does not fit"),
        (change("facets/kinds", lambda rows: rows + 2), "mesh/facets does not fit"),
        (change("facets/kinds", lambda rows: 0 * rows), "kinds of the faces"),
        (change("points", lambda rows: rows * np.nan), "points"),
        (change("cell_faces/values", lambda rows: rows + 1), "cell_faces does not fit"),
    ],
)
def test_damaged_facets_are_refused(pipe, damage, cause):
    with h5py.File(pipe[1] / "state.h5", "r+") as file:
        damage(file)
    message = the_message(call("plot", pipe[1], status=2))
    assert "truncated or damaged" in message and cause in message


def add_parts(folder, **attributes):
    with h5py.File(folder / "state.h5", "r+") as file:
        file["means/velocity"], file["mesh/parents"] = [1.0], [0]
        file["means"].attrs.update(attributes)


def test_unknown_parts_are_named_in_a_note(pipe, tmp_path):
    add_parts(pipe[1])
    run_here(pipe[0], tmp_path / "other", f"solver.initial={pipe[1]}")
    run_here(*pipe, flags=RESTART)
    for folder in (tmp_path / "other", pipe[1]):
        assert any("holds 'means', 'mesh/parents'," in note for note in summary_in(folder)["notes"])


def test_an_unknown_part_that_is_essential_is_refused(pipe):
    add_parts(pipe[1], essential=1)
    before = contents(pipe[1])
    message = the_message(run_here(*pipe, flags=RESTART, status=2))
    assert "cannot be understood without 'means', which" in message and "Upgrade" in message
    assert contents(pipe[1]) == before
