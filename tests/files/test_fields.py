"""VTK's own readers open the fields, and find a known flow on cells that fill the domain.

Run as a module, this writes the files that the tests read.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI

from hho_mpi.distributed.domain import WholeMesh, distribute
from hho_mpi.distributed.solution import Solution
from hho_mpi.files.fields import write_fields
from hho_mpi.mesh.repair.build import build_mesh
from hho_mpi.space.degrees import Degrees
from hho_mpi.space.interpolation import interpolate
from tests.launch import mpirun
from tests.mesh.samples import bow_tie
from tests.shapes import EVERY_MESH, Ridges, distorted, merged, space_on, unit_mesh

DEGREE = 2
FORMATS = ("vtkhdf", "vtu")
MESHES = [*EVERY_MESH, *((d, shape) for d in (2, 3) for shape in ("hollow", "jagged", "single"))]


def sample_mesh(dimension, shape):
    """The unit box. No point of a hollow or jagged cell sees all of its boundary."""
    if shape == "single":
        return unit_mesh(dimension, "cartesian", 1)
    if shape not in ("hollow", "jagged"):
        return unit_mesh(dimension, shape)
    mesh = unit_mesh(dimension, "cartesian" if shape == "hollow" else "voronoi", 3)
    centres = space_on(mesh, 0).cell_geometry.centres
    groove = (abs(centres[:, 0] - 0.5) < 0.17) & (centres[:, 1] > 0.34)
    return merged(mesh, groove.astype(int))


def interpolated(mesh, degree, velocity, pressure):
    comm = MPI.COMM_WORLD
    whole = WholeMesh(mesh, np.full(mesh.face_count, -1))
    domain = distribute(whole if comm.rank == 0 else None, comm)
    space = domain.space(Degrees(degree, degree))
    return Solution(domain, space, interpolate(space, velocity, pressure))


def pressure(points):
    return (0.3 + points[..., 0] - 2 * points[..., -1]) ** DEGREE


def write_samples(directory):
    for dimension, shape in MESHES:
        velocity = Ridges(dimension, DEGREE + 1)
        solution = interpolated(sample_mesh(dimension, shape), DEGREE, velocity, pressure)
        for format in FORMATS:
            write_fields(solution, directory / f"{shape}{dimension}", format)


@pytest.fixture(scope="module", params=[1, 3])
def written(request, tmp_path_factory):
    directory = tmp_path_factory.mktemp("fields")
    run = mpirun(request.param, "-m", "tests.files.test_fields", directory)
    assert run.returncode == 0, run.stderr
    return request.param, directory


def read(path):
    """The grid's arrays by name, with VTK's measure of each subcell."""
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
    from vtkmodules.vtkIOHDF import vtkHDFReader
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

    reader = vtkXMLUnstructuredGridReader() if path.suffix == ".vtu" else vtkHDFReader()
    reader.SetFileName(str(path))
    sizes = vtkCellSizeFilter()
    sizes.SetInputConnection(reader.GetOutputPort())
    sizes.Update()
    grid = sizes.GetOutput()
    assert grid.GetClassName() == "vtkUnstructuredGrid"
    arrays = {
        "points": grid.GetPoints().GetData(),
        "corners": grid.GetCells().GetConnectivityArray(),
        "offsets": grid.GetCells().GetOffsetsArray(),
    }
    for data in (grid.GetPointData(), grid.GetCellData()):
        arrays |= {data.GetArrayName(i): data.GetArray(i) for i in range(data.GetNumberOfArrays())}
    types = {grid.GetCellType(index) for index in range(grid.GetNumberOfCells())}
    return {name: vtk_to_numpy(array).copy() for name, array in arrays.items()} | {"types": types}


def orientations(grid, dimension):
    """The determinant of the edges that leave each subcell's first corner."""
    cube = np.diff(grid["offsets"])[:, None] == 2**dimension
    places = grid["offsets"][:-1, None] + np.where(cube, [0, 1, 3, 4], [0, 1, 2, 3])
    corners = grid["points"][grid["corners"][places[:, : dimension + 1]], :dimension]
    return np.linalg.det(corners[:, 1:] - corners[:, :1])


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize(("dimension", "shape"), MESHES)
def test_vtk_finds_the_flow_on_subcells_that_fill_each_cell(written, dimension, shape, format):
    ranks, directory = written
    grid = read(directory / f"{shape}{dimension}" / f"fields.{format}")
    points, velocity = grid["points"][:, :dimension], Ridges(dimension, DEGREE + 1)
    slopes = velocity.gradient(points).reshape(-1, dimension, dimension)
    spin = slopes - slopes.swapaxes(1, 2)
    vorticity = spin[:, 1, 0] if dimension == 2 else spin[:, [2, 0, 1], [1, 2, 0]]
    in_space = np.pad(velocity(points), [(0, 0), (0, 3 - dimension)])
    exact = {"velocity": in_space, "pressure": pressure(points), "vorticity": vorticity}
    for name, values in exact.items():
        assert grid[name].dtype == np.float64
        np.testing.assert_allclose(grid[name], values, atol=1e-10)

    measures = grid["Area" if dimension == 2 else "Volume"]
    volumes = space_on(sample_mesh(dimension, shape), 0).cell_geometry.volumes
    assert orientations(grid, dimension).min() > 0
    assert measures.sum() == pytest.approx(1, abs=1e-10)
    np.testing.assert_allclose(np.bincount(grid["cell"], measures), volumes, atol=1e-10)

    corner_cells = np.repeat(grid["cell"], np.diff(grid["offsets"]))
    assert len(np.unique([grid["corners"], corner_cells], axis=1).T) == len(points)  # unshared
    assert set(grid["rank"]) <= set(range(ranks))
    if len(volumes) > 4:
        assert len(set(grid["rank"])) == ranks


