"""The layout of state.h5, which docs/results.md describes. Format 1 must always stay readable."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from io import FileIO
from itertools import product
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.checkpoint.progress_format import Clock
from hho_mpi.distributed.domain import WholeMesh
from hho_mpi.distributed.statistics import Fingerprint
from hho_mpi.errors import InputError
from hho_mpi.files.tables import to_json
from hho_mpi.mesh.cell_tags import CellTags, Label
from hho_mpi.mesh.curvature import Curvature
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.runtime.version import __version__
from hho_mpi.scheme.upwinding import RHO
from hho_mpi.solver.pseudo_time import PseudoTime
from hho_mpi.solver.route import Attempt, Stage
from hho_mpi.space.degrees import Degrees
from hho_mpi.space.layout import Layout, Scalar

FORMAT, FORMAT_VERSION = "hho_mpi state", 2
CHUNK_ENTRIES = 2**15
ROWS_AT_ONCE = 4096


@dataclass(frozen=True)
class Header:
    """All but the mesh and the coefficients."""

    degrees: Degrees
    density: float  # of the stored pressure
    case: dict[str, Any]
    case_mesh: Fingerprint  # the state itself may be on a coarser grid
    attempt: Attempt | None
    position: int
    history: list[dict[str, Any]]
    clock: Clock | None = None  # of an unsteady run
    scalars: tuple[Scalar, ...] = ()

    @property
    def groups(self) -> list[str]:
        """Those that hold a state."""
        return ["", *(self.clock.groups if self.clock else ())]


def store(
    raw: FileIO, header: Header, whole: WholeMesh, blocks: Iterator[dict[str, Floats]]
) -> None:
    """Each of the `blocks` holds the next rows of each dataset of coefficients."""
    attempt = header.attempt and asdict(header.attempt)
    documents = {
        "case": header.case,
        "case_mesh": asdict(header.case_mesh),
        "continuation": {"leg": attempt, "position": header.position, "history": header.history},
        **({"time": asdict(header.clock)} if header.clock else {}),
        **({"scalars": list(map(asdict, header.scalars))} if header.scalars else {}),
    }
    with h5py.File(raw, "w", libver="v108") as file:
        file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, writer=__version__)
        degrees = header.degrees
        file.attrs.update(degree=degrees.face, cell_degree=degrees.cell, method=degrees.method)
        file.attrs.update(density=header.density)
        for name, document in documents.items():
            _append(file, name, np.frombuffer(to_json(document).encode(), np.uint8))
        _store_mesh(file, whole.mesh)
        _append(file, "mesh/face_boundaries", whole.face_boundaries.astype(np.int32))
        for block in blocks:
            for name, rows in block.items():
                _append(file, name, rows)


@contextmanager
def opened(path: Path) -> Iterator[tuple[Header, WholeMesh, h5py.File]]:
    """The file, once every part of it has been read and found sound."""
    with _explained(path):
        file = h5py.File(path, "r", locking=False)
    with file:
        with _explained(path):
            _check_format(file, path)
            header, mesh = _read_header(file), _read_mesh(file)
            _verify(file, mesh, header)
            whole = WholeMesh(mesh, _read_face_boundaries(file, mesh, header))
        yield header, whole, file


def _append(file: h5py.File, name: str, rows: Floats) -> None:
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


def _store_mesh(file: h5py.File, mesh: Mesh) -> None:
    _append(file, "mesh/points", mesh.points)
    _append(file, "mesh/signs", mesh.signs.astype(np.int8))
    for name, table in (("face_vertices", mesh.face_vertices), ("cell_faces", mesh.cell_faces)):
        _append(file, f"mesh/{name}/offsets", table.offsets.astype(np.int64))
        _append(file, f"mesh/{name}/values", table.values.astype(np.int64))
    if len(mesh.twins):
        _append(file, "mesh/twins", mesh.twins.astype(np.int64))
    for name, tags in (("cell_tags", mesh.cell_tags), ("regions", mesh.regions)):
        if tags is not None:
            labels = to_json([asdict(label) for label in tags.labels])
            _append(file, f"mesh/{name}/labels", np.frombuffer(labels.encode(), np.uint8))
            _append(file, f"mesh/{name}/offsets", tags.of_cells.offsets.astype(np.int64))
            _append(file, f"mesh/{name}/values", tags.of_cells.values.astype(np.int64))
    if (curvature := mesh.curvature) is not None:
        _append(file, "mesh/curved/offsets", curvature.offsets.astype(np.int64))
        _append(file, "mesh/curved/shifts", curvature.shifts)
        file["mesh/curved"].attrs.update(order=curvature.order, deep=int(curvature.deep))


def _read_curvature(file: h5py.File, mesh: Mesh) -> Curvature | None:
    if "mesh/curved" not in file:
        return None
    group = file["mesh/curved"]
    order, offsets, shifts = int(group.attrs["order"]), group["offsets"][:], group["shifts"][:]
    shape = (offsets[-1], (order + 1) ** (mesh.dimension - 1), mesh.dimension)
    if (
        len(offsets) != mesh.face_count + 1
        or shifts.shape != shape
        or not np.isfinite(shifts).all()
    ):
        raise ValueError("the curved faces do not fit the stored mesh")
    return Curvature(order, offsets, shifts, bool(group.attrs["deep"]))


def _read_cell_tags(file: h5py.File, name: str, mesh: Mesh) -> CellTags | None:
    if name not in file:
        return None
    group = file[name]
    labels = [Label(**label) for label in json.loads(group["labels"][:].tobytes())]
    table = Ragged(group["offsets"][:], group["values"][:])
    if (
        len(table) != mesh.cell_count
        or table.sizes.sum() != len(table.values)
        or not np.isin(table.values, np.arange(len(labels))).all()
    ):
        raise ValueError(f"{name} does not fit the stored mesh")
    return CellTags(tuple(labels), table)


def _read_mesh(file: h5py.File) -> Mesh:
    face_vertices, cell_faces = (
        Ragged(file[f"mesh/{name}/offsets"][:], file[f"mesh/{name}/values"][:])
        for name in ("face_vertices", "cell_faces")
    )
    signs = file["mesh/signs"][:].astype(int)
    mesh = Mesh(file["mesh/points"][:], face_vertices, cell_faces, signs)
    twins = file["mesh/twins"][:] if "mesh/twins" in file else mesh.twins
    if twins.shape[1:] != (2,) or not np.isin(twins, mesh.boundary_faces).all():
        raise ValueError("the periodic faces do not fit the stored mesh")
    return replace(
        mesh,
        curvature=_read_curvature(file, mesh),
        twins=twins,
        cell_tags=_read_cell_tags(file, "mesh/cell_tags", mesh),
        regions=_read_cell_tags(file, "mesh/regions", mesh),
    )


def _read_face_boundaries(file: h5py.File, mesh: Mesh, header: Header) -> Integers:
    """Format 1 does not say which boundary a face belongs to."""
    if "mesh/face_boundaries" not in file:
        return np.full(mesh.face_count, -1)
    indices = file["mesh/face_boundaries"][:].astype(int)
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


def _read_header(file: h5py.File) -> Header:
    case, mesh, progress = (
        json.loads(file[name][:].tobytes()) for name in ("case", "case_mesh", "continuation")
    )
    scalars = json.loads(file["scalars"][:].tobytes()) if "scalars" in file else []
    position = progress.get("position", 0)
    attempt = _known_attempt(progress.get("leg")) if type(position) is int else None
    return Header(
        degrees=_read_degrees(file),
        density=_read_density(file),
        case=case,
        case_mesh=Fingerprint(mesh["cells"], mesh["faces"], mesh["lengths"]),
        attempt=attempt,
        position=position if attempt else 0,
        history=progress["history"],
        clock=Clock.read(json.loads(file["time"][:].tobytes())) if "time" in file else None,
        scalars=tuple(Scalar(**each) for each in scalars),
    )


def _read_degrees(file: h5py.File) -> Degrees:
    """Format 1 knew the paper's method alone."""
    cell = "degree" if file.attrs["format_version"] == 1 else "cell_degree"
    degrees = Degrees(int(file.attrs["degree"]), int(file.attrs[cell]))
    if not 0 <= degrees.face <= degrees.cell:
        raise ValueError("its degrees are impossible")
    return degrees


