"""Salome's MED. An element is in one family, and a family is in any number of named groups."""

from pathlib import Path

import h5py
import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.mesh.readers import shapes
from hho_mpi.mesh.readers.blocks import (
    Block,
    groups,
    polygon_block,
    polyhedron_block,
    second_order_block,
)
from hho_mpi.mesh.readers.builder import MeshBuilder
from hho_mpi.mesh.readers.files import FormatError, damaged, padded_name
from hho_mpi.mesh.readers.hdf5 import member, numeric, stored_array, stored_integers
from hho_mpi.mesh.readers.numbers import from_offsets

_NAME_BYTES = 80
_NODE_COUNTS = {
    shapes.POINT: {"PO1": 1},
    shapes.LINE: {"SE2": 2, "SE3": 3, "SE4": 4},
    shapes.TRIANGLE: {"TR3": 3, "TR6": 6, "TR7": 7},
    shapes.QUADRILATERAL: {"QU4": 4, "QU8": 8, "QU9": 9},
    shapes.TETRAHEDRON: {"TE4": 4, "T10": 10},
    shapes.PYRAMID: {"PY5": 5, "P13": 13},
    shapes.PRISM: {"PE6": 6, "P15": 15, "P18": 18},
    shapes.HEXAHEDRON: {"HE8": 8, "H20": 20, "H27": 27},
}
_TYPES = shapes.by_code(_NODE_COUNTS)


def read(path: Path, file: h5py.File) -> MeshBuilder:
    meshes = member(file, "ENS_MAA")
    if len(meshes) != 1:
        raise FormatError(f"the file has the meshes {list(meshes)}. Export just one.")
    (name,) = meshes
    mesh = member(meshes, name)
    if mesh.attrs.get("TYP", 0) != 0 or mesh.attrs.get("REP", 0) != 0:
        raise FormatError("only unstructured MED meshes in Cartesian coordinates are supported.")
    step = mesh if "NOE" in mesh else member(mesh, min(mesh, default="NOE"))
    families, node_families = (
        _families(mesh.get(f"FAS/{kind}") or file.get(f"FAS/{name}/{kind}"), path)
        for kind in ("ELEME", "NOEUD")
    )
    builder = MeshBuilder(base=1)
    builder.add_points(_points(member(step, "NOE")))
    for kind in member(step, "MAI"):
        elements = member(step["MAI"], kind)
        block = builder.add(_block(kind, elements))
        if "FAM" in elements:
            numbers = stored_integers(elements, "FAM")
            if len(numbers) != len(block):
                raise damaged(f"{kind} has {len(numbers)} families for {len(block)} elements")
            for number, rows in groups(numbers):
                for group in families.get(number, []):
                    builder.tag_rows(block, rows, group, None)
                if number and number not in families:
                    builder.tag_rows(block, rows, None, number)
    for names in node_families.values():
        for group in names:
            builder.mention(0, group, None)
    return builder


def _points(nodes: h5py.Group) -> Floats:
    values = numeric(stored_array(nodes, "COO"), "COO")
    return values.reshape(-1, int(nodes["COO"].attrs["NBR"])).T


def _block(kind: str, elements: h5py.Group) -> Block:
    if kind not in (*_TYPES, "POG", "POE"):
        raise FormatError(f"MED cells of type {kind} are not supported. Export them as linear.")
    if "DES" in elements and "NOD" not in elements:
        raise FormatError("descending connectivity is not supported. Export it as nodal.")
    nodes = stored_integers(elements, "NOD") - 1
    if kind in _TYPES:
        shape, width = _TYPES[kind]
        if len(nodes) != width * int(elements["NOD"].attrs["NBR"]):
            raise damaged(f"{kind} does not hold the elements that it announces")
        return second_order_block(shape, nodes.reshape(width, -1).T)
    inner = stored_integers(elements, "INN") - 1
    if kind == "POG":
        return polygon_block(from_offsets(inner, nodes, kind))
    # MED 2 has the two names the other way round. There are more faces than cells.
    of_cells, of_faces = sorted([inner, stored_integers(elements, "IFN") - 1], key=len)
    loops = from_offsets(of_faces, nodes, kind)
    cells = from_offsets(of_cells, np.arange(len(loops)), kind)
    return polyhedron_block(loops, cells.sizes)


def _families(folder: h5py.Group | None, path: Path) -> dict[int, list[str]]:
    """The names of the groups that each family is in."""
    families = {}
    for key in folder or ():
        family = member(folder, key)
        if "GRO" in family:
            text = stored_array(family, "GRO/NOM").tobytes()
            families[int(family.attrs["NUM"])] = [
                padded_name(text[start : start + _NAME_BYTES], path)
                for start in range(0, len(text), _NAME_BYTES)
            ]
    return families
