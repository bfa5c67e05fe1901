"""Parts of state.h5 that this version does not read, as a later one may have added."""

from collections.abc import Collection
from pathlib import Path, PurePosixPath

import h5py

from hho_mpi.errors import InputError
from hho_mpi.mesh.faults import listed
from hho_mpi.runtime.version import __version__

ESSENTIAL = "essential"  # an attribute: without this part, the rest would be misread


def refuse_essential(file: h5py.File, path: Path, unknown: Collection[str]) -> None:
    if essential := [name for name in unknown if file[name].attrs.get(ESSENTIAL)]:
        raise InputError(
            f"{path}: the checkpoint cannot be understood without {_named(essential)}. "
            "Upgrade hho_mpi."
        )


def unknown_notes(path: Path, unknown: Collection[str]) -> tuple[str, ...]:
    if not unknown:
        return ()
    return (
        f"{path} holds {_named(unknown)}. That is left unread, and no checkpoint that this "
        "version writes will have it",
    )


def unknown_parts(file: h5py.File, datasets: Collection[str]) -> list[str]:
    """The outermost of the groups and datasets that lead to none of the known `datasets`."""
    paths, names = [PurePosixPath(name) for name in datasets], list[str]()
    known = {*paths, *(parent for path in paths for parent in path.parents)}
    file.visit(names.append)
    found = map(PurePosixPath, names)
    return [str(path) for path in found if path not in known and path.parent in known]


def _named(names: Collection[str]) -> str:
    return f"{listed(list(map(repr, names)))}, which hho_mpi {__version__} does not know"
