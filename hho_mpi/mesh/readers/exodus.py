"""Exodus II. A side set lists elements, counted through all blocks, and a side of each."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.raw import RawMesh
from hho_mpi.mesh.readers import shapes
from hho_mpi.mesh.readers.blocks import Block, groups, standard_block
from hho_mpi.mesh.readers.builder import MeshBuilder
from hho_mpi.mesh.readers.files import FormatError, damaged, padded_name
from hho_mpi.mesh.readers.hdf5 import numeric
from hho_mpi.mesh.readers.netcdf import Variable
from hho_mpi.mesh.readers.numbers import check_range, whole

_SHAPES = {  # by the first three letters of the element type
    **dict.fromkeys(("SPH", "CIR"), shapes.POINT),
    **dict.fromkeys(("BAR", "BEA", "TRU", "EDG"), shapes.LINE),
    **dict.fromkeys(("QUA", "SHE"), shapes.QUADRILATERAL),
    "TRI": shapes.TRIANGLE,
    "TET": shapes.TETRAHEDRON,
    "PYR": shapes.PYRAMID,
    "WED": shapes.PRISM,
    "HEX": shapes.HEXAHEDRON,
}
_EDGES = {
    shapes.PRISM: shapes.loops("01 12 20 03 14 25 34 45 53"),
    shapes.HEXAHEDRON: shapes.loops("01 12 23 30 04 15 26 37 45 56 67 74"),
}
Variables = dict[str, Variable]


@dataclass(frozen=True)
class _Part:
    index: int  # among the file's blocks, from 1
    block: Block
    shell: bool  # sides 1 and 2 are its two faces, and its edges start at 3


def read(path: Path, variables: Variables) -> RawMesh:
    if _indices(variables, "facconn"):
        raise FormatError("Exodus polyhedra (NFACED) are not supported. Export as VTU or MED.")
    builder, points = MeshBuilder(base=1), _points(variables)
    builder.add_points(points)
    parts = [
        _add_part(builder, variables, index, points.shape[1])
        for index in _indices(variables, "connect")
    ]
    starts = np.cumsum([0, *(len(part.block) for part in parts)])
    side_sets = _indices(variables, "elem_ss")
    for index in side_sets:
        elements = _integers(variables, f"elem_ss{index}").ravel() - 1
        sides = _integers(variables, f"side_ss{index}").ravel()
        name, number = _identity(variables, "ss", index, path)
        if len(elements) != len(sides):
            raise damaged(f"side set {number} has {len(sides)} sides of {len(elements)} elements")
        check_range(elements, starts[-1], f"side set {number}", "element", base=1)
        for which, rows in groups(np.searchsorted(starts, elements, "right") - 1):
            part, local = parts[which], elements[rows] - starts[which]
            loops = _sides(part, local, sides[rows], builder.dimension, f"side set {number}")
            builder.tag(builder.dimension - 1, name, number, loops)
    face_parts = [part for part in parts if part.block.dimension == builder.dimension - 1]
    if face_parts and not side_sets:
        builder.notes.append("There are no side sets, so the blocks of faces are the tags.")
        for part in face_parts:
            identity = _identity(variables, "eb", part.index, path)
            builder.tag(part.block.dimension, *identity, part.block.loops)
    return builder.build()


def _indices(variables: Variables, prefix: str) -> list[int]:
    return sorted(int(name.removeprefix(prefix)) for name in variables if name.startswith(prefix))


def _numbers(variables: Variables, name: str) -> Floats:
    if name not in variables:
        raise damaged(f"there is no Exodus variable {name!r}")
    return numeric(variables[name].values, name)


def _integers(variables: Variables, name: str) -> Integers:
    return whole(_numbers(variables, name), repr(name))


def _points(variables: Variables) -> Floats:
    if "coord" in variables:
        return _numbers(variables, "coord").T
    axes = "xyz" if "coordz" in variables else "xy"
    columns = [_numbers(variables, f"coord{axis}").ravel() for axis in axes]
    if len({len(column) for column in columns}) > 1:
        raise damaged("the coordinate arrays differ in length")
    return np.column_stack(columns)


def _add_part(builder: MeshBuilder, variables: Variables, index: int, axes: int) -> _Part:
    nodes = _integers(variables, f"connect{index}") - 1
    kind = variables[f"connect{index}"].element_type
    if kind[:3] not in _SHAPES or nodes.ndim != 2:
        raise FormatError(f"Exodus elements of type {kind[:40]!r} are not supported.")
    shape = _SHAPES[kind[:3]]
    if kind.startswith("SHE"):
        width = nodes.shape[1]
        shape = shapes.LINE if axes == 2 and width < 4 else shape
        shape = shapes.TRIANGLE if axes == 3 and width in (3, 6, 7) else shape
    shell = "SHELL" in kind or (shape == shapes.TRIANGLE and axes == 3)
    return _Part(index, builder.add(standard_block(shape, nodes, _EDGES.get(shape))), shell)


def _sides(part: _Part, elements: Integers, sides: Integers, dimension: int, what: str) -> Ragged:
    block = part.block
    if block.dimension < dimension:
        is_face = (sides <= 2) & (block.dimension == dimension - 1)
        return block.loops.take(elements[is_face])
    first_side = 3 if part.shell else 1
    per_element = len(block.loops) // len(block)
    loops = block.loops.take((elements[:, None] * per_element + np.arange(per_element)).ravel())
    faces, counts = Block(dimension, loops, block.loop_counts[elements]).faces()
    check_range(sides - first_side, counts[0], what, "side", base=first_side)
    return faces.take(np.cumsum(counts) - counts + sides - first_side)


def _identity(variables: Variables, kind: str, index: int, path: Path) -> tuple[str | None, int]:
    """The name and the id of a block ("eb") or a side set ("ss")."""
    has_ids = f"{kind}_prop1" in variables
    ids = _integers(variables, f"{kind}_prop1").ravel() if has_ids else np.empty(0)
    names = np.atleast_2d(variables.get(f"{kind}_names", Variable(np.empty((0, 0)))).values)
    name = padded_name(names[index - 1].tobytes(), path) if 0 < index <= len(names) else None
    return name, int(ids[index - 1]) if 0 < index <= len(ids) else index
