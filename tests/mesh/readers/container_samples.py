"""The box as XDMF, MED and Exodus."""

import h5py
import numpy as np
from scipy.io import netcdf_file

from tests.mesh.readers.samples import (
    HEXAHEDRA,
    INLET,
    POINTS,
    POLYHEDRA,
    WALL,
    WALL_NAME,
    lines,
    write,
)

FACETS = np.concatenate([INLET, WALL])


def item(values, folder=None, typed=True):
    """Inline, or in an HDF5 file in `folder`."""
    values = np.array(values)
    text = lines(np.atleast_2d(values))
    if folder:
        with h5py.File(folder / "heavy data.h5", "a") as file:
            text = f"heavy data.h5:{file.create_dataset(f'a{len(file)}', data=values).name}"
    kind = 'NumberType="Int" ' if typed and values.dtype.kind == "i" else ""
    shape, layout = " ".join(map(str, values.shape)), "HDF" if folder else "XML"
    return f'<DataItem {kind}Dimensions="{shape}" Format="{layout}">{text}</DataItem>'


def grid(kind, nodes, geometry, labels=None, name="mesh"):
    attribute = f'<Attribute Name="tags" Center="Cell">{labels}</Attribute>' if labels else ""
    topology = f'<Topology TopologyType="{kind}">{nodes}</Topology>'
    return f'<Grid Name="{name}">{topology}{geometry}{attribute}</Grid>\n'


def geometry(folder=None):
    return f'<Geometry GeometryType="XYZ">{item(POINTS, folder)}</Geometry>'


def write_xdmf(path, grids):
    return write(
        path,
        '<?xml version="1.0"?>\n<!DOCTYPE Xdmf SYSTEM "Xdmf.dtd" []>\n'
        f'<Xdmf Version="3.0"><Domain>{grids}</Domain></Xdmf>\n',
    )


def write_fenics(path, folder=None):
    """The mesh, its cells again with their tags, and the tagged facets."""
    shared = "<xi:include xpointer=\"xpointer(/Xdmf/Domain/Grid[@Name='mesh']/Geometry)\"/>"
    cells = item(HEXAHEDRA, folder)
    return write_xdmf(
        path,
        grid("Hexahedron", cells, geometry(folder))
        + grid("Hexahedron", cells, shared, item([1, 2], folder), "cells")
        + grid("Quadrilateral", item(FACETS, folder), shared, item([4, 7, 7], folder, False), "f"),
    )


def write_mixed(path):
    nodes = [5, *INLET[0], 16, 6, *np.insert(POLYHEDRA[1], 0, 4, axis=1).ravel()]
    nodes += [3, 4, *WALL[0], 2, 2, 0, 1, 9, *HEXAHEDRA[0], 5, *WALL[1]]
    return write_xdmf(path, grid("Mixed", item(nodes), geometry(), item([4, 1, 7, 5, 1, 7])))


def padded(names, width):
    return np.array([name.encode() for name in names], f"S{width}").view("S1").reshape(-1, width)


def write_med(path):
    """A hexahedron and a polyhedron; a quadrilateral and two polygons in groups."""
    tables = {
        "NOE/COO": POINTS,
        "MAI/HE8/NOD": HEXAHEDRA[:1] + 1,
        "MAI/POE/NOD": POLYHEDRA[1].ravel() + 1,
        "MAI/POE/INN": np.arange(1, 26, 4),
        "MAI/POE/IFN": [1, 7],
        "MAI/QU4/NOD": INLET + 1,
        "MAI/QU4/FAM": [-1],
        "MAI/POG/NOD": WALL.ravel() + 1,
        "MAI/POG/INN": [1, 5, 9],
        "MAI/POG/FAM": [-2, -2],
    }
    with h5py.File(path, "w") as file:
        step = file.create_group("ENS_MAA/box/-0000000000000000001-0000000000000000001")
        for name, table in tables.items():
            step.create_dataset(name, data=np.ravel(table, "F")).attrs["NBR"] = len(table)
        for number, names in {-1: ["inlet", "both"], -2: ["both", WALL_NAME]}.items():
            family = file.create_group(f"FAS/box/ELEME/family{number}")
            family.attrs["NUM"] = number
            family["GRO/NOM"] = padded(names, 80).view("i1")
    return path


def write_exodus(path, classic=True, kind="HEX8", **changes):
    """One block for each hexahedron. Side 5 is the first four nodes, and side 4 is y = 0."""
    variables = {
        **{f"coord{axis}": column for axis, column in zip("xyz", POINTS.T, strict=True)},
        "connect1": HEXAHEDRA[:1] + 1,
        "connect2": HEXAHEDRA[1:] + 1,
        "elem_ss1": [1],
        "side_ss1": [5],
        "elem_ss2": [2, 1],
        "side_ss2": [4, 4],
        "ss_prop1": [40, 70],
        "ss_names": padded(["", WALL_NAME], 33),
    } | changes
    with netcdf_file(path, "w") if classic else h5py.File(path, "w") as file:
        for name, values in variables.items():
            if values is not None:
                (_add_classic if classic else _add_hdf5)(file, name, np.array(values), kind)
    return path


def _add_classic(file, name, values, kind):
    axes = [f"{name}_{axis}" for axis in range(values.ndim)]
    for axis, length in zip(axes, values.shape, strict=True):
        file.createDimension(axis, length)
    variable = file.createVariable(name, {"f": "d", "i": "i", "S": "c"}[values.dtype.kind], axes)
    variable[:] = values
    variable.elem_type = kind


def _add_hdf5(file, name, values, kind):
    file.create_dataset(name, data=values).attrs["elem_type"] = np.bytes_(kind)