@pytest.mark.parametrize("degree", [0, 3])
@pytest.mark.parametrize(
    ("dimension", "shape", "vtk_type"),
    [(2, "cartesian", 9), (2, "simplex", 5), (3, "cartesian", 12), (3, "simplex", 10)],
)
def test_cells_keep_their_shape_and_follow_the_degree(tmp_path, dimension, shape, vtk_type, degree):
    mesh = distorted(unit_mesh(dimension, shape))
    write_fields(interpolated(mesh, degree, Ridges(dimension, 1), None), tmp_path, "vtu")
    grid = read(tmp_path / "fields.vtu")
    assert grid["types"] == {vtk_type}
    assert set(np.bincount(grid["cell"])) == {(degree + 1) ** dimension}
    assert orientations(grid, dimension).min() > 0


def test_a_partly_inverted_cell_is_drawn_without_that_part(tmp_path):
    solution = interpolated(build_mesh(bow_tie(0.1)), 0, Ridges(3, 1), None)
    write_fields(solution, tmp_path, "vtu")
    grid = read(tmp_path / "fields.vtu")
    assert grid["points"][:, 1].max() == pytest.approx(1 / 1.1)  # where the sides cross
    assert grid["Volume"].sum() == pytest.approx(0.5 / 1.1)


def test_a_quadrilateral_with_a_reflex_corner_does_not_fold(tmp_path):
    mesh = unit_mesh(2, "cartesian")
    points = np.where((mesh.points == 0.5).all(axis=1, keepdims=True), 0.1, mesh.points)
    solution = interpolated(replace(mesh, points=points), 2, Ridges(2, 1), None)
    write_fields(solution, tmp_path, "vtkhdf")
    grid = read(tmp_path / "fields.vtkhdf")
    assert grid["types"] == {5, 9}
    assert orientations(grid, 2).min() > 0
    assert grid["Area"].sum() == pytest.approx(1, abs=1e-12)


if __name__ == "__main__":
    write_samples(Path(sys.argv[1]))
