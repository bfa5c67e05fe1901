"""Writing the fields of all ranks to one file."""

from collections.abc import Iterator
from pathlib import Path

from mpi4py import MPI

from hho_mpi.arrays import Floats
from hho_mpi.distributed.solution import Solution
from hho_mpi.files.atomic import link_or_copy, replacing, write_on_root
from hho_mpi.files.piece import Piece, build_piece
from hho_mpi.files.vtu import write_vtu
from hho_mpi.runtime.interruption import stop_request
from hho_mpi.runtime.local_work import local_work

# By format, the name that every ParaView opens. Version 5.11 knows VTKHDF only as .hdf.
PARAVIEW_NAMES = {"vtkhdf": "fields.hdf", "vtu": "fields.vtu"}


def write_fields(
    solution: Solution, directory: Path, format: str, on_cells: dict[str, Floats] | None = None
) -> None:
    """Write fields.vtkhdf or fields.vtu, with any further arrays (cell,). Collective."""
    path, comm = directory / f"fields.{format}", solution.domain.comm
    with stop_request.heeded_at_once():
        piece = build_piece(solution, on_cells=on_cells)
    write_grid(piece, path, format, comm)
    with local_work(comm):
        if comm.rank == 0 and path.name != PARAVIEW_NAMES[format]:
            link_or_copy(path, directory / PARAVIEW_NAMES[format])


def write_grid(
    piece: Piece, path: Path, format: str, comm: MPI.Comm, time: float | None = None
) -> None:
    """One rank's piece at a time. A frame is a .vtu file that states its `time`. Collective."""

    def write(pieces: Iterator[Piece]) -> None:
        with replacing(path) as file:
            if format == "vtkhdf":
                from hho_mpi.files.vtkhdf import write_vtkhdf  # h5py is slow to import

                write_vtkhdf(file, pieces)
            else:
                write_vtu(file, pieces, time)

    write_on_root(comm, piece, write)
