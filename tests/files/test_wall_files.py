"""Each boundary has its own table, in order along it."""

import os

import numpy as np

from hho_mpi.figures.outlines import outlines
from hho_mpi.mesh.curved.ridges import outward_signs
from hho_mpi.mesh.repair.build import build_mesh
from tests.commands import contents, run, run_here, summary_in
from tests.mesh.samples import grid, tagged

NAMES = """
mesh.cells = [2, 2]
flow.viscosity = 1
boundary.wall = {on = "xmin", type = "wall"}
boundary.Wall = {on = "xmax", type = "wall"}
boundary."wall~2" = {on = "ymin", type = "wall"}
boundary."a,=1+1 &amp; 'é'" = {on = "ymax", type = "velocity", value = [1, 0]}
boundary.WALL = {on = "rest", type = "wall"}
"""


def test_every_name_gets_its_own_file_and_goes_into_none(tmp_path):
    (tmp_path / "names.toml").write_text(NAMES, "utf-8")
    folder = tmp_path / "run"
    run_here(tmp_path / "names.toml", folder, "output.fields=vtu")
    files = contents(folder / "boundaries")
    starts = {name: text.splitlines()[1:2] for name, text in files.items()}
    corners = {
        name: [np.round(float(x), 9) for row in rows for x in row.split(b",")[1:3]]
        for name, rows in starts.items()
    }
    assert corners == {
        "wall.csv": [0, 1],
        "Wall~3.csv": [1, 0],
        "wall~2.csv": [0, 0],
        "a,=1+1 &amp; 'é'.csv": [1, 1],
        "WALL~4.csv": [],
    }
    assert not any(
        b"=1+1" in text for text in [*files.values(), (folder / "boundaries.vtu").read_bytes()]
    )
    assert summary_in(folder)["boundaries"]["WALL"]["mean_pressure"] is None

    (folder / "boundaries/mine.csv").write_text("the user's own")
    run_here(tmp_path / "names.toml", folder, "boundary={all = {on = 'rest', type = 'wall'}}")
    assert contents(folder / "boundaries").keys() == {"all.csv", "mine.csv"}
    assert not (folder / "boundaries.vtu").exists()


def test_an_accent_reaches_the_disk_in_an_ascii_locale(tmp_path):
    (tmp_path / "names.toml").write_text(NAMES, "utf-8")
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    run(1, tmp_path / "names.toml", tmp_path, environment=locale)
    assert any("é".encode() in name for name in os.listdir(bytes(tmp_path / "boundaries")))


def test_an_outline_goes_round_a_baffle_and_does_not_turn_back_on_it():
    raw = tagged(grid(range(6), range(3)), "plate", lambda x, y: y == 1 and 1 < x < 4)
    mesh = build_mesh(raw, ["plate"])
    faces = mesh.boundary_faces
    outer, plate = outlines(mesh, faces, np.zeros(mesh.face_count, int))
    starts = mesh.face_vertices.padded(faces, 2)[
        np.arange(len(faces)), (outward_signs(mesh, faces) < 0) * 1
    ]
    assert mesh.points[starts[plate], 0].tolist() == [1, 2, 3, 4, 3, 2]
    assert mesh.points[starts[outer], 0].tolist() == [0, 1, 2, 3, 4, 5, 5, 5, 4, 3, 2, 1, 0, 0]
