"""Pictures that are yet to be drawn, and sharing that work among the ranks."""

import gc
import pickle
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from mpi4py import MPI

from hho_mpi.errors import InputError, RunError
from hho_mpi.files.atomic import replacing
from hho_mpi.files.folder import distinct_stems, file_name
from hho_mpi.runtime.local_work import local_work

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_RANKS = 4  # that draw. Each must load matplotlib, which more would hardly repay


@dataclass(frozen=True)
class Picture:
    name: str  # of its file, without the suffix
    draw: Callable[[], "Figure"]  # can be sent to another rank

    def png(self) -> bytes:
        from hho_mpi.pictures.drawing.png import png_bytes  # matplotlib is slow to import

        with _freeing_cycles():
            return png_bytes(self.draw)


def draw_pictures(pictures: list[Picture], directory: Path, comm: MPI.Comm) -> list[str]:
    """Draw rank 0's pictures, and tell all ranks of those that failed. Collective.

    Rank 0 writes them all, since the other ranks' hosts may not see the folder.
    """
    failures: list[str] = []
    drawn: dict[str, bytes] = {}
    for picture in _share(_named_safely(pictures), comm):
        with _noting_failure(picture.name, failures):
            drawn[picture.name] = picture.png()
    for share in comm.gather(drawn) or []:
        for name, png in share.items():
            with _noting_failure(name, failures):
                write_png(directory, name, png)
    return sorted(comm.allreduce(failures))


def write_png(directory: Path, name: str, png: bytes) -> None:
    with replacing(directory / file_name(f"{name}.png")) as file:
        file.write(png)


@contextmanager
def _freeing_cycles() -> Iterator[None]:
    """A figure's would keep its pixels. If they stay young, collecting them is quick."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.collect(0)
        if was_enabled:
            gc.enable()


@contextmanager
def _noting_failure(name: str, failures: list[str]) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        failures.append(failure(f"{name}.png", error))


def _named_safely(pictures: list[Picture]) -> list[Picture]:
    """Each gets a file of its own within the folder, even if an edited table named it."""
    stems = distinct_stems([re.sub(r"[/\\\0]", "_", picture.name) for picture in pictures])
    return [Picture(stem, picture.draw) for stem, picture in zip(stems, pictures, strict=True)]


def _share(pictures: list[Picture], comm: MPI.Comm) -> list[Picture]:
    """This rank's. If they cannot be sent, as for want of memory, rank 0 keeps them all."""
    count = min(comm.size, MOST_RANKS)
    others = [pictures[rank::count] if 0 < rank < count else [] for rank in range(comm.size)]
    try:
        with local_work(comm):
            parcels = list(map(pickle.dumps, others))
        parcel = comm.scatter(parcels)
        with local_work(comm):
            return pictures[::count] + pickle.loads(parcel)
    except Exception:
        return pictures


def failure(what: str, error: Exception) -> str:
    cause = str(error) if isinstance(error, InputError | RunError) else repr(error)
    return f"{what} could not be drawn: {cause}"
