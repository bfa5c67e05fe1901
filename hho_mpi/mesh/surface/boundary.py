"""The tagged boundary of a 3D mesh."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from hho_mpi.mesh.cell_tags import Label
from hho_mpi.mesh.faults import listed, refuse
from hho_mpi.mesh.loops import fingerprints, reverse
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.raw import RawMesh
from hho_mpi.mesh.readers.polygons import Polygons
from hho_mpi.mesh.repair.build import build_mesh
from hho_mpi.mesh.repair.nodes import nodes_on
from hho_mpi.mesh.surface.welding import equal_points
from hho_mpi.mesh.tags import spell

_WALL_NAME = re.compile("baffle|wall", re.IGNORECASE)


def boundary_of(raw: RawMesh, walls: Collection[str | int] = ()) -> Polygons:
    """The mesh is repaired first, so that hanging nodes and blocks leave no walls inside it.

    Inner faces are baffles if their tag is among the case's `walls`, or is called a wall.
    """
    called_walls = [tag.name for tag in raw.tags if tag.name and _WALL_NAME.search(tag.name)]
    mesh = build_mesh(replace(raw, regions=()), [*walls, *called_walls])
    faces = mesh.boundary_faces
    loops = reverse(mesh.face_vertices.take(faces), mesh.face_cells[faces, 0] < 0)
    _refuse_baffles(mesh, loops)
    tags = tuple(replace(tag, faces=np.searchsorted(faces, tag.faces)) for tag in mesh.tags)
    notes = mesh.notes
    if len(raw.regions) > 1:
        names = listed([spell(Label(each.name, each.number)) for each in raw.regions], 6)
        notes += (f"all the cells are taken as fluid, whatever their tags: {names}",)
    return Polygons(mesh.points, loops, tags, notes, nodes=tuple(nodes_on(mesh, raw)))


def _refuse_baffles(mesh: Mesh, loops: Ragged) -> None:
    """A baffle's faces are twice among the boundary's `loops`."""
    keys = fingerprints(loops.renumber(equal_points(mesh.points)[1]))[0]
    _, numbers, copies = np.unique(keys, return_inverse=True, return_counts=True)
    is_twice = copies[numbers] > 1
    faces = mesh.boundary_faces[is_twice]
    names = [spell(tag) for tag in mesh.tags if np.isin(tag.faces, faces).any()]
    tagged = f" with the tag {listed(names, 6)}" if names else ""
    refuse(
        mesh.points[loops.firsts[is_twice]][:1],
        f"mesh.geometry cannot hold a wall with no thickness, and the mesh has one{tagged}",
        "name the mesh as mesh.file",
    )
