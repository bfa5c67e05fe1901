"""The layout of state.h5, which docs/checkpoint.md describes. Every format must stay readable."""

from collections.abc import Iterator
from contextlib import contextmanager
from io import FileIO
from itertools import product
from pathlib import Path

import h5py
import numpy as np

from hho_mpi.arrays import Integers
from hho_mpi.checkpoint.datasets import Datasets, append, within
from hho_mpi.checkpoint.header_format import Header, read_header
from hho_mpi.checkpoint.mesh_format import mesh_datasets, read_mesh, store_mesh
from hho_mpi.checkpoint.unknown_parts import refuse_essential, unknown_notes, unknown_parts
from hho_mpi.distributed.domain import WholeMesh
from hho_mpi.errors import InputError
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.runtime.version import __version__
from hho_mpi.space.layout import Layout

FORMAT, FORMAT_VERSION = "hho_mpi state", 3
FLUID, SOLIDS, BOUNDARIES = "mesh", "solids/mesh", "mesh/face_boundaries"
ROWS_AT_ONCE = 4096


def store(raw: FileIO, header: Header, whole: WholeMesh, blocks: Iterator[Datasets]) -> None:
    """Each of the `blocks` holds the next rows of each dataset of coefficients."""
    with h5py.File(raw, "w", libver="v108") as file:
        file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, writer=__version__)
        file.attrs.update(header.attributes())
        for name, rows in header.datasets().items():
            append(file, name, rows)
        store_mesh(file, FLUID, whole.mesh)
        append(file, BOUNDARIES, whole.face_boundaries.astype(np.int32))
        if whole.solids is not None:
            store_mesh(file, SOLIDS, whole.solids)
        for block in blocks:
            for name, rows in block.items():
                append(file, name, rows)


@contextmanager
def opened(path: Path) -> Iterator[tuple[Header, WholeMesh, h5py.File]]:
    """The file, once every part of it has been read and found sound. The mesh's notes tell of the
    parts that are unknown."""
    with _explained(path):
        file = h5py.File(path, "r", locking=False)
    with file:
        with _explained(path):
            _check_format(file, path)
            header, mesh = read_header(file), read_mesh(file[FLUID])
            solids = read_mesh(file[SOLIDS]) if SOLIDS in file else None
            shapes = _coefficient_shapes(mesh, header)
            known = [*header.datasets(), *shapes, *within(FLUID, mesh_datasets(mesh)), BOUNDARIES]
            known += within(SOLIDS, mesh_datasets(solids)) if solids else ()
            unknown = unknown_parts(file, known)
            refuse_essential(file, path, unknown)
            _verify_facets(mesh, header)
            _verify_coefficients(file, shapes)
            face_boundaries = _read_face_boundaries(file, mesh, header)
        noted = mesh.noting(*unknown_notes(path, unknown))
        yield header, WholeMesh(noted, face_boundaries, solids), file


def _read_face_boundaries(file: h5py.File, mesh: Mesh, header: Header) -> Integers:
    """Format 1 does not say which boundary a face belongs to."""
    if BOUNDARIES not in file:
        return np.full(mesh.face_count, -1)
    indices = file[BOUNDARIES][:].astype(int)
    if indices.shape != (mesh.face_count,) or indices.max() >= len(header.case["boundary"]):
        raise ValueError("the boundaries do not fit the stored mesh and case")
    return indices


def _check_format(file: h5py.File, path: Path) -> None:
    if file.attrs.get("format") != FORMAT:
        raise InputError(f"{path}: this HDF5 file is not a checkpoint of hho_mpi.")
    if file.attrs["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path}: the checkpoint has format version {file.attrs['format_version']}, newer than "
            f"the version {FORMAT_VERSION} that hho_mpi {__version__} reads. Upgrade hho_mpi."
        )


def _coefficient_shapes(mesh: Mesh, header: Header) -> dict[str, tuple[int, ...]]:
    """By the path of each dataset, of every state."""
    empty = Layout(mesh.dimension, header.degrees, header.scalars).zeros(0, 0)
    shapes = {
        name: (count, *values.shape[1:])
        for count, fields in (
            (mesh.cell_count, empty.cell_fields()),
            (mesh.face_count, empty.face_fields()),
        )
        for name, values in fields.items()
    }
    return {
        f"{group}/{name}".lstrip("/"): shape
        for group, (name, shape) in product(header.groups, shapes.items())
    }


def _verify_facets(mesh: Mesh, header: Header) -> None:
    if mesh.facets is None and "geometry" in header.case["mesh"]:
        raise ValueError("the facets of its cut mesh are missing")
    if mesh.facets is not None and mesh.curvature is not None:
        raise ValueError("its mesh has both facets and curved faces")


def _verify_coefficients(file: h5py.File, shapes: dict[str, tuple[int, ...]]) -> None:
    """Read every chunk now, while a failure can still be reported to all ranks."""
    for name, shape in shapes.items():
        if file[name].shape != shape:
            raise ValueError(f"{name} does not fit the stored mesh and degree")
        for start in range(0, shape[0], ROWS_AT_ONCE):
            if not np.isfinite(file[name][start : start + ROWS_AT_ONCE]).all():
                raise ValueError(f"{name} holds a NaN")


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        if not path.is_file():
            raise InputError(f"{path}: there is no checkpoint here.")
        yield
    except PermissionError:
        raise InputError(f"{path}: you may not read this checkpoint.") from None
    except (OSError, LookupError, ValueError, TypeError, AttributeError, RuntimeError) as error:
        raise InputError(
            f"{path}: the checkpoint is truncated or damaged ({error}). It is left as it is; "
            "restore a copy, or move it away to start afresh."
        ) from None
