"""The results folder: one run at a time, and old results stay until new ones are whole."""

import errno
import fcntl
import os
import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import IO

from mpi4py import MPI

from hho_mpi.case.sections import disk_name
from hho_mpi.errors import InputError, RunError
from hho_mpi.results.tables import read_json
from hho_mpi.runtime.local_work import local_work

SUMMARY, HISTORY, STATE, PLOTS = "summary.json", "history.csv", "state.h5", "plots"
SURFACE, BOUNDARIES = "boundaries.vtu", "boundaries"
SERIES, FRAMES, FRAME_INDEX, FRAME_NAMES = "series.csv", "frames", "frames.pvd", "frame_*.vtu"
EARLIER_STATE = "state.previous.h5"
LOCK_PATIENCE = 1.0  # seconds for the ranks of a killed run to go


@contextmanager
def claimed(directory: Path, comm: MPI.Comm) -> Iterator[None]:
    """Create and lock the folder. The system drops the lock when the process dies."""
    with ExitStack() as stack:
        with local_work(comm):
            if comm.rank == 0:
                _lock(stack.enter_context(_open_lock(directory)), directory)
        yield


@contextmanager
def staged(directory: Path, comm: MPI.Comm) -> Iterator[Path]:
    """A scratch folder whose files replace the earlier run's once all are written."""
    staging = directory / ".staging"
    with local_work(comm):
        if comm.rank == 0:
            shutil.rmtree(staging, ignore_errors=True)
    try:
        yield staging
        with local_work(comm):
            if comm.rank == 0:
                _publish(staging, directory)
    finally:
        if comm.rank == 0:
            shutil.rmtree(staging, ignore_errors=True)


def file_name(text: str) -> str:
    """The name whose bytes on disk are the text's UTF-8, even if the locale cannot spell it."""
    return os.fsdecode(text.encode())


def distinct_stems(names: Sequence[str]) -> list[str]:
    """The names, but one that some disks would take for an earlier one gains ~2, ~3 and so on."""
    reserved, used, stems = set(map(disk_name, names)), set(), []
    for name in names:
        stem = name
        if disk_name(name) in used:
            numbered = (f"{name}~{number}" for number in count(2))
            stem = next(each for each in numbered if disk_name(each) not in reserved)
        reserved.add(disk_name(stem))
        used.add(disk_name(stem))
        stems.append(stem)
    return stems


def files_in(directory: Path) -> list[str]:
    return sorted(p.relative_to(directory).as_posix() for p in directory.rglob("*") if p.is_file())


def recorded_files(directory: Path) -> list[str]:
    """Those that an unsteady run writes as it goes."""
    patterns = SERIES, f"{FRAMES}/{FRAME_INDEX}", f"{FRAMES}/{FRAME_NAMES}"
    return [p.relative_to(directory).as_posix() for each in patterns for p in directory.glob(each)]


def listed_files(directory: Path) -> list[str]:
    """What the folder's summary says that its run wrote. A stopped run lists nothing."""
    try:
        return [str(name) for name in read_json(directory / SUMMARY).get("files", [])]
    except (InputError, TypeError):
        return []


def _publish(staging: Path, directory: Path) -> None:
    """The summary moves last. Then what only the earlier run wrote goes, so that none is stale.

    On a disk that ignores letter case, an earlier name may by then lead to a new file.
    """
    recorded = recorded_files(directory)
    stale = {STATE, *recorded, *listed_files(directory)} - set(listed_files(staging))
    patterns = ("fields.*", STATE, SURFACE, f"{BOUNDARIES}/*.csv", "probes/*.csv", f"{PLOTS}/*.png")
    ours = [path for pattern in (*patterns, *recorded) for path in directory.glob(pattern)]
    try:
        names = sorted(files_in(staging), key=lambda name: name == SUMMARY)
        for name in names:
            (directory / name).parent.mkdir(exist_ok=True)
            (staging / name).replace(directory / name)
        namesakes = {disk_name(name): directory / name for name in names}
        for path in ours:
            name = path.relative_to(directory).as_posix()
            namesake = namesakes.get(disk_name(name))
            if name in stale and not (namesake and namesake.samefile(path)):
                path.unlink()
    except OSError as error:
        raise RunError(f"cannot move the results into {directory}: {error}") from None


def _open_lock(directory: Path) -> IO[str]:
    try:
        directory.mkdir(parents=True, exist_ok=True)
        trial = directory / f".trial.{os.getpid()}"
        try:
            trial.write_text("can this folder be written?")
        finally:
            with suppress(OSError):
                trial.unlink()
        return (directory / ".lock").open("a")
    except OSError as error:
        raise InputError(
            f"{directory}: cannot write to the results folder ({error.strerror}). "
            "Choose another with --output."
        ) from None


def _lock(file: IO[str], directory: Path) -> None:
    deadline = time.monotonic() + LOCK_PATIENCE
    while time.monotonic() < deadline:
        try:
            return fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno not in (errno.EWOULDBLOCK, errno.EACCES):
                return None  # this file system has no locks
        time.sleep(0.05)
    raise InputError(
        f"{directory}: another run is writing to this folder. Wait for it, or choose another "
        "folder with --output."
    )
