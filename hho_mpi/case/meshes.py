"""The [mesh] section in its three forms, and what cannot go with a geometry."""

import math
from typing import Any

from hho_mpi.case.model import Box, Case, Geometry, MeshFile
from hho_mpi.case.schema import MAX_BOX_CELLS
from hho_mpi.case.sections import read_section
from hho_mpi.case.spelling import DECIMAL_COMMA
from hho_mpi.case.values import LARGEST, Entry


def build_mesh_source(entry: Entry) -> MeshFile | Box | Geometry:
    keys = read_section(entry, "mesh")
    if "file" in keys:
        return MeshFile(keys["file"], keys["scale"], keys["boundary_file"] or ())
    return _geometry(entry, keys) if "geometry" in keys else _box(entry, keys)


def check_beside_geometry(entry: Entry, case: Case) -> None:
    for boundary in case.boundaries:
        if boundary.surface is not None or boundary.smooth:
            section = entry.child("boundary").child(boundary.name)
            section.child("smooth" if boundary.smooth else "surface").refuse(
                "it cannot go with mesh.geometry, whose wall is exactly the file's facets. "
                "Remove it, and export a finer surface for a smoother wall."
            )
    for region in case.regions:
        if region.tags:
            entry.child("region").child(region.name).refuse(
                "a region by tag cannot go with mesh.geometry, whose cells have no tags. "
                "Select its cells with `where`, or leave the solid out of the surface."
            )


def _geometry(entry: Entry, keys: dict[str, Any]) -> Geometry:
    if not keys["geometry"]:
        entry.child("geometry").expected("a path in quotes, or a list of them")
    if (keys["lower"] is None) != (keys["upper"] is None):
        missing = "lower" if keys["lower"] is None else "upper"
        entry.refuse(f"a key is missing. Add '{missing}': a box round a geometry has two corners.")
    box = None
    if keys["lower"] is not None:
        _spread(entry, keys, ("lower", "upper"), 3, "as mesh.geometry is 3D")
        box = keys["lower"], keys["upper"]
        _check_corners(entry, *box)
    return Geometry(keys["geometry"], keys["scale"], keys["size"], box, keys["boundary_file"] or ())


def _box(entry: Entry, keys: dict[str, Any]) -> Box:
    _spread(entry, keys, ("lower", "upper", "grading"), len(keys["cells"]), "as mesh.cells has")
    box = Box(**keys)
    _check_corners(entry, box.lower, box.upper)
    count = math.prod(box.cells) * (math.factorial(len(box.cells)) if box.shape == "simplex" else 1)
    if count > MAX_BOX_CELLS:
        entry.child("cells").refuse(
            f"the box would have {count} cells, and the limit is {MAX_BOX_CELLS}. "
            "Use fewer cells and a higher degree."
        )
    return box


def _spread(
    entry: Entry, keys: dict[str, Any], names: tuple[str, ...], dimension: int, reason: str
) -> None:
    """Give each of these keys one value for each axis."""
    for name in names:
        if len(keys[name]) == 1:
            keys[name] *= dimension
        if len(keys[name]) != dimension:
            remedy = DECIMAL_COMMA if len(keys[name]) > dimension else ""
            entry.child(name).expected(f"{dimension} values, {reason}", remedy)


def _check_corners(entry: Entry, lower: tuple[float, ...], upper: tuple[float, ...]) -> None:
    for axis, least, most in zip("xyz", lower, upper, strict=False):
        if most - least < 1 / LARGEST:
            entry.refuse(f"upper must exceed lower, but along {axis} it is {most} against {least}.")
