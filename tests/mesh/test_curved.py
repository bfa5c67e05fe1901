"""The three sources of curvature, and what happens where curving goes wrong."""

from dataclasses import replace

import meshio
import numpy as np
import pytest
from mpi4py import MPI
from pytest import approx
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

from hho_mpi.case.load import load_case
from hho_mpi.distributed import domain
from hho_mpi.errors import InputError
from hho_mpi.mesh.curved.cones import curved_points
from hho_mpi.mesh.curved.from_nodes import Nodes
from hho_mpi.mesh.curved.measures import true_geometry
from hho_mpi.space.degrees import Degrees
from tests.commands import call, difference, run, run_here, summary_in
from tests.curved import bent, couette, curved_domain, mapped_box, sector, use

SOLID_ANGLE = 4 * np.arcsin(np.sin(0.5) ** 2)


def read(case, *settings):
    return domain.read_mesh(load_case(case, settings), MPI.COMM_SELF).mesh


@pytest.mark.parametrize("shape", ["cartesian", "simplex"])
@pytest.mark.parametrize(
    ("source", "order", "tolerance"),
    [("surface", 1, 2e-5), ("nodes", 4, 1e-6), ("smooth", 1, 5e-4)],
)
@pytest.mark.parametrize(
    ("cells", "volume"), [((2, 6), 1.5), ((1, 4, 4), 7 / 3 * SOLID_ANGLE)], ids=str
)
def test_the_volume_is_the_true_one(monkeypatch, shape, source, order, tolerance, cells, volume):
    curved = curved_domain(monkeypatch, cells, shape, source, order=order)
    assert curved.statistics.volume == approx(volume, rel=tolerance)
    for batch in curved.space(Degrees(1, 1)).batches:
        closure = (batch.element.side_weights * batch.element.normals).sum(axis=(1, 3))
        assert abs(closure).max() < 1e-14


def test_only_the_cells_at_the_wall_are_curved(monkeypatch):
    mesh = curved_domain(monkeypatch, (6, 6), "cartesian").mesh
    assert (mesh.curved_faces.sum(), mesh.curved_cells.sum()) == (12, 12)


def test_smooth_keeps_sharp_edges_and_flat_sides(monkeypatch):
    use(monkeypatch, (4, 6))
    case = {**couette(2), "boundary": {"all": {"on": "rest", "type": "wall", "smooth": True}}}
    mesh = read(case)
    assert mesh.curved_faces.sum() == 12
    assert true_geometry(mesh)[1].volumes.sum() == approx(1.5, rel=1e-6)


@pytest.mark.parametrize("edges", [3, 4, 5])
def test_smooth_follows_a_short_arc_to_its_ends(monkeypatch, edges):
    quarter = mapped_box(lambda points: bent(points * [1, np.pi / 2]), (1, edges))
    monkeypatch.setattr(domain, "load_with_nodes", lambda *_: quarter)
    mesh = read(couette(2, "smooth"))
    assert true_geometry(mesh)[1].volumes.sum() == approx(3 * np.pi / 4, rel=1e-5)


def test_two_surfaces_meet_along_their_common_edge():
    """A box whose top and right side bulge. The edge between them has to go onto both."""
    top, side = "z - 1 - 0.3*y*(1 - y)", "x - 1 - 0.2*y*(1 - y)"
    boundary = {"zmax": {"surface": top}, "xmax": {"surface": side}, "others": {"on": "rest"}}
    boundary = {name: {**keys, "type": "wall"} for name, keys in boundary.items()}
    mesh = read({"mesh": {"cells": [2, 6, 2]}, "flow": {"viscosity": 1}, "boundary": boundary})
    assert true_geometry(mesh)[1].volumes.sum() == approx(1 + 0.5 / 6 + 0.06 / 30, rel=1e-7)


@pytest.mark.parametrize(
    ("surface", "cause"),
    [
        ("hypot(x, y) - 1.5", r"xmin.surface: the surface is far .* gap is 0\.5"),
        ("hypot(x, y) + 1", "far from this boundary"),
        ("2", "must depend on x"),
    ],
)
def test_a_wrong_surface_is_refused(monkeypatch, surface, cause):
    use(monkeypatch, (4, 6))
    with pytest.raises(InputError, match=cause):
        read(couette(2), f'boundary.xmin.surface="{surface}"')


def test_a_surface_that_misses_the_vertices_a_little_moves_them_and_says_so(monkeypatch):
    use(monkeypatch, (4, 6))
    mesh = read(couette(2), 'boundary.xmax.surface="hypot(x, y) - 2.01"')
    assert "misses the mesh's vertices by up to 0.01" in mesh.notes[0]
    assert true_geometry(mesh)[1].volumes.sum() == approx((2.01**2 - 1) / 2, rel=1e-7)


def with_nodes(monkeypatch, change, growth=0):
    mesh, (nodes,) = sector((8, 4), order=2, growth=growth)
    nodes = replace(nodes, positions=change(nodes.positions.copy(), mesh.points[nodes.corners]))
    monkeypatch.setattr(domain, "load_with_nodes", lambda *_: (mesh, [nodes]))
    mesh = read(couette(2, "nodes"))
    return mesh.notes, true_geometry(mesh)[1].volumes


def on_walls(ends):
    radii = np.linalg.norm(ends, axis=2)
    return np.isclose(radii, 1, 1e-9).all(axis=1) | np.isclose(radii, 2).all(axis=1)


