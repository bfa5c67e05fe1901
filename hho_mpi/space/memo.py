"""What is worked out from the facets of a face or a cell is kept for as long as the mesh is."""

from collections.abc import Callable, Hashable
from weakref import WeakKeyDictionary

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.facets import Facets
from hho_mpi.mesh.mesh import Mesh

Arrays = tuple[Floats, ...]

_kept: WeakKeyDictionary[Facets, dict[Hashable, tuple[Booleans, list[Floats]]]] = (
    WeakKeyDictionary()
)


def remembered(
    mesh: Mesh, key: Hashable, rows: Integers, make: Callable[[Integers], Arrays]
) -> Arrays:
    """`make(rows)`, for some faces or cells. Each row is made once under its `key`."""
    assert mesh.facets is not None
    count = max(mesh.face_count, mesh.cell_count)
    is_known, arrays = _kept.setdefault(mesh.facets, {}).setdefault(
        key, (np.zeros(count, bool), [])
    )
    if len(new := np.unique(rows[~is_known[rows]])):
        made = make(new)
        arrays[:] = arrays or [np.empty((count, *each.shape[1:]), each.dtype) for each in made]
        for every, values in zip(arrays, made, strict=True):
            every[new] = values
        is_known[new] = True
    return tuple(every[rows] for every in arrays)
