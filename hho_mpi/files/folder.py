"""The results folder, and which of its files are a run's.

A run writes its state, its series and its frames as it goes. Its report is all that it writes at
its end: the summary, the tables, the fields and the pictures. No other file is ever touched.
"""

import errno
import fcntl
import os
import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from itertools import count
from pathlib import Path
from typing import IO, Any

from mpi4py import MPI

from hho_mpi.case.sections import disk_name
from hho_mpi.errors import InputError, RunError
from hho_mpi.files.tables import read_json, write_json
from hho_mpi.runtime.local_work import local_work

SUMMARY, HISTORY, STATE, PLOTS = "summary.json", "history.csv", "state.h5", "plots"
SURFACE, BOUNDARIES = "boundaries.vtu", "boundaries"
SERIES, FRAMES, FRAME_INDEX, FRAME_NAMES = "series.csv", "frames", "frames.pvd", "frame_*.vtu"
REPORT_PATTERNS = ("fields.*", SURFACE, f"{BOUNDARIES}/*.csv", "probes/*.csv", f"{PLOTS}/*.png")
OUTDATED = ".outdated"  # is there while the report is of an earlier run than the state
UNLISTED = ".unlisted"  # names the files of the report that its summary does not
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
def scratch(directory: Path, name: str = ".staging") -> Iterator[Path]:
    """A place for files that are not yet to be seen."""
    shutil.rmtree(directory / name, ignore_errors=True)
    try:
        yield directory / name
    finally:
        shutil.rmtree(directory / name, ignore_errors=True)


@contextmanager
def staged(directory: Path, comm: MPI.Comm, name: str = ".staging") -> Iterator[Path]:
    """The same for all ranks, of which rank 0 alone writes there."""
    with scratch(directory, name) if comm.rank == 0 else nullcontext():
        yield directory / name


def publish(staging: Path, directory: Path) -> list[str]:
    """Move files into the report, and return their names. They are noted first, so that they are
    known as this run's even if no summary comes to list them."""
    names = sorted(p.relative_to(staging).as_posix() for p in staging.rglob("*") if p.is_file())
    _note_unlisted(directory, names)
    with _explained(directory):
        for name in names:
            (directory / name).parent.mkdir(exist_ok=True)
            (staging / name).replace(directory / name)
    return names


def write_summary(directory: Path, summary: dict[str, Any]) -> None:
    write_json(directory / SUMMARY, summary)
    _note_unlisted(directory, [])


def clear_report(directory: Path) -> None:
    """The summary goes last, since it tells which the other files are."""
    remove(directory, [*report_files(directory), UNLISTED, OUTDATED])


def remove(directory: Path, names: list[str]) -> None:
    """And the subfolders that this leaves empty."""
    with _explained(directory):
        for name in names:
            (directory / name).unlink(missing_ok=True)
    for subfolder in {(directory / name).parent for name in names} - {directory}:
        with suppress(OSError):
            subfolder.rmdir()


def mark_outdated(directory: Path) -> None:
    (directory / OUTDATED).touch()


def is_outdated(directory: Path) -> bool:
    return (directory / OUTDATED).exists()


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


def state_files(directory: Path) -> list[str]:
    return _matching(directory, [STATE])


def recorded_files(directory: Path) -> list[str]:
    """Those that an unsteady run writes as it goes."""
    return _matching(directory, [SERIES, f"{FRAMES}/{FRAME_INDEX}", f"{FRAMES}/{FRAME_NAMES}"])


def report_files(directory: Path) -> list[str]:
    """With the summary last. A name counts only if a run could have written it."""
    ours = {*listed_files(directory), *_unlisted(directory)}
    names = [name for name in _matching(directory, REPORT_PATTERNS) if name in ours]
    return names + _matching(directory, [HISTORY, SUMMARY])


def summary_in(directory: Path) -> dict[str, Any]:
    """Empty if there is none to read."""
    try:
        return read_json(directory / SUMMARY)
    except InputError:
        return {}


def listed_files(directory: Path) -> list[str]:
    """What the folder's summary says that its run wrote. A stopped run lists nothing."""
    return _names_in(directory / SUMMARY)


def _unlisted(directory: Path) -> list[str]:
    return _names_in(directory / UNLISTED)


def _names_in(path: Path) -> list[str]:
    try:
        return [str(name) for name in read_json(path).get("files", [])]
    except (InputError, TypeError):
        return []


def _note_unlisted(directory: Path, new: list[str]) -> None:
    if names := {*_unlisted(directory), *new} - {*listed_files(directory), HISTORY}:
        write_json(directory / UNLISTED, {"files": sorted(names)})
    else:
        remove(directory, [UNLISTED])


def _matching(directory: Path, patterns: Sequence[str]) -> list[str]:
    paths = (path for pattern in patterns for path in directory.glob(pattern) if path.is_file())
    return [path.relative_to(directory).as_posix() for path in paths]


@contextmanager
def _explained(directory: Path) -> Iterator[None]:
    try:
        yield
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
