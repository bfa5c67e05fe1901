"""Tags from cell data, in the formats that have no tags of their own."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.errors import InputError
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.raw import RawTag
from hho_mpi.mesh.readers.blocks import Block, groups
from hho_mpi.mesh.readers.files import FormatError, damaged, listing

MAX_LABELS = 1000  # an array with more values than this numbers the faces and does not group them
PHYSICAL = ("gmsh:physical", "CellEntityIds")  # Gmsh's groups, where 0 and -1 mean none
_SIMVASCULAR = "ModelFaceID"
_BOOKKEEPING = re.compile(r"gmsh:geometrical|GlobalElementID\d?")
UNSET = 2.0**64  # FEniCS marks what has no tag with the largest unsigned integer


@dataclass(frozen=True)
class CellData:
    """One value for each element. It is read only if it may hold tags."""

    name: str
    integer: bool  # by its stated type
    count: int
    load: Callable[[], Floats]

    @cached_property
    def values(self) -> Floats:
        values = self.load().ravel()
        if len(values) != self.count:
            raise damaged(
                f"the cell data {self.name!r} has {len(values)} values for {self.count} cells"
            )
        return values


@dataclass(frozen=True)
class Labelled:
    block: Block
    rows: Integers  # (element,): where the block's elements are in the arrays
    arrays: list[CellData]


Column = tuple[Ragged, Integers]  # faces, and the label of each


def label_tags(faces: list[Labelled], apart: bool) -> tuple[list[RawTag], list[str]]:
    """One array gives numbers. Several give names `array:value`, as their numbers may clash.

    `apart` says that the faces are a boundary file. Also gives the notes.
    """
    columns, notes = _chosen_columns(faces, apart)
    for name in [name for name in columns if len(np.unique(columns[name][1])) > MAX_LABELS]:
        del columns[name]
        notes.append(f"The cell data {name!r} has too many values to be read as tags.")
    if several := len(columns) > 1:
        notes.append("The faces have several integer arrays: tags are named array:value.")
    tags = [
        RawTag(f"{name}:{value}" if several else None, None if several else value, loops.take(rows))
        for name, (loops, values) in columns.items()
        for value, rows in groups(values)
        if value > 0 or name not in PHYSICAL
    ]
    return tags, notes


def are_whole(values: Floats) -> bool:
    with np.errstate(invalid="ignore"):
        return bool(((np.abs(values) < 2**53) & (values == np.rint(values))).all())


def side_data_notes(names: Iterable[str]) -> list[str]:
    """scikit-fem keeps its boundaries on the cells, as bits that stand for their sides."""
    found = [name for name in names if name.startswith("skfem:b:")]
    if not found:
        return []
    return [f"The boundaries in the cell data {listing(found)} are not read. Use `where` for them."]


def _chosen_columns(faces: list[Labelled], apart: bool) -> tuple[dict[str, Column], list[str]]:
    """A well-known array if there is one, else those of integers, else those of whole reals."""
    integer = {array.name: array.integer for item in faces for array in item.arrays}
    names = [name for name in integer if not (apart and _BOOKKEEPING.fullmatch(name))]
    typed = [name for name in names if integer[name]]
    known = [name for name in (*PHYSICAL, *[_SIMVASCULAR] * apart) if name in names]
    for choice in (known[:1], typed, names):
        if columns := {name: column for name in choice if (column := _column(faces, name))}:
            left = [name for name in typed if not (name in columns or _BOOKKEEPING.fullmatch(name))]
            note = f"The tags are those of {listing(columns)}, not of {listing(left)}."
            return columns, [note] if left else []
    return {}, []


def _column(faces: list[Labelled], name: str) -> Column | None:
    """None if the values are not whole numbers."""
    parts = [(item, array) for item in faces for array in item.arrays if array.name == name]
    integer = any(array.integer for _, array in parts)
    try:
        values = np.concatenate([array.values[item.rows] for item, array in parts])
    except (FormatError, InputError):
        if integer:
            raise
        return None  # a result that is stored with the mesh, and need not be readable
    if values.dtype.kind == "f":
        values = np.where(values == UNSET, -1, values)
        if not are_whole(values):
            if integer:
                raise damaged(f"the cell data {name!r} does not hold whole numbers")
            return None
    return Ragged.stack([item.block.loops for item, _ in parts]), values.astype(np.int64)
