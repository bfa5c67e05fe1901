"""The final tags of a surface, with the names of its caps."""

from collections import defaultdict
from itertools import count

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.faults import counted, listed
from hho_mpi.mesh.mesh import Tag
from hho_mpi.mesh.surface.draft import Draft
from hho_mpi.mesh.tags import spell
from hho_mpi.mesh.tolerances import JOIN


def named_tags(draft: Draft) -> tuple[tuple[Tag, ...], list[str]]:
    """Those of one name and number become one, and caps take the names that are free."""
    parts = defaultdict(list)
    for tag in draft.tags:
        parts[tag.name, tag.number].append(tag.faces)
    caps = [faces for faces in parts.pop((None, None), []) if len(faces)]
    caps = _by_area(draft, caps)
    tags = [Tag(*label, np.unique(np.concatenate(faces))) for label, faces in parts.items()]
    taken = {tag.name for tag in tags}
    names = (name for number in count(1) if (name := f"cap{number}") not in taken)
    capped = [Tag(name, None, np.sort(faces)) for faces, name in zip(caps, names, strict=False)]
    notes = []
    if capped:
        labels = listed([tag.label for tag in capped], 6)
        notes.append(f"capped {counted(len(capped), 'open end')}: {labels}")
    if lost := [spell(tag) for tag in tags if not len(tag.faces)]:
        notes.append(f"no face that touches the fluid has the tag {listed(lost, 6)}")
    return tuple(tag for tag in (*tags, *capped) if len(tag.faces)), notes


def _by_area(draft: Draft, caps: list[Integers]) -> list[Integers]:
    """Those whose areas differ only by rounding go by x, then y and z, whatever the format."""
    if not caps:
        return []
    areas = np.array([draft.areas[faces].sum() for faces in caps])
    centres = np.array([draft.areas[faces] @ draft.centres(faces) for faces in caps])
    centres /= areas[:, None]
    ranks = [_ranks(values, JOIN * draft.width) for values in centres.T[::-1]]
    return [caps[index] for index in np.lexsort([*ranks, _ranks(-np.log(areas), JOIN)])]


def _ranks(values: Floats, tolerance: float) -> Integers:
    order = np.argsort(values)
    steps = np.diff(values[order], prepend=-np.inf) > tolerance
    return np.cumsum(steps)[np.argsort(order)]