def test_straight_layers_under_a_curved_wall_are_untangled(monkeypatch):
    def straighten(positions, ends):
        return np.where(on_walls(ends)[:, None, None], positions, ends.mean(axis=1, keepdims=True))

    (note,), volumes = with_nodes(monkeypatch, straighten, growth=7)
    assert "4 cells inside out" in note and "untangled" in note
    assert volumes.min() > 0 and volumes.sum() == approx(1.5, rel=1e-4)


def test_stray_nodes_give_way_to_a_fit(monkeypatch):
    notes, volumes = with_nodes(
        monkeypatch, lambda nodes, ends: nodes * ~on_walls(ends)[:, None, None]
    )
    assert "nodes of 8 edges lie far" in notes[0]
    assert volumes.sum() == approx(1.5, rel=1e-4)


def test_a_wall_that_would_cross_its_cell_is_curved_less():
    boundary = {
        "ymin": {"surface": "y - 0.8*x*(1 - x)", "type": "wall"},
        "others": {"on": "rest", "type": "wall"},
    }
    mesh = read(
        {
            "mesh": {"cells": [1, 1], "upper": [1, 0.1]},
            "flow": {"viscosity": 1},
            "boundary": boundary,
        }
    )
    assert "1 had to be curved less" in mesh.notes[0]
    assert 0 < true_geometry(mesh)[1].volumes[0] < 0.1


def test_points_of_a_flat_wall_go_to_the_true_one(monkeypatch):
    mesh = curved_domain(monkeypatch, (2, 3, 3), "simplex").whole.mesh
    faces = next(tag.faces for tag in mesh.tags if tag.name == "xmax")
    points = [0.2, 0.5, 0.3] @ mesh.points[mesh.face_vertices.padded(faces, 3)]
    moved = curved_points(mesh, mesh.face_cells[faces].max(axis=1), points)
    assert abs(np.linalg.norm(points, axis=1) - 2).min() > 0.01
    assert abs(np.linalg.norm(moved, axis=1) - 2).max() < 1e-3


@pytest.fixture
def ring(tmp_path):
    """A case on a file, with a slip wall and thin layers."""
    mesh, _ = sector((8, 4), "simplex", growth=5)
    triangles = np.array(
        [
            np.unique(mesh.face_vertices.take(f).values)
            for f in mesh.cell_faces.values.reshape(-1, 3)
        ]
    )
    meshio.write_points_cells(
        tmp_path / "ring.vtu", np.pad(mesh.points, [(0, 0), (0, 1)]), {"triangle": triangles}
    )
    path = tmp_path / "ring.toml"
    path.write_text(
        "mesh.file = 'ring.vtu'\nflow.viscosity = 0.1\nscheme.method = 'enriched'\n"
        "probes.wall.points = [['2*cos(0.4)', '2*sin(0.4)'], [1.2, 0.5]]\n[boundary]\n"
        "outer = {where = 'hypot(x, y) > 1.97', type = 'slip', smooth = true}\n"
        "sides = {on = 'rest', type = 'velocity', value = ['-y', 'x']}\n"
        "inner = {where = 'hypot(x, y) < 1', type = 'wall', surface = 'hypot(x, y) - 1'}\n"
    )
    return path


def test_ranks_checkpoints_fields_and_check_follow_the_curves(tmp_path, ring):
    assert (
        "4 from boundary.inner.surface, 4 from boundary.outer.smooth" in call("check", ring).stdout
    )
    run_here(ring, tmp_path / "one", "output.fields=vtu", "output.plots=true")
    run(3, ring, tmp_path / "three")
    assert difference(summary_in(tmp_path / "one"), summary_in(tmp_path / "three")) < 1e-8
    assert "  step" not in run_here(ring, tmp_path / "three", flags=["--restart"]).stdout
    run_here(ring, tmp_path / "three", "scheme.degree=3", flags=["--restart"])
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(tmp_path / "one" / "fields.vtu"))
    reader.Update()
    radii = np.linalg.norm(vtk_to_numpy(reader.GetOutput().GetPoints().GetData()), axis=1)
    assert radii.min() == approx(1, abs=1e-6) and np.isclose(radii, 2, 1e-5).sum() > 4 * 4


def test_fluid_that_nothing_keeps_from_turning_is_refused(tmp_path):
    angles = np.linspace(0, 2 * np.pi, 13)[:-1]
    points = np.vstack([np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]), [0, 0, 0]])
    triangles = [[i, (i + 1) % 12, 12] for i in range(12)]
    meshio.write_points_cells(tmp_path / "disc.vtu", points, {"triangle": triangles})
    path = tmp_path / "disc.toml"
    path.write_text(
        "mesh.file = 'disc.vtu'\nflow.viscosity = 1\n"
        "boundary.rim = {on = 'rest', type = 'slip', surface = 'hypot(x, y) - 1'}\n"
    )
    assert "turning as a whole" in run_here(path, tmp_path / "run", status=2).stderr


def test_a_curved_edge_that_the_mesh_has_cut_gets_a_note(monkeypatch):
    mesh, (nodes,) = sector((2, 2), order=2)
    wall = np.flatnonzero(np.isclose(np.linalg.norm(mesh.points, axis=1), 2))
    whole = Nodes(wall[None, [0, 2]], mesh.points[None, wall[1:2]], nodes.places)
    monkeypatch.setattr(domain, "load_with_nodes", lambda *_: (mesh, [nodes, whole]))
    assert "cut 1 curved edge" in read(couette(2, "nodes")).notes[0]
