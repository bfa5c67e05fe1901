"""Telling blocks that failed to meet from separate bodies of fluid."""

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.errors import InputError
from hho_mpi.mesh.bodies import cell_bodies, smallest_body
from hho_mpi.mesh.faults import coordinates
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.repair.contacts import find_contacts


def refuse_touching_pieces(mesh: Mesh, walls: Booleans, solid: Booleans) -> None:
    """Fluid that comes this near to other fluid was meant to meet it, unless the case puts `walls`
    (face,) between them. Cells that are `solid` (cell,) join pieces like any others."""
    labels = cell_bodies(mesh)
    if not labels.any():
        return
    outer = mesh.boundary_faces
    outer = outer[~walls[outer] & ~solid[mesh.face_cells[outer].max(axis=1)]]
    face_labels = np.full(mesh.face_count, -1)
    face_labels[outer] = labels[mesh.face_cells[outer].max(axis=1)]
    places = np.vstack([_common_vertices(mesh, face_labels), _narrow_gaps(mesh, face_labels)])
    if len(places):
        raise InputError(
            f"the mesh is disconnected: it has {labels.max() + 1} pieces that share no face, "
            f"{smallest_body(mesh, labels)}, and two of them touch or nearly touch near "
            f"{coordinates(places[0])}; make them meet or, if there is a wall between them, tag "
            "it and name the tag in a [boundary] section"
        )


def _common_vertices(mesh: Mesh, face_labels: Integers) -> Floats:
    """Those of faces with different labels, of which -1 does not count."""
    faces = np.flatnonzero(face_labels >= 0)
    loops = mesh.face_vertices.take(faces)
    vertices = np.unique([loops.values, face_labels[faces][loops.rows]], axis=1)[0]
    return mesh.points[np.flatnonzero(np.bincount(vertices) > 1)]


def _narrow_gaps(mesh: Mesh, face_labels: Integers) -> Floats:
    """Likewise, places between such faces."""
    contacts = find_contacts(mesh)
    one, other = face_labels[contacts.faces.T]
    return contacts.places[(one != other) & (np.minimum(one, other) >= 0)]
