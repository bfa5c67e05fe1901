"""The tagged boundary of a 3D mesh."""

from dataclasses import replace

import numpy as np

from hho_mpi.arrays import Integers
from hho_mpi.mesh.cell_tags import Label
from hho_mpi.mesh.faults import listed, refuse
from hho_mpi.mesh.loops import fingerprints, reverse
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.raw import RawMesh
from hho_mpi.mesh.readers.polygons import Polygons
from hho_mpi.mesh.repair.build import build_mesh
from hho_mpi.mesh.repair.nodes import nodes_on
from hho_mpi.mesh.surface.welding import equal_points
from hho_mpi.mesh.tags import spell


def boundary_of(raw: RawMesh) -> Polygons:
    """The mesh is repaired first, so that hanging nodes and blocks leave no walls inside it."""
    raw = _without_inner_tags(raw)
    mesh = build_mesh(replace(raw, regions=()))
    faces = mesh.boundary_faces
    loops = reverse(mesh.face_vertices.take(faces), mesh.face_cells[faces, 0] < 0)
    twice = np.isin(*_keys_and_repeats(loops, equal_points(mesh.points)[1]))
    refuse(
        mesh.points[loops.firsts[twice]][:1],
        "the mesh has a baffle, a wall with no thickness, which mesh.geometry cannot hold,",
        "name the mesh as mesh.file",
    )
    tags = tuple(replace(tag, faces=np.searchsorted(faces, tag.faces)) for tag in mesh.tags)
    notes = mesh.notes
    if len(raw.regions) > 1:
        names = listed([spell(Label(each.name, each.number)) for each in raw.regions], 6)
        notes += (f"all the cells are taken as fluid, whatever their tags: {names}",)
    return Polygons(mesh.points, loops, tags, notes, nodes=tuple(nodes_on(mesh, raw)))


def _without_inner_tags(raw: RawMesh) -> RawMesh:
    if not raw.tags:
        return raw
    numbers = equal_points(raw.points)[1]
    inner = _keys_and_repeats(raw.face_vertices, numbers)[1]
    keys = fingerprints(Ragged.stack([tag.face_vertices for tag in raw.tags]).renumber(numbers))[0]
    ends = np.cumsum([len(tag.face_vertices) for tag in raw.tags])
    tags, names = [], []
    for tag, is_inner in zip(raw.tags, np.split(np.isin(keys, inner), ends[:-1]), strict=True):
        if is_inner.any():
            names.append(spell(Label(tag.name, tag.number)))
        if not is_inner.all():
            outer = tag.face_vertices.take(np.flatnonzero(~is_inner))
            tags.append(replace(tag, face_vertices=outer))
    if not names:
        return raw
    note = (
        f"only the boundary is taken, so fluid crosses the inner faces of {listed(names, 6)}; "
        "if they are walls, name the mesh as mesh.file"
    )
    return replace(raw, tags=tuple(tags), notes=(*raw.notes, note))


def _keys_and_repeats(loops: Ragged, numbers: Integers) -> tuple[Integers, Integers]:
    keys = fingerprints(loops.renumber(numbers))[0]
    ordered = np.sort(keys)
    return keys, ordered[1:][np.diff(ordered) == 0]
