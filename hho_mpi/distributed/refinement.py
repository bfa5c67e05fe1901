"""Splitting the cells of a mesh that was not cut from a surface, on rank 0."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from hho_mpi.arrays import Booleans, Integers
from hho_mpi.case.model import Case
from hho_mpi.distributed.domain import WholeMesh
from hho_mpi.mesh.curved.build import exact_surfaces
from hho_mpi.mesh.curved.onto_surfaces import Surface
from hho_mpi.mesh.geometry import face_geometry
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.refinement.recognition import skeleton_of
from hho_mpi.mesh.refinement.refined import Heritage, refined_mesh
from hho_mpi.mesh.refinement.shapes import WHOLE

_of_first_meshes: WeakKeyDictionary[Mesh, Heritage] = WeakKeyDictionary()


def can_split(whole: WholeMesh) -> Booleans:
    """(cell,): the standard cells, and the polygons that their centroids see all of."""
    return _heritage(whole).skeleton.codes != WHOLE


def refine(whole: WholeMesh, marked: Booleans, case: Case) -> tuple[WholeMesh, Integers]:
    """Halve the `marked` (cell,) that can be split, and as many more as keep neighbours within one
    level. Also gives each new cell's parent, or its old self."""
    heritage = _heritage(whole)
    if not (marked & (heritage.skeleton.codes != WHOLE)).any():
        return whole, np.arange(whole.mesh.cell_count)

    def surfaces(sources: Integers) -> list[Surface]:
        every = exact_surfaces(case, np.append(whole.face_boundaries, -1)[sources])
        return [each for each in every if len(each.faces)]

    mesh, heritage, parts = refined_mesh(whole.mesh, heritage, marked, surfaces)
    boundaries = parts.on_faces(whole.face_boundaries, -1)
    refined = replace(whole, mesh=mesh, face_boundaries=boundaries, profiles={}, heritage=heritage)
    return refined, parts.parents


def _heritage(whole: WholeMesh) -> Heritage:
    if whole.heritage is not None:
        return whole.heritage
    if (mesh := whole.mesh) not in _of_first_meshes:
        skeleton = skeleton_of(mesh, whole.face_boundaries[mesh.twins[:, 0]])
        widths, free = face_geometry(mesh).diameters, np.ones(len(mesh.points), bool)
        _of_first_meshes[mesh] = Heritage(skeleton, widths, whole.reaches, free)
    return _of_first_meshes[mesh]
