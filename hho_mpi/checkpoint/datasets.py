"""The datasets of state.h5: arrays with checksums, some of which hold JSON."""

import json
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from hho_mpi.files.tables import to_json

CHUNK_ENTRIES = 2**15

Datasets = dict[str, NDArray[Any]]  # by their paths in a group


def append(file: h5py.File, name: str, rows: NDArray[Any]) -> None:
    """Every dataset has checksums."""
    if name not in file:
        shape = rows.shape[1:]
        chunk = (int(np.clip(CHUNK_ENTRIES // np.prod(shape), 1, max(len(rows), 64))), *shape)
        file.create_dataset(
            name, (0, *shape), rows.dtype, chunks=chunk, maxshape=(None, *shape), fletcher32=True
        )
    dataset = file[name]
    dataset.resize(len(dataset) + len(rows), axis=0)
    dataset[len(dataset) - len(rows) :] = rows


def within(group: str, datasets: Datasets) -> Datasets:
    return {f"{group}/{name}": rows for name, rows in datasets.items()}


def encoded(document: Any) -> NDArray[np.uint8]:
    return np.frombuffer(to_json(document).encode(), np.uint8)


def decoded(dataset: h5py.Dataset) -> Any:
    return json.loads(dataset[:].tobytes())
