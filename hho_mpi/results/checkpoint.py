"""state.h5: a solution by mesh entity, with its mesh and case. docs/results.md has the format."""

import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from mpi4py import MPI

from hho_mpi import __version__
from hho_mpi.arrays import Floats, Integers
from hho_mpi.case.model import Case
from hho_mpi.errors import InputError
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.results.files import replacing, write_on_root
from hho_mpi.solver.domain import Domain, WholeMesh, distribute
from hho_mpi.solver.local_work import local_work
from hho_mpi.solver.overview import Fingerprint
from hho_mpi.solver.route import Leg, Stage
from hho_mpi.solver.snapshot import Snapshot
from hho_mpi.solver.solution import Solution
from hho_mpi.space.basis import mode_count
from hho_mpi.space.space import State
from partition.blocks import from_root, to_block

FILE_NAME = "state.h5"
FORMAT, FORMAT_VERSION = "hho_mpi state", 1


@dataclass(frozen=True)
class Checkpoint:
    snapshot: Snapshot
    case_mesh: Fingerprint  # the state itself may be on a coarser grid


def write_checkpoint(path: Path, snapshot: Snapshot, case: Case, case_mesh: Fingerprint) -> None:
    """Collective. Rank 0 receives and writes one block of entities at a time."""
    domain, state = snapshot.solution.domain, snapshot.solution.state
    comm, owned, overview = domain.comm, domain.halo.owned, domain.overview
    cells = to_block(comm, domain.cell_ids, state.cells, overview.cells)
    faces = to_block(comm, domain.halo.ids[owned], state.faces[owned], overview.faces)
    documents = {
        "case": case.resolved,
        "case_mesh": asdict(case_mesh),
        "continuation": {
            "leg": snapshot.leg and asdict(snapshot.leg),
            "position": snapshot.position,
            "history": snapshot.history,
        },
    }

    def write(blocks: Iterator[dict[str, Floats]]) -> None:
        assert domain.whole is not None
        with replacing(path) as raw, h5py.File(raw, "w", libver="v108") as file:
            file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, writer=__version__)
            file.attrs["degree"] = snapshot.solution.space.degree
            for name, document in documents.items():
                _store(file, name, np.frombuffer(json.dumps(document).encode(), np.uint8))
            _store_mesh(file, domain.whole.mesh)
            for block in blocks:
                for name, rows in block.items():
                    _store(file, name, rows)

    block = {"pressure": cells[:, 0], "cell_velocity": cells[:, 1:], "face_velocity": faces}
    write_on_root(comm, block, write)


def read_checkpoint(path: Path, comm: MPI.Comm, domain: Domain | None = None) -> Checkpoint:
    """Collective. The solution is put on `domain` if that is the stored mesh."""
    with ExitStack() as stack:
        file = whole = header = None
        with local_work(comm):
            if comm.rank == 0:
                with _explained(path):
                    file = stack.enter_context(h5py.File(path, "r", locking=False))
                    header, mesh = _read_header(file, path), _read_mesh(file)
                    _verify(file, mesh, header[0])
                    if domain is None or not _is_same(mesh, domain):
                        whole = WholeMesh(mesh, np.full(mesh.face_count, -1))
        (degree, case_mesh, leg, position, history), same = comm.bcast((header, whole is None))
        home = domain if same and domain is not None else distribute(whole, comm)

        def rows(name: str, ids: Integers, total: int) -> Floats:
            return from_root(comm, lambda part: file[name][part], ids, total)  # type: ignore[index]

        pressure = rows("pressure", home.cell_ids, home.overview.cells)
        velocity = rows("cell_velocity", home.cell_ids, home.overview.cells)
        faces = rows("face_velocity", home.halo.ids, home.overview.faces)
    state = State(np.concatenate([pressure[:, None], velocity], axis=1), faces)
    solution = Solution(home, home.space(degree), state)
    return Checkpoint(Snapshot(solution, leg, position, history), case_mesh)


def _store(file: h5py.File, name: str, rows: Floats) -> None:
    """Append to a dataset with checksums."""
    if name not in file:
        shape = rows.shape[1:]
        chunk = (int(np.clip(2**15 // np.prod(shape), 1, max(len(rows), 64))), *shape)
        file.create_dataset(
            name, (0, *shape), rows.dtype, chunks=chunk, maxshape=(None, *shape), fletcher32=True
        )
    dataset = file[name]
    dataset.resize(len(dataset) + len(rows), axis=0)
    dataset[len(dataset) - len(rows) :] = rows


def _store_mesh(file: h5py.File, mesh: Mesh) -> None:
    _store(file, "mesh/points", mesh.points)
    _store(file, "mesh/signs", mesh.signs.astype(np.int8))
    for name, table in (("face_vertices", mesh.face_vertices), ("cell_faces", mesh.cell_faces)):
        _store(file, f"mesh/{name}/offsets", table.offsets)
        _store(file, f"mesh/{name}/values", table.values)


def _read_mesh(file: h5py.File) -> Mesh:
    face_vertices, cell_faces = (
        Ragged(file[f"mesh/{name}/offsets"][:], file[f"mesh/{name}/values"][:])
        for name in ("face_vertices", "cell_faces")
    )
    return Mesh(
        file["mesh/points"][:], face_vertices, cell_faces, file["mesh/signs"][:].astype(int)
    )


def _read_header(file: h5py.File, path: Path) -> tuple[Any, ...]:
    if file.attrs.get("format") != FORMAT:
        raise InputError(f"{path}: this HDF5 file is not a checkpoint of hho_mpi.")
    if file.attrs["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path}: the checkpoint has format version {file.attrs['format_version']}, newer than "
            f"the version {FORMAT_VERSION} that hho_mpi {__version__} reads. Upgrade hho_mpi."
        )
    mesh, progress = (json.loads(file[name][:].tobytes()) for name in ("case_mesh", "continuation"))
    leg = progress["leg"]
    leg = leg and Leg(**{**leg, "stage": Stage(**leg["stage"])})
    degree = int(file.attrs["degree"])
    return degree, Fingerprint(**mesh), leg, progress["position"], progress["history"]


def _verify(file: h5py.File, mesh: Mesh, degree: int) -> None:
    """Read every chunk now, while a failure can still be reported to all ranks."""
    cell, face = (mode_count(degree, mesh.dimension - less) for less in (0, 1))
    for name, shape in (
        ("pressure", (mesh.cell_count, cell)),
        ("cell_velocity", (mesh.cell_count, mesh.dimension, cell)),
        ("face_velocity", (mesh.face_count, mesh.dimension, face)),
    ):
        if file[name].shape != shape:
            raise ValueError(f"{name} does not fit the stored mesh and degree")
        for start in range(0, shape[0], 4096):
            if not np.isfinite(file[name][start : start + 4096]).all():
                raise ValueError(f"{name} holds a NaN")


def _is_same(stored: Mesh, domain: Domain) -> bool:
    """Entity for entity, with points equal to round-off."""
    assert domain.whole is not None
    mesh = domain.whole.mesh
    tables = [(m.face_vertices.values, m.cell_faces.values, m.signs) for m in (stored, mesh)]
    return (
        all(map(np.array_equal, *tables))
        and stored.points.shape == mesh.points.shape
        and abs(stored.points - mesh.points).max() <= 1e-12 * abs(mesh.points).max()
    )


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    if not path.is_file():
        raise InputError(f"{path}: there is no checkpoint here.")
    try:
        yield
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"{path}: the checkpoint is truncated or damaged ({error}). It is left as it is; "
            "restore a copy, or move it away to start afresh."
        ) from None
