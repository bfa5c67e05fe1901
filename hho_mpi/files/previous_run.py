"""run.previous/: the whole of the run that a folder held before its present one.

A new run's checkpoint, series and frames replace the old as it goes, but the old report stays in
view, marked as outdated, until the new summary is ready. Only rank 0 calls anything here.
"""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hho_mpi.errors import RunError
from hho_mpi.files import folder
from hho_mpi.files.atomic import link_or_copy

PREVIOUS = "run.previous"
PENDING = ".run.previous"  # whole, and about to take that name
SECOND_NAMES = {  # of some of its files, until the present run converges
    folder.STATE: "state.previous.h5",
    folder.SERIES: "series.previous.csv",
    folder.FRAMES: "frames.previous",
}


def keep(directory: Path, goes_on: bool) -> bool:
    """Whether there was a run to keep. Unless the next `goes_on` from it, that starts clean.

    Nothing is removed until all has a second name, and `recover` finishes what a kill cut short.
    """
    names = folder.state_files(directory) + folder.recorded_files(directory)
    if not folder.is_outdated(directory):
        names += folder.report_files(directory)
    if not names:
        return False
    with _explained(directory):
        _gather(directory, {name: directory / name for name in names}, PENDING)
        if not goes_on:
            (directory / folder.STATE).unlink(missing_ok=True)
        _put_in_place(directory)
    return True


def recover(directory: Path) -> None:
    """Call it before anything else reads or writes the folder."""
    with _explained(directory):
        if (directory / PENDING).exists():
            _put_in_place(directory)
        elif not (directory / PREVIOUS).exists() and not folder.is_outdated(directory):
            _adopt_second_names(directory)


def drop_second_names(directory: Path) -> None:
    with _explained(directory):
        for name in SECOND_NAMES.values():
            _remove(directory / name)


def has_finished(directory: Path) -> bool:
    summary = folder.summary_in(directory)
    return summary.get("converged") is True and not summary.get("stopped")


def _gather(directory: Path, files: dict[str, Path], name: str) -> None:
    """A folder of these files, which appears whole or not at all."""
    with folder.scratch(directory) as draft:
        for place, path in files.items():
            link_or_copy(path, draft / place)
        draft.rename(directory / name)


def _put_in_place(directory: Path) -> None:
    """Each step may be repeated. A run that did not finish never displaces the last that did."""
    pending, previous = directory / PENDING, directory / PREVIOUS
    if folder.report_files(directory):
        folder.mark_outdated(directory)
    if not (directory / folder.STATE).exists():
        folder.remove(directory, folder.recorded_files(directory))
    for older in (previous, previous / PREVIOUS):
        if has_finished(older) and not (has_finished(pending) or (pending / PREVIOUS).exists()):
            older.rename(pending / PREVIOUS)
    drop_second_names(directory)
    _remove(previous)
    pending.rename(previous)
    for name, second in SECOND_NAMES.items():
        if (previous / name).is_file():
            link_or_copy(previous / name, directory / second)
        elif (previous / name).is_dir():
            with suppress(OSError):  # the file system has no symbolic links
                os.symlink(Path(PREVIOUS, name), directory / second)


def _adopt_second_names(directory: Path) -> None:
    """Version 0.2.0 kept the last run to finish under those names alone, beside its report."""
    files = {name: directory / second for name, second in SECOND_NAMES.items()}
    files |= {f"{folder.FRAMES}/{path.name}": path for path in files[folder.FRAMES].glob("*")}
    files = {name: path for name, path in files.items() if path.is_file()}
    if files:
        report = folder.report_files(directory) if has_finished(directory) else []
        _gather(directory, files | {name: directory / name for name in report}, PREVIOUS)
        if report:
            folder.mark_outdated(directory)


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


@contextmanager
def _explained(directory: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunError(
            f"cannot keep the earlier run in {directory / PREVIOUS}: {error}. None of it is lost."
        ) from None
