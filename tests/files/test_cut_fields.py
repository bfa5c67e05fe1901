"""Known flows on cut meshes: in VTK's hands, at points, in pictures, and carried to other meshes.

Run as a module, this checks what is collective, and writes the files that the tests read.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI

import hho_mpi
from hho_mpi.case.load import load_case
from hho_mpi.distributed.domain import WholeMesh, distribute
from hho_mpi.distributed.solution import Solution
from hho_mpi.distributed.transfer import transfer
from hho_mpi.figures.sampler import Sampler
from hho_mpi.files import piece
from hho_mpi.files.fields import write_fields
from hho_mpi.files.frames import Frames
from hho_mpi.mesh.geometry import cell_geometry, face_geometry
from hho_mpi.pictures.drawing.raster import behind_thin_walls, enclosed
from hho_mpi.pictures.drawing.streamlines import streamlines
from hho_mpi.pictures.views.sampled_flow import sample_flow
from hho_mpi.space.degrees import Degrees
from hho_mpi.space.interpolation import interpolate
from hho_mpi.space.polynomials import resized
from tests.cut_scenes import SCENES, TURN, case_of, depths, on_surface, scattered, whole_mesh
from tests.files.test_fields import orientations, read
from tests.flows import dot
from tests.launch import mpirun
from tests.pictures.scenes import box

COMM = MPI.COMM_WORLD
SLOPES = np.array([[0.3, -0.2, 0.5], [0.1, 0.4, -0.3], [-0.6, 0.2, 0.1]])
NORMALS = np.array([[-1, 0, 0], [0.5, 0.75**0.5, 0], [0.5, -(0.75**0.5), 0]]) @ TURN.T


def velocity(points):
    return points @ SLOPES


def pressure(points):
    return 1 + points @ SLOPES[0]


def poiseuille(points):
    """In the prism, the product of the distances from its three sides."""
    return (0.5 - points @ NORMALS.T).prod(axis=-1)[..., None] * TURN[:, 2]


def solution_on(whole, flow=velocity, degree=1):
    """The flow need not vanish on the walls, so its fields are the cells' own polynomials."""
    domain = distribute(whole if COMM.rank == 0 else None, COMM)
    space = domain.space(Degrees(degree, degree))
    solution = Solution(domain, space, interpolate(space, flow, pressure))
    vars(solution)["fields"] = resized(solution.state.cells, space.higher_modes)
    return solution


def check_points(name, solution):
    points = np.vstack([scattered(300, COMM.rank), on_surface(name, 100)])
    points = points[(depths(name, points) > -1e-12) | (depths(name, points) < -0.1)]
    is_fluid = depths(name, points) > -1e-12
    if name == "periodic":  # whose sides see the mean of the two ends
        points, is_fluid = (each[abs(points[:, 0]) < 1] for each in (points, is_fluid))
    values, inside = solution.evaluate(points)
    np.testing.assert_array_equal(inside, is_fluid)
    exact = np.column_stack([pressure(points), velocity(points)])
    np.testing.assert_allclose(values[inside], exact[inside], atol=1e-9)
    points, exact = COMM.bcast((points[inside], exact[inside]))
    sampler = Sampler(solution.domain, solution.space, points)
    np.testing.assert_allclose(sampler(solution), exact, atol=1e-9)


def check_seam(solution):
    points = scattered(600)
    points[:, 0] = np.sign(points[:, 0])
    points = points[depths("periodic", points * [1 - 1e-9, 1, 1]) > 0]
    values, inside = solution.evaluate(points)
    assert inside.all() and len(points) > 200
    np.testing.assert_allclose(values[:, 0], pressure(points * [0, 1, 1]), atol=1e-9)


def check_carried(source, target):
    state = transfer(source, target.domain, target.space)
    np.testing.assert_allclose(state.pressure, target.state.pressure, atol=1e-8)


def check_transfers():
    for name in ("sphere", "plate"):
        coarse, fine = (solution_on(whole_mesh(name, size)) for size in (1.0, 0.7))
        check_carried(coarse, fine)
        check_carried(fine, coarse)
    mesh = box([2, 2, 10], lambda x: 2 * x - 1 + [0, 0, 0.1] * (abs(x - 0.6) < 0.01), is_in_step)
    boxes = solution_on(WholeMesh(mesh, np.where(mesh.face_cells.min(axis=1) < 0, 0, -1)))
    check_carried(boxes, solution_on(whole_mesh("step", 0.7)))
    check_carried(solution_on(whole_mesh("step", 0.7)), boxes)


def is_in_step(points):
    return depths("step", points) < 0


def check_poiseuille(folder):
    speed = "*".join(f"(0.5 - {dot(normal)})" for normal in NORMALS)
    ends = {
        "where": f"abs({dot(TURN[:, 2])}) > 0.8 - 1e-9",
        "type": "velocity",
        "value": [f"{float(share)!r}*{speed}" for share in TURN[:, 2]],
    }
    case = case_of(folder, "prism", 1.5)
    case["boundary"]["ends"] = ends
    points = np.vstack([scattered(1000), on_surface("prism", 50)])
    result = hho_mpi.solve(load_case(case))
    flow, is_fluid = result.evaluate(points), depths("prism", points) > -1e-12
    np.testing.assert_array_equal(np.isfinite(flow.pressure), is_fluid)
    np.testing.assert_allclose(flow.velocity[is_fluid], poiseuille(points[is_fluid]), atol=1e-8)
    assert np.ptp((flow.pressure + 1.5 * points @ TURN[:, 2])[is_fluid]) < 1e-7


