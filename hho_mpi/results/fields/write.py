"""Writing the fields of all ranks to one file."""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from hho_mpi.distributed.solution import Solution
from hho_mpi.results.fields.piece import Piece, build_piece
from hho_mpi.results.files import replacing, write_on_root
from hho_mpi.runtime.local_work import local_work

# By format, the name that every ParaView opens. Version 5.11 knows VTKHDF only as .hdf.
PARAVIEW_NAMES = {"vtkhdf": "fields.hdf", "vtu": "fields.vtu"}


def write_fields(solution: Solution, directory: Path, format: str) -> None:
    """Write fields.vtkhdf or fields.vtu. Collective."""
    path, comm = directory / f"fields.{format}", solution.domain.comm
    write_grid(solution, path, format)
    with local_work(comm):
        if comm.rank == 0 and path.name != PARAVIEW_NAMES[format]:
            _give_second_name(path, directory / PARAVIEW_NAMES[format])


def write_grid(solution: Solution, path: Path, format: str) -> None:
    """One rank's piece at a time. Collective."""

    def write(pieces: Iterator[Piece]) -> None:
        if format == "vtkhdf":
            from hho_mpi.results.fields.vtkhdf import write_vtkhdf as writer
        else:
            from hho_mpi.results.fields.vtu import write_vtu as writer
        with replacing(path) as file:
            writer(file, pieces)

    write_on_root(solution.domain.comm, build_piece(solution), write)


def _give_second_name(path: Path, name: Path) -> None:
    try:
        os.link(path, name)
    except OSError:  # the file system has no hard links, or the name is taken
        with path.open("rb") as original, replacing(name) as copy:
            shutil.copyfileobj(original, copy)
