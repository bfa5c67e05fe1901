"""Exodus II. A side set lists elements, counted through all blocks, and a side of each."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.readers import shapes
from hho_mpi.mesh.readers.blocks import Block, groups, second_order_block
from hho_mpi.mesh.readers.builder import MeshBuilder
from hho_mpi.mesh.readers.files import FormatError, damaged, listing, padded_name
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
Variables = dict[str, Variable]


@dataclass(frozen=True)
class _Part:
    index: int  # among the file's blocks, from 1
    block: Block
    shell: bool  # sides 1 and 2 are its two faces, and its edges start at 3
    spatial_triangle: bool  # which the standard counts as a shell


@dataclass(frozen=True)
class _SideSet:
    name: str | None
    number: int
    elements: Integers
    sides: Integers


def read(path: Path, variables: Variables) -> MeshBuilder:
    if _indices(variables, "facconn"):
        raise FormatError("Exodus polyhedra (NFACED) are not supported. Export as VTU or MED.")
    builder, points = MeshBuilder(base=1), _points(variables)
    builder.add_points(points)
    parts = [
        _add_part(builder, variables, index, points.shape[1])
        for index in _indices(variables, "connect")
    ]
    if side_sets := _indices(variables, "elem_ss"):
        _add_side_sets(builder, parts, [_side_set(variables, index, path) for index in side_sets])
    unread = []
    for part in parts:
        name, number = _identity(variables, "eb", part.index, path)
        if part.block.dimension == builder.dimension - 1 and side_sets:
            unread.append(name or number)
        else:
            builder.tag_all(part.block, name, number)
    if unread:
        builder.notes.append(f"The side sets are the tags, not the blocks {listing(unread)}.")
    elif any(part.block.dimension == builder.dimension - 1 for part in parts):
        builder.notes.append("There are no side sets, so the blocks of faces are the tags.")
    if "ns_prop1" in variables:
        for index in range(variables["ns_prop1"].values.size):
            builder.mention(0, *_identity(variables, "ns", index + 1, path))
    return builder


def _side_set(variables: Variables, index: int, path: Path) -> _SideSet:
    elements = _integers(variables, f"elem_ss{index}").ravel() - 1
    sides = _integers(variables, f"side_ss{index}").ravel()
    name, number = _identity(variables, "ss", index, path)
    if len(elements) != len(sides):
        raise damaged(f"side set {number} has {len(sides)} sides of {len(elements)} elements")
    return _SideSet(name, number, elements, sides)


def _add_side_sets(builder: MeshBuilder, parts: list[_Part], side_sets: list[_SideSet]) -> None:
    starts = np.cumsum([0, *(len(part.block) for part in parts)])
    # Some programs count a plane triangle's edges from 1 although its points have a z.
    sides = np.concatenate([side_set.sides for side_set in side_sets])
    from_one = builder.dimension == 2 and (sides <= 2).any() and (sides <= 3).all()
    for side_set in side_sets:
        what = f"side set {side_set.number}"
        check_range(side_set.elements, starts[-1], what, "element", base=1)
        for which, rows in groups(np.searchsorted(starts, side_set.elements, "right") - 1):
            part, local = parts[which], side_set.elements[rows] - starts[which]
            first_side = 3 if part.shell or (part.spatial_triangle and not from_one) else 1
            chosen = side_set.sides[rows]
            loops = _sides(part.block, local, chosen, first_side, builder.dimension, what)
            builder.tag(builder.dimension - 1, side_set.name, side_set.number, loops)
            note = f"Some of {what} is not on the cells' sides, but on shells or beams: ignored."
            if len(loops) < len(rows) and note not in builder.notes:
                builder.notes.append(note)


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
    block = builder.add(second_order_block(shape, nodes, shapes.UPRIGHT_FIRST.get(shape)))
    return _Part(index, block, "SHELL" in kind, shape == shapes.TRIANGLE and axes == 3)


def _sides(
    block: Block, elements: Integers, sides: Integers, first_side: int, dimension: int, what: str
) -> Ragged:
    """Those that are faces of the mesh. In 3D a shell's own face is one, and in 2D it is not."""
    if block.dimension < dimension:
        is_face = (sides <= 2) & (block.dimension == dimension - 1)
        return block.loops.take(elements[is_face])
    on_edges = (sides < 1) | (sides >= first_side)
    elements, sides = elements[on_edges], sides[on_edges]
    count = block.loop_counts[0] if dimension == 3 else block.loops.offsets[1]
    check_range(sides - first_side, count, what, "side", base=first_side)
    return block.sides(elements, sides - first_side)


def _identity(variables: Variables, kind: str, index: int, path: Path) -> tuple[str | None, int]:
    """The name and the id of a block ("eb"), a side set ("ss") or a node set ("ns")."""
    has_ids = f"{kind}_prop1" in variables
    ids = _integers(variables, f"{kind}_prop1").ravel() if has_ids else np.empty(0)
    names = np.atleast_2d(variables.get(f"{kind}_names", Variable(np.empty((0, 0)))).values)
    name = padded_name(names[index - 1].tobytes(), path) if 0 < index <= len(names) else None
    return name, int(ids[index - 1]) if 0 < index <= len(ids) else index
