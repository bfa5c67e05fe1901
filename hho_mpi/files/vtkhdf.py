"""VTKHDF 1.0, which every version of VTK's reader accepts, with one partition."""

from collections.abc import Iterator
from io import FileIO

import h5py
import numpy as np

from hho_mpi.files.piece import Piece

COUNTED = {"Points": "Points", "Cells": "Types", "ConnectivityIds": "Connectivity"}


def write_vtkhdf(file: FileIO, pieces: Iterator[Piece]) -> None:
    with h5py.File(file, "w") as store:
        root = store.create_group("VTKHDF")
        for rank, piece in enumerate(pieces):
            if rank == 0:
                _declare(root, piece)
            for name, rows in piece.items():
                start = rows.start + (name == "Offsets")
                root[name][start : start + len(rows.values)] = rows.values


def _declare(root: h5py.Group, piece: Piece) -> None:
    root.attrs["Version"] = (1, 0)
    root.attrs["Type"] = np.bytes_("UnstructuredGrid")  # VTK wants ASCII of a fixed length
    for what, name in COUNTED.items():
        root[f"NumberOf{what}"] = np.array([piece[name].total], np.int64)
    for name, rows in piece.items():
        shape = (rows.total + (name == "Offsets"), *rows.values.shape[1:])
        root.create_dataset(name, shape, rows.values.dtype)
    root["Offsets"][0] = 0