def check_pictures(folder, name, solution):
    flow = sample_flow(load_case(case_of(folder, name)), solution)
    for section in [flow.main, *flow.crossings] if flow else []:
        window = section.window
        points, speed = window.points().reshape(-1, 3), section.speed.ravel()
        outline = window.outline_in_samples
        is_fluid, is_clear = depths(name, points) > 0, abs(depths(name, points)) > 1e-6
        assert (enclosed(outline, window.counts).ravel() == is_fluid)[is_clear].all()
        assert (np.isfinite(speed) == is_fluid)[is_clear].all()
        exact = np.linalg.norm(velocity(points), axis=1)
        np.testing.assert_allclose(speed[is_fluid], exact[is_fluid], atol=1e-9)


def check_and_write(directory, folder):
    for name in SCENES:
        solution = solution_on(whole_mesh(name))
        check_points(name, solution)
        write_fields(solution, directory / name, "vtu")
        if name in ("pipe", "sphere"):
            check_pictures(folder, name, solution)
        if name == "periodic":
            check_seam(solution)
    write_fields(solution_on(whole_mesh("prism", 0.5), poiseuille, 3), directory / "duct", "vtkhdf")
    check_transfers()
    check_poiseuille(folder)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    directory = tmp_path_factory.mktemp("fields")
    run = mpirun(3, "-m", "mpi4py", "-m", "tests.files.test_cut_fields", directory)
    assert run.returncode == 0, run.stderr
    return directory


@pytest.mark.parametrize("name", SCENES)
def test_subcells_fill_each_cell_and_keep_out_of_the_walls(written, name):
    grid, mesh = read(written / name / "fields.vtu"), whole_mesh(name).mesh
    volumes = cell_geometry(mesh, face_geometry(mesh)).volumes
    assert orientations(grid, 3).min() > 0
    np.testing.assert_allclose(np.bincount(grid["cell"], grid["Volume"]), volumes, rtol=1e-10)
    middles = np.add.reduceat(grid["points"][grid["corners"]], grid["offsets"][:-1])
    assert depths(name, middles / np.diff(grid["offsets"])[:, None]).min() > -1e-12
    np.testing.assert_allclose(grid["velocity"], velocity(grid["points"]), atol=1e-9)


def test_vtk_slices_and_probes_poiseuille_flow(written):
    from vtkmodules import vtkCommonDataModel as model
    from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
    from vtkmodules.vtkCommonCore import vtkPoints
    from vtkmodules.vtkFiltersCore import vtkCutter, vtkProbeFilter
    from vtkmodules.vtkFiltersParallel import vtkIntegrateAttributes
    from vtkmodules.vtkIOHDF import vtkHDFReader

    reader, plane, cutter = vtkHDFReader(), model.vtkPlane(), vtkCutter()
    reader.SetFileName(str(written / "duct" / "fields.vtkhdf"))
    plane.SetNormal(*TURN[:, 2])
    cutter.SetCutFunction(plane)
    cutter.SetInputConnection(reader.GetOutputPort())
    sums = vtkIntegrateAttributes()
    sums.SetInputConnection(cutter.GetOutputPort())
    sums.Update()
    area = 0.75 * 3**0.5
    assert sums.GetOutput().GetCellData().GetArray("Area").GetValue(0) == pytest.approx(area)
    flow_rate = vtk_to_numpy(sums.GetOutput().GetPointData().GetArray("velocity")) @ TURN[:, 2]
    assert flow_rate == pytest.approx(area * 1.5**3 / 60, rel=0.06)  # of linear pieces

    points, places, cloud, probe = (
        scattered(3000),
        vtkPoints(),
        model.vtkPolyData(),
        vtkProbeFilter(),
    )
    points = points[depths("prism", points) > 0]
    places.SetData(numpy_to_vtk(points))
    cloud.SetPoints(places)
    probe.SetInputData(cloud)
    probe.SetSourceConnection(reader.GetOutputPort())
    set_locator = getattr(probe, "SetCellLocator", None) or probe.SetCellLocatorPrototype
    set_locator(model.vtkStaticCellLocator())
    probe.Update()
    found = probe.GetOutput().GetPointData()
    assert vtk_to_numpy(found.GetArray("vtkValidPointMask")).all()
    values = vtk_to_numpy(found.GetArray("velocity"))
    np.testing.assert_allclose(values, poiseuille(points), atol=0.1 * 0.5**3)


def test_streamlines_end_at_a_plate_that_is_thinner_than_the_samples():
    corners = np.array([(20.1, -5), (30.1, 45), (30.2, 45), (20.2, -5)])
    outline = np.stack([corners, np.roll(corners, -1, axis=0)], axis=1)
    lines = streamlines(np.where(behind_thin_walls(outline, (60, 40)), np.nan, 1 + 0.1j), 6)
    beyond = [line.real + 0.5 - 20.1 - (line.imag + 5.5) / 5 for line in lines]
    sides = {(each.min() < -1, each.max() > 1) for each in beyond}
    assert sides == {(True, False), (False, True)}


def test_frames_share_their_subcells(tmp_path, monkeypatch):
    calls, subdivide = [], piece.subdivide
    monkeypatch.setattr(piece, "subdivide", lambda space: calls.append(1) or subdivide(space))
    solution, frames = solution_on(whole_mesh("pipe")), Frames(tmp_path, 0, COMM)
    for time in (0.0, 1.0):
        frames.add(time, solution)
    first, second = (read(tmp_path / f"frame_00000{number}.vtu") for number in (0, 1))
    assert len(calls) == 1 and (first["corners"] == second["corners"]).all()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as own:
        check_and_write(Path(sys.argv[1]), Path(own))
