"""Developed inflows on cut sections, by the flow rate that -Laplace w = 1 gives."""

import numpy as np
import pytest
from mpi4py import MPI
from pytest import approx

from hho_mpi.case.load import load_case
from hho_mpi.distributed.domain import distribute, read_mesh
from hho_mpi.distributed.inflows import unit_inflows
from hho_mpi.errors import InputError
from hho_mpi.mesh.geometry import face_geometry
from hho_mpi.space.degrees import Degrees
from tests import surfaces
from tests.uniform_cuts import ends_and_wall, extruded, mesh_of, use_grid

CUBE = [0, 0, 0], [1, 1, 1]


@pytest.fixture
def flow_rate(monkeypatch, tmp_path):
    def of(solids, grid, box=None, **others):
        use_grid(monkeypatch, *grid)
        inflow = {"on": "xmin" if box else "inlet", "type": "inflow", "flow_rate": 1}
        boundaries = {"in": inflow, **others, "walls": {"on": "rest", "type": "wall"}}
        mesh = mesh_of(tmp_path, solids, box)
        case = load_case({"mesh": mesh, "flow": {"viscosity": 1}, "boundary": boundaries})
        domain = distribute(whole := read_mesh(case, MPI.COMM_SELF), MPI.COMM_SELF)
        unit_inflows(case, domain, domain.space(Degrees(0, 0)))
        areas = face_geometry(whole.mesh).areas[whole.face_boundaries == 0]
        return areas @ np.linalg.norm(whole.profiles[0, 0][..., 0], axis=1)

    return of


@pytest.mark.parametrize("pose", range(4))
def test_an_equilateral_triangle_is_exact(flow_rate, pose):
    solids = ends_and_wall(surfaces.prism(surfaces.circle(1, 3)), pose)
    assert flow_rate(solids, [2 + pose] * 3) == approx(9 * np.sqrt(3) / 320, rel=1e-12)


def test_a_square_converges(flow_rate):
    solids = ends_and_wall(surfaces.prism(surfaces.circle(np.sqrt(0.5), 4)), pose=1)
    coarse, fine = (flow_rate(solids, [cells] * 3) / 0.0351442537 - 1 for cells in (2, 8))
    assert abs(fine) < min(abs(coarse) / 30, 1e-5)


def test_an_annulus_converges(flow_rate):
    solids = ends_and_wall(extruded(surfaces.circle(2, 400), surfaces.circle(1, 400)[::-1]))
    exact = np.pi / 8 * (15 - 9 / np.log(2))
    coarse, fine = (flow_rate(solids, [cells, cells, 1]) / exact - 1 for cells in (3, 8))
    assert abs(fine) < min(abs(coarse) / 8, 2e-4)


def test_a_section_that_is_not_quite_plane(flow_rate):
    points, _ = shape = surfaces.prism(surfaces.circle(1, 200))
    solids = ends_and_wall(shape)
    points[:, 2] += 0.02 * np.sin(3 * points[:, 0]) * points[:, 1]
    assert flow_rate(solids, [3, 3, 2]) == approx(np.pi / 8, rel=1e-3)


@pytest.mark.parametrize("width", [1e-12, 3e-10, 1e-8, 1e-5])
def test_a_sliver_changes_nothing(flow_rate, width):
    """The reflex corner of an L is this far from two planes of the grid."""

    def ell(shift):
        corners = [[0, 0], [2, 0], [2, 1 + shift], [1 + shift, 1 - shift], [1 - shift, 2], [0, 2]]
        return flow_rate(ends_and_wall(surfaces.prism(np.array(corners))), [4, 4, 1])

    assert ell(width) == approx(ell(0), rel=3e-3)


@pytest.mark.parametrize("kind", ["slip", "periodic"])
@pytest.mark.parametrize("cells", [1, 3])
def test_a_channel_over_a_slab_is_exact(flow_rate, kind, cells):
    slab, sides = surfaces.box([-1, -1, -1], [3, 3, 0.3]), {"on": ["ymin", "ymax"], "type": kind}
    assert flow_rate(slab, [2, cells, 3], CUBE, sides=sides) == approx(0.7**3 / 12, rel=1e-12)


def test_a_box_side_round_a_rod_has_the_permeability_of_a_square_array(flow_rate):
    """Drummond and Tahir's series, in the solid fraction c."""
    points, triangles = surfaces.prism(surfaces.circle(0.2, 200), -1, 2)
    rod, c = (points[:, [2, 0, 1]] + [0, 0.5, 0.37], triangles), 0.04 * np.pi
    sides = {axis: {"on": [f"{axis}min", f"{axis}max"], "type": "periodic"} for axis in "yz"}
    exact = (-np.log(c) - 1.476336 + 2 * c - c**2 / 2) / (4 * np.pi)
    assert flow_rate(rod, [1, 6, 6], CUBE, **sides) == approx(exact, rel=1e-3)


def test_a_piece_with_no_wall_at_its_rim_is_refused(flow_rate):
    first, second = (ends_and_wall(surfaces.prism(surfaces.circle(1, 5) + x)) for x in (0, 3))
    solids = {name: surfaces.joined(first[name], second[name]) for name in ("inlet", "outlet")}
    with pytest.raises(InputError, match="no wall at its rim"):
        flow_rate(
            solids | {"wall": first["wall"], "free": second["wall"]},
            [3, 3, 1],
            free={"type": "slip"},
        )