def _read_density(file: h5py.File) -> float:
    density = float(file.attrs.get("density", 1.0))
    if not 0 < density < np.inf:
        raise ValueError("its density is impossible")
    return density


def _known_attempt(stored: Any) -> Attempt | None:
    """Another version may have another route. Its state then serves as a first guess."""
    try:
        attempt = Attempt(**{**stored, "stage": Stage(**stored["stage"])})
        # JSON holds an infinity as null.
        progress = {key: np.inf if at is None else at for key, at in attempt.progress.items()}
        attempt = replace(attempt, progress=progress)
        return attempt if _is_sound(attempt) else None
    except (TypeError, KeyError, AttributeError):
        return None


def _is_sound(attempt: Attempt) -> bool:
    """Whether the solver could have written it. A value of the wrong kind may raise TypeError."""
    stage, fresh = attempt.stage, PseudoTime(1.0, 0).progress
    return (
        0 < attempt.first_step < np.inf
        and isinstance(attempt.from_rest, bool)
        and all(
            type(value) in (int, type(fresh.get(key))) and key in fresh and value >= 0
            for key, value in attempt.progress.items()
        )
        and 0 < stage.viscosity_factor < np.inf
        and type(stage.halvings) is int
        and stage.stabilisation in RHO
        and stage.dirichlet in ("strong", "weak")
    )


def _verify(file: h5py.File, mesh: Mesh, header: Header) -> None:
    """Read every chunk now, while a failure can still be reported to all ranks."""
    empty = Layout(mesh.dimension, header.degrees, header.scalars).zeros(0, 0)
    shapes = {
        name: (count, *values.shape[1:])
        for count, fields in (
            (mesh.cell_count, empty.cell_fields()),
            (mesh.face_count, empty.face_fields()),
        )
        for name, values in fields.items()
    }
    for group, (dataset, shape) in product(header.groups, shapes.items()):
        name = f"{group}/{dataset}".lstrip("/")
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
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"{path}: the checkpoint is truncated or damaged ({error}). It is left as it is; "
            "restore a copy, or move it away to start afresh."
        ) from None
