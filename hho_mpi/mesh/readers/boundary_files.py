"""Tags from other files than the mesh's, whose faces are found in the mesh by where they lie."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.faults import coordinates
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.raw import RawMesh, RawTag
from hho_mpi.mesh.readers.builder import LooseFaces, joined_tags
from hho_mpi.mesh.readers.detect import read_faces
from hho_mpi.mesh.readers.files import FormatError, listing, naming, unpacked_name
from hho_mpi.mesh.readers.node_sets import are_shared
from hho_mpi.mesh.vectors import norm

_REACH = 0.05  # of a face's shortest edge: a file may round its coordinates, but is no other mesh
Found = tuple[RawTag, Integers]  # a tag on the points of the mesh, and the side that each face is


def with_boundary_files(mesh: RawMesh, paths: Sequence[Path]) -> RawMesh:
    if not paths:
        return mesh
    sides, notes = _Sides(mesh), list(mesh.notes)
    found = list(mesh.tags)
    for path in paths:
        faces = read_faces(path, mesh)
        with naming(path), np.errstate(over="ignore", invalid="ignore"):
            tags = _file_tags(sides, faces, unpacked_name(path).stem)
        notes += [f"{path.name}: {note}" for note in faces.notes]
        if both := {tag.number for tag in tags} & {tag.number for tag in mesh.tags} - {None}:
            notes.append(f"{path.name} adds its faces to the mesh's own tags {listing(both)}.")
        found += tags
    return replace(mesh, tags=joined_tags(found), notes=tuple(notes))


class _Sides:
    """The sides of the cells, to be looked up by the mean of their corners."""

    def __init__(self, mesh: RawMesh) -> None:
        self._points, self._loops = mesh.points, mesh.face_vertices
        self._shared = are_shared(self._loops)
        self._tree = KDTree(_means(self._points, self._loops), balanced_tree=False)

    def find(self, points: Floats, tag: RawTag) -> Found:
        """Each face keeps its direction, which says what side of a thin wall it is."""
        loops, spatial = tag.face_vertices, self._like_the_mesh(points)
        rows = np.minimum(self._tree.query(_means(spatial, loops))[1], len(self._loops) - 1)
        choices = self._loops.entries(rows[loops.rows])  # (corner of a face): the side's corners
        corners = spatial[loops.values]
        gaps = norm(self._points[self._loops.values[choices.values]] - corners[choices.rows])
        nearest = np.lexsort((gaps, choices.rows))[choices.offsets[:-1]]
        edges = norm(corners[loops.following] - corners)
        reach = _REACH * loops.reduce(np.minimum, np.where(edges > 0, edges, edges.max()))
        near = loops.reduce(np.maximum, gaps[nearest]) < reach
        if len(astray := np.flatnonzero(~near | (self._loops.sizes[rows] != loops.sizes))):
            raise FormatError(
                f"its face at {coordinates(_means(points, loops)[astray[0]])} is not a face of the "
                "mesh. The two files must be of the same mesh, in the same units."
            )
        if np.array_equal(points, self._points):  # which may hold one place twice
            return tag, rows
        vertices = self._loops.values[choices.values[nearest]]
        return replace(tag, face_vertices=Ragged(loops.offsets, vertices)), rows

    def _like_the_mesh(self, points: Floats) -> Floats:
        """One file of a plane mesh may have a z that the other lacks."""
        if points.shape[1] < self._points.shape[1]:
            height = self._points[self._loops.values[0], 2]
            return np.column_stack([points, np.full(len(points), height)])
        return points[:, : self._points.shape[1]]

    def cover_the_boundary(self, rows: Integers) -> bool:
        return bool((self._shared | (np.bincount(rows, minlength=len(self._shared)) > 0)).all())


def _means(points: Floats, loops: Ragged) -> Floats:
    return loops.reduce(np.add, points[loops.values] / loops.sizes[loops.rows, None])


def _file_tags(sides: _Sides, faces: LooseFaces, stem: str) -> list[RawTag]:
    """A file of one part of the boundary gives its name to it, as SimVascular means its files."""
    listed = Ragged.stack(faces.elements or [tag.face_vertices for tag in faces.tags])
    everything, rows = sides.find(faces.points, RawTag(stem, None, listed))
    tags = [sides.find(faces.points, tag)[0] for tag in faces.tags]
    if tags and sides.cover_the_boundary(rows):
        return tags
    if len(tags) == 1 and tags[0].name is None and len(tags[0].face_vertices) == len(listed):
        return [replace(tags[0], name=stem)]
    return tags if any(tag.name == stem for tag in tags) else [*tags, everything]
