"""Finding the skeleton of a mesh that has not been refined yet."""

from dataclasses import replace

import numpy as np

from hho_mpi.arrays import Integers
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.refinement.bending import with_true_vertices
from hho_mpi.mesh.refinement.polygons import recognise_polygons
from hho_mpi.mesh.refinement.polyhedra import recognise_polyhedra
from hho_mpi.mesh.refinement.skeleton import Skeleton
from hho_mpi.mesh.refinement.vertices import Vertices


def skeleton_of(mesh: Mesh, seams: Integers) -> Skeleton:
    """`seams` (pair,) is the same for the twins of one periodic boundary."""
    mesh = with_true_vertices(replace(mesh, tags=(), cell_tags=None, regions=None))
    vertices = Vertices(mesh.points, _images(mesh, seams), np.empty((0, 3), int))
    return (recognise_polygons if mesh.dimension == 2 else recognise_polyhedra)(mesh, vertices)


def _images(mesh: Mesh, seams: Integers) -> Integers:
    labels = np.unique(seams)
    images = np.full((len(labels), 2, len(mesh.points)), -1)
    for (forth, back), label in zip(images, labels, strict=True):
        first, second = (mesh.face_vertices.take(f).values for f in mesh.twins[seams == label].T)
        forth[first], back[second] = second, first
    return images.reshape(-1, len(mesh.points))
