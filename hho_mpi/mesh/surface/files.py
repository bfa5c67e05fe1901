"""Tagged triangles from each kind of file that `mesh.geometry` takes."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from hho_mpi.case.model import Geometry
from hho_mpi.errors import InputError
from hho_mpi.mesh.faults import extent
from hho_mpi.mesh.mesh import Tag
from hho_mpi.mesh.readers.boundary_files import with_boundary_files
from hho_mpi.mesh.readers.detect import read_geometry
from hho_mpi.mesh.readers.files import unpacked_name
from hho_mpi.mesh.readers.polygons import Polygons
from hho_mpi.mesh.surface.boundary import boundary_of
from hho_mpi.mesh.surface.draft import Draft
from hho_mpi.mesh.surface.polygons import triangulated
from hho_mpi.mesh.surface.welding import merge_equal_points

ONLY_3D = "mesh.geometry is for 3D flows: name a 2D mesh as mesh.file."


def read_surfaces(source: Geometry, walls: Collection[str | int]) -> Draft:
    draft = Draft.stack([_read(path, source, walls) for path in source.paths])
    if (draft.points == draft.points[0]).all(axis=0).sum() == 1:
        raise InputError(
            f"{source.paths[0]}: the surface is flat, {extent(draft.points)}, and so encloses "
            f"nothing and has no thickness. {ONLY_3D}"
        )
    return draft


def _read(path: Path, source: Geometry, walls: Collection[str | int]) -> Draft:
    content = read_geometry(path)
    if source.boundary_paths:
        if isinstance(content, Polygons) or content.dimension < 3 or len(source.paths) > 1:
            raise InputError(
                f"{path}: mesh.boundary_file goes only with a mesh.geometry that is one 3D mesh. "
                "List all the surfaces in mesh.geometry: each file's stem is then a tag."
            )
        content = with_boundary_files(content, source.boundary_paths)
    if not isinstance(content, Polygons):
        if content.dimension < 3:
            raise InputError(f"{path}: the mesh is 2D. {ONLY_3D}")
        try:
            content = boundary_of(content, walls)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    draft = triangulated(content)
    if not len(draft):
        raise InputError(f"{path}: no face has any area. Export the surface again.")
    if content.repeats_points:
        draft = merge_equal_points(draft)
    return _with_stem(draft.compact(), unpacked_name(path.absolute()).stem)


def _with_stem(draft: Draft, stem: str) -> Draft:
    """The stem is the tag of the faces with none, and of a file that is all one tag."""
    is_bare = np.ones(len(draft), bool)
    for tag in draft.tags:
        is_bare[tag.faces] = False
    is_bare |= len(draft.tags) == 1 and not is_bare.any()
    if not is_bare.any():
        return draft
    return replace(draft, tags=(*draft.tags, Tag(stem, None, np.flatnonzero(is_bare))))
