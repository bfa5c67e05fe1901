"""Loading a case, changing it, and checking it against its mesh."""

import os
from collections.abc import Iterator, Mapping, Sequence, Sized
from pathlib import Path
from typing import Any

from hho_mpi.case.accuracy import figure_named
from hho_mpi.case.document import plain, read_document
from hho_mpi.case.model import Box, Case, Geometry
from hho_mpi.case.overrides import apply_override
from hho_mpi.case.records import build_case
from hho_mpi.case.spelling import DECIMAL_COMMA, shown
from hho_mpi.errors import InputError


def load_case(
    source: str | os.PathLike[str] | Mapping[str, Any], overrides: Sequence[str] = ()
) -> Case:
    """Read and check a case file, or a dictionary of the same shape.

    `overrides` are strings such as "scheme.degree=3". Paths in a file are relative to that file.
    Those in a dictionary or an override are relative to the working directory.
    """
    if isinstance(source, Mapping):
        return _finish(plain(source, "case"), overrides, "case", "case")
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a case is a path or a dictionary, but this is {shown(source)}.")
    path = Path(source)
    document = read_document(path)
    _anchor_paths(document, path.parent)
    return _finish(document, overrides, path.stem, str(path))


def with_overrides(case: Case, overrides: Sequence[str]) -> Case:
    return _finish(plain(case.resolved, case.source), overrides, case.name, case.source)


def check_dimension(case: Case, dimension: int) -> None:
    """Refuse vectors and points that do not have one component for each axis of the mesh, and
    figures that it does not have."""
    for key, vector in _vectors(case):
        if vector is not None and len(vector) != dimension:
            remedy = DECIMAL_COMMA if len(vector) > dimension else ""
            if isinstance(case.mesh, Geometry):
                remedy = "A case with mesh.geometry is always 3D."
            raise InputError(
                f"{case.source}: {key}: the mesh is {dimension}D, so expected {dimension} "
                f"components, but found {len(vector)}. {remedy}".rstrip()
            )
    for name in case.accuracy.of or ():
        figure_named(case, name, dimension)


def _vectors(case: Case) -> Iterator[tuple[str, Sized | None]]:
    yield "flow.force", case.flow.force
    yield "reference.centre", case.reference.centre
    yield "exact.velocity", case.exact.velocity if case.exact else None
    yield "time.initial", case.time.initial if case.time else None
    for boundary in case.boundaries:
        yield f"boundary.{boundary.name}.value", boundary.value
    for probe in case.probes:
        yield f"probes.{probe.name}", probe.points[0]
    for picture in case.pictures:
        yield f"pictures.{picture.name}", picture.lower


def _finish(document: dict[str, Any], overrides: Sequence[str], name: str, source: str) -> Case:
    for override in overrides:
        apply_override(document, override)
    _anchor_paths(document, Path())
    case = build_case(document, name, source)
    if isinstance(case.mesh, Box):
        check_dimension(case, len(case.mesh.cells))
    elif isinstance(case.mesh, Geometry):
        check_dimension(case, 3)
    return case


def _anchor_paths(document: dict[str, Any], folder: Path) -> None:
    """Make the paths absolute. Results land in the working directory, so `initial` may be there."""
    for section, key, folders in (
        ("mesh", "file", [folder]),
        ("mesh", "geometry", [folder]),
        ("mesh", "boundary_file", [folder]),
        ("solver", "initial", [folder, Path()]),
    ):
        table = document.get(section)
        if isinstance(table, dict) and key in table:
            table[key] = _anchored(table[key], folders)


def _anchored(value: Any, folders: list[Path]) -> Any:
    """What is neither a path nor a list of them is left for the schema to refuse."""
    if isinstance(value, list):
        return [_anchored(item, folders) for item in value]
    return _locate(value, folders) if isinstance(value, str) and value.strip() else value


def _locate(text: str, folders: list[Path]) -> str:
    """The first reading of a path that exists, Windows' included, or else the plain one."""
    spellings = [
        os.path.expanduser(text) if text.startswith("~/") else text,
        text.replace("\\", "/"),
    ]
    readings = [folder / spelling for folder in folders for spelling in spellings]
    return str(next(filter(os.path.exists, readings), readings[0]).absolute())
