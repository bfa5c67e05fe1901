"""OpenFOAM's polyMesh: faces, each with an owner cell and, inside the domain, a neighbour."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from hho_mpi.arrays import Booleans, Floats
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.raw import RawMesh, RawTag, from_faces
from hho_mpi.mesh.readers.blocks import polygon_block
from hho_mpi.mesh.readers.builder import PERIODIC_NOTE, checked_points
from hho_mpi.mesh.readers.files import PACKED_SUFFIXES, FormatError, damaged, naming, read_bytes
from hho_mpi.mesh.readers.foam_files import FoamFile
from hho_mpi.mesh.readers.foam_patches import Patch, read_patches
from hho_mpi.mesh.readers.foam_zones import read_cell_zones
from hho_mpi.mesh.readers.numbers import check_range

_FLATNESS = 1e-4  # how far front and back may be from planes, relative to the thickness


def read(path: Path) -> RawMesh:
    """`path` is the case, `constant` or `polyMesh`, or a file in one of them."""
    folder = _mesh_folder(path if path.is_dir() else path.parent)
    with naming(file := _file(folder, "points")):
        points = checked_points(FoamFile(file).points())
    with naming(file := _file(folder, "faces")):
        faces = polygon_block(FoamFile(file).faces()).loops
        check_range(faces.values, len(points), "a face", "point")
    with naming(file := _file(folder, "owner")):
        owner = FoamFile(file).labels(len(faces))
        if not 0 < len(owner) == len(faces):
            raise damaged(f"there are {len(owner)} owners for {len(faces)} faces")
    with naming(file := _file(folder, "neighbour")):
        neighbour = FoamFile(file).labels(len(faces))
        neighbour = neighbour[: np.count_nonzero(neighbour != -1)]  # old versions pad with -1
    with naming(file := _file(folder, "boundary")):
        patches = read_patches(FoamFile(file).text(), len(neighbour), len(faces))
    face_cell = np.concatenate([owner, neighbour])
    check_range(face_cell, len(faces), "owner or neighbour", "cell")
    if (counts := np.bincount(face_cell)).min() < 4:
        raise damaged(f"by owner and neighbour, cell {counts.argmin()} has {counts.min()} faces")
    across = np.append(neighbour, np.full(len(owner) - len(neighbour), -1))
    mesh = from_faces(points, faces, np.column_stack([owner, across]), 3)
    regions, remarks = read_cell_zones(_file(folder, "cellZones"), len(counts))
    mesh = replace(mesh, tags=_tags(faces, patches), notes=_notes(folder, patches) + remarks)
    return replace(_flatten(mesh, patches), regions=regions)


def _mesh_folder(start: Path) -> Path:
    for folder in (start, start / "polyMesh", start / "constant" / "polyMesh"):
        if any(_file(folder, name).is_file() for name in ("points", "faces", "owner")):
            return folder
    raise FormatError(
        "there is no OpenFOAM mesh (constant/polyMesh) here. Run the mesher, or name a mesh file."
    )


def _file(folder: Path, name: str) -> Path:
    spellings = [folder / (name + suffix) for suffix in ("", *PACKED_SUFFIXES)]
    return next(filter(Path.exists, spellings), spellings[0])


def _tags(faces: Ragged, patches: list[Patch]) -> tuple[RawTag, ...]:
    return tuple(
        RawTag(patch.name, None, faces.take(patch.faces)) for patch in patches if len(patch.faces)
    )


def _notes(folder: Path, patches: list[Patch]) -> tuple[str, ...]:
    notes = [
        f"The {patch.kind} patch {patch.name!r} is read as an ordinary boundary."
        for patch in patches
        if patch.kind.startswith("wedge")
    ]
    notes += [PERIODIC_NOTE] * any(patch.kind.startswith("cyclic") for patch in patches)
    if _lists_zones(_file(folder, "faceZones")):
        notes.append("The faceZones are ignored: only patches are tags.")
    if folder.parent.name == "constant":
        times = sorted(mesh.parent.name for mesh in folder.parent.parent.glob("*/polyMesh"))
        if later := [time for time in times if re.fullmatch(r"[0-9.e+-]+", time)]:
            notes.append(f"constant/polyMesh was read, not the one in {later[-1]}/polyMesh.")
    return tuple(notes)


def _lists_zones(file: Path) -> bool:
    """Meshers also write this file when it holds none."""
    with naming(file):
        return file.is_file() and b"faceLabels" in read_bytes(file)


def _flatten(mesh: RawMesh, patches: list[Patch]) -> RawMesh:
    """OpenFOAM's 2D is one layer of cells between `empty` patches: keep one side of it."""
    empty = np.zeros(len(mesh.face_cell), bool)
    for patch in patches:
        empty[patch.faces] = patch.kind == "empty"
    if not empty.any():
        return mesh
    for axis in (2, 1, 0):
        low = _low_side(mesh.points[:, axis])
        if low is not None and _is_layer(mesh, empty, low):
            return _side(mesh, patches, empty, low, axis)
    note = (
        "The empty patches are not the two sides of one layer of cells across x, y or z, "
        "so the mesh stays 3D and they are ordinary boundaries."
    )
    return replace(mesh, notes=(*mesh.notes, note))


def _low_side(heights: Floats) -> Booleans | None:
    """Which points lie on the lower plane, if all lie on two."""
    tolerance = _FLATNESS * heights.max() - _FLATNESS * heights.min()
    low, high = heights <= heights.min() + tolerance, heights >= heights.max() - tolerance
    return low if (low != high).all() else None


def _is_layer(mesh: RawMesh, empty: Booleans, low: Booleans) -> bool:
    faces = mesh.face_vertices
    lows = faces.keep(low[faces.values]).sizes
    fits = np.where(empty, (lows == 0) | (lows == faces.sizes), (lows == 2) & (faces.sizes == 4))
    return bool(fits.all() and (np.bincount(mesh.face_cell, empty) == 2).all())


def _side(
    mesh: RawMesh, patches: list[Patch], empty: Booleans, low: Booleans, axis: int
) -> RawMesh:
    renumbered = np.cumsum(low) - 1

    def edges(faces: Ragged) -> Ragged:
        return faces.keep(low[faces.values]).renumber(renumbered)

    tags = _tags(mesh.face_vertices, [patch for patch in patches if patch.kind != "empty"])
    first, second = np.delete(list("xyz"), axis)
    note = (
        "The mesh is one cell thick between empty patches, and is read as 2D: "
        f"its {first} and {second} are x and y."
    )
    return RawMesh(
        2,
        np.delete(mesh.points[low], axis, axis=1),
        edges(mesh.face_vertices.take(np.flatnonzero(~empty))),
        mesh.face_cell[~empty],
        tuple(replace(tag, face_vertices=edges(tag.face_vertices)) for tag in tags),
        notes=(*mesh.notes, note),
        neighbours=None if mesh.neighbours is None else mesh.neighbours[~empty],
    )
