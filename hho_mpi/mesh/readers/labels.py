"""Tags from integer cell data, in the formats that have no tags of their own."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from hho_mpi.arrays import Integers
from hho_mpi.mesh.readers.blocks import Block, groups
from hho_mpi.mesh.readers.builder import MeshBuilder
from hho_mpi.mesh.readers.files import damaged

MAX_LABELS = 1000  # an array with more values than this numbers the faces and does not group them
_PHYSICAL = ("gmsh:physical", "CellEntityIds")  # Gmsh's groups, where 0 and -1 mean none

Arrays = dict[str, Callable[[], Integers]]  # by name; each is read only if faces need it


@dataclass(frozen=True)
class Labelled:
    block: Block
    rows: Integers  # (element,): where the block's elements are in the arrays
    arrays: Arrays


def lazy_labels(name: str, count: int, load: Callable[[], Integers]) -> Callable[[], Integers]:
    @cache
    def checked() -> Integers:
        values = load().ravel()
        if len(values) != count:
            raise damaged(f"the cell data {name!r} has {len(values)} values for {count} cells")
        return values

    return checked


def add_label_tags(builder: MeshBuilder, labelled: list[Labelled]) -> None:
    """One array gives numbers. Several give names `array:value`, as their numbers may clash."""
    faces = [item for item in labelled if item.block.dimension == builder.dimension - 1]
    names = list(dict.fromkeys(name for item in faces for name in item.arrays))
    names = [name for name in _PHYSICAL if name in names][:1] or names
    columns = {}
    for name in names:
        column = [(it.block, it.arrays[name]()[it.rows]) for it in faces if name in it.arrays]
        if len(np.unique(np.concatenate([values for _, values in column]))) <= MAX_LABELS:
            columns[name] = column
        else:
            builder.notes.append(f"The cell data {name!r} has too many values to be read as tags.")
    if several := len(columns) > 1:
        builder.notes.append("The faces have several integer arrays: tags are named array:value.")
    for name, column in columns.items():
        for block, values in column:
            for value, rows in groups(values):
                if value > 0 or name not in _PHYSICAL:
                    label, number = (f"{name}:{value}", None) if several else (None, value)
                    builder.tag(block.dimension, label, number, block.loops.take(rows))
