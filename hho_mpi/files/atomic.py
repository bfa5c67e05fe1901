"""Writing files so that a full disk or a kill never leaves half of one."""

import io
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mpi4py import MPI

from hho_mpi.errors import RunError
from hho_mpi.runtime.local_work import local_work
from partition.blocks import stream_to_root


class _PatientFile(io.FileIO):
    """Holds back write errors, because HDF5 can crash when it meets one."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        with self._held():
            while rest:
                rest = rest[super().write(rest) :]
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        with self._held():
            super().truncate(size)
        return size or 0

    @contextmanager
    def _held(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.error = self.error or error


@contextmanager
def replacing(path: Path) -> Iterator[io.FileIO]:
    """A binary file that takes the place of `path` once it is whole and on the disk."""
    temporary = path.with_name(f".{path.name}.partial")
    try:
        with explained_writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            with _PatientFile(temporary, "w+") as file:
                try:
                    yield file
                finally:
                    if file.error is not None:
                        raise file.error
                os.fsync(file.fileno())
            temporary.replace(path)
            _sync_folder(path.parent)
    finally:
        if temporary.exists():
            temporary.unlink()


def link_or_copy(path: Path, name: Path) -> None:
    """Give a file a second name. It must be replaced from then on, and never changed in place."""
    try:
        name.parent.mkdir(parents=True, exist_ok=True)
        os.link(path, name)
    except OSError:  # the file system has no hard links, or the name is taken
        with path.open("rb") as original, replacing(name) as copy:
            shutil.copyfileobj(original, copy)


@contextmanager
def explained_writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = error.strerror or error
        raise RunError(f"cannot write {path}: {cause}. Earlier files are intact.") from None


def write_on_root(comm: MPI.Comm, item: Any, write: Callable[[Iterator[Any]], None]) -> None:
    """Call `write` on rank 0 with each rank's item in turn. If it fails, all ranks raise."""
    stream = stream_to_root(comm, item)
    with local_work(comm):
        try:
            if comm.rank == 0:
                write(stream)
        finally:
            for _ in stream:
                pass


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError:
        pass  # some network file systems cannot sync a folder
    finally:
        os.close(descriptor)
