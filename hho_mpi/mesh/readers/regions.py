"""Which arrays of cell data hold tags of cells."""

import re

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.errors import InputError
from hho_mpi.mesh.raw import RawRegion
from hho_mpi.mesh.readers.blocks import groups
from hho_mpi.mesh.readers.files import FormatError
from hho_mpi.mesh.readers.labels import MAX_LABELS, PHYSICAL, UNSET, CellData, Labelled, are_whole

# These match an array's name in lower case, with one space between its words.
_BOOKKEEPING = re.compile(
    r"partition|ghost|geometrical|original|pedigree|global|\bproc(ess|essor)?s?(id)?\b"
    r"|\b(rank|mpi|cpu|owner|metis|dist|level|refinement|degree|order|skfem b)\b"
    r"|^(cell|elem|element)? ?(ids?|index|indices|number|num|types?)$"
)
_RESULT = re.compile(r"^(p|u|v|w|t|pressure|velocity|temperature)$")
_MARKER = re.compile(
    r"material|region|zone|marker|physical|subdomains|subdomain id|\b(mat|tags?|block|attribute)\b"
)
Column = tuple[Integers, Integers]  # cells, and the label of each


def label_regions(parts: list[tuple[Labelled, Integers]]) -> tuple[list[RawRegion], list[str]]:
    """From blocks with the number of each of their cells. Also gives the notes.

    As on faces, one array gives numbers, and several give names `array:value`.
    """
    found: dict[str, list[tuple[CellData, Integers, Integers]]] = {}
    for item, cells in parts:
        for array in filter(_may_mark, item.arrays):
            found.setdefault(array.name, []).append((array, item.rows, cells))
    columns, notes = {}, []
    for name, pieces in found.items():
        try:
            values = np.concatenate([array.values[rows] for array, rows, _ in pieces])
        except (FormatError, InputError):
            notes.append(f"The cell data {name!r} cannot be read, so it marks no cells.")
            continue
        if column := _column(name, np.concatenate([cells for *_, cells in pieces]), values):
            columns[name] = column
    count = max((cells.max(initial=-1) + 1 for _, cells in parts), default=0)
    names = _chosen(columns, count)
    several = len(names) > 1
    regions = [
        RawRegion(f"{name}:{value}" if several else None, None if several else value, members)
        for name in names
        for value, rows in groups(columns[name][1])
        for members in [np.unique(columns[name][0][rows])]
    ]
    return regions, notes


def _words(name: str) -> str:
    return " ".join(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)).lower()


def _is_marker(name: str) -> bool:
    return name in (*PHYSICAL, "medit:ref") or bool(_MARKER.search(_words(name)))


def _may_mark(array: CellData) -> bool:
    """Real numbers are results, unless their name says otherwise."""
    words = _words(array.name)
    if _BOOKKEEPING.search(words) or _RESULT.search(words):
        return False
    return array.integer or _is_marker(array.name)


def _column(name: str, cells: Integers, values: Floats) -> Column | None:
    """None if the values are not whole, or number the cells more than they group them."""
    marked = values > 0 if name in PHYSICAL else values != UNSET
    labels = values[marked]
    limit = MAX_LABELS if _is_marker(name) else min(MAX_LABELS, max(2, len(cells) // 2))
    if not are_whole(labels) or not 0 < len(np.unique(labels)) <= limit:
        return None
    return cells[marked], labels.astype(np.int64)


def _chosen(columns: dict[str, Column], count: int) -> list[str]:
    """Arrays that set cells apart come before uniform ones, and Gmsh's before the others."""
    telling = [
        name for name, (cells, labels) in columns.items() if np.ptp(labels) or len(cells) < count
    ]
    names = telling or list(columns)
    return [name for name in PHYSICAL if name in names][:1] or names
