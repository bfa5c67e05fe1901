"""What the user is told of curving."""

from collections.abc import Sequence

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.case.model import Case
from hho_mpi.mesh.curved import sheets
from hho_mpi.mesh.curved.bends import Bends
from hho_mpi.mesh.curved.from_nodes import Nodes, bulge_shares
from hho_mpi.mesh.curved.onto_surfaces import Surface
from hho_mpi.mesh.curved.ridges import faceted
from hho_mpi.mesh.faults import coordinates, counted
from hho_mpi.mesh.geometry import FaceGeometry, cell_geometry
from hho_mpi.mesh.loops import edge_keys
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.tolerances import JOIN
from hho_mpi.mesh.vectors import norm

NOTICEABLE = 0.01  # a vertex that moves by this share of its face's width gets a note
SAMPLES = 9  # along each side of a patch, at which its shift is measured


def stray_nodes(bends: Bends, stray: Booleans) -> list[str]:
    if not stray.any():
        return []
    place = coordinates(bends.mesh.points[bends.edges[stray.argmax(), 0]])
    return [
        f"the high-order nodes of {counted(int(stray.sum()), 'edge')} lie far from them, the first "
        f"near {place}, and were left out; on the boundary, a smooth fit to the vertices stands in"
    ]


def cut_edges(bends: Bends, nodes: Sequence[Nodes]) -> list[str]:
    points = bends.mesh.points
    curved = [n.corners[bulge_shares(points, n) > JOIN] for n in nodes if n.corners.shape[1] == 2]
    keys = edge_keys(*np.concatenate([np.empty((0, 2), int), *curved]).T)
    count = len(np.setdiff1d(keys, bends.keys))
    note = f"non-matching interfaces cut {counted(count, 'curved edge')}, which are left straight"
    return [note] if count else []


def moved_vertices(bends: Bends, flat: FaceGeometry, surfaces: list[Surface]) -> list[str]:
    notes = []
    for surface in surfaces:
        loops = bends.mesh.face_vertices.take(surface.faces)
        gaps = norm(bends.vertices[loops.values])
        is_noticeable = gaps > NOTICEABLE * flat.diameters[surface.faces[loops.rows]]
        if not surface.is_fitted and is_noticeable.any():
            notes.append(
                f"{surface.place} misses the mesh's vertices by up to {gaps.max():.3g}; "
                "they were moved onto it"
            )
    return notes


def inverted(
    mesh: Mesh, flat: FaceGeometry, cells: Integers, eased: Integers, surfaces: list[Surface]
) -> list[str]:
    """Of the `cells` that were inside out, and those that were `eased` for it."""
    if not len(cells):
        return []
    centres = cell_geometry(mesh, flat).centres
    causes = " and ".join(surface.place for surface in surfaces) or "the mesh's nodes"
    note = (
        f"curving by {causes} turned {counted(len(cells), 'cell')} inside out, the first near "
        f"{coordinates(centres[cells[0]])}"
    )
    if not len(eased):
        return [f"{note}; bending the layers beside the wall untangled them"]
    return [
        f"{note}; {len(eased)} had to be curved less, the first near "
        f"{coordinates(centres[eased[0]])}, so the wall is less exact there"
    ]


def smoothed_walls(
    bends: Bends, flat: FaceGeometry, case: Case, face_boundaries: Integers
) -> list[str]:
    """`smooth` guesses at the wall, so it always says how far it went."""
    notes, size = [], bends.mesh.dimension - 1
    places = np.indices([SAMPLES] * size).reshape(size, -1).T / (SAMPLES - 1)
    for index, boundary in enumerate(case.boundaries):
        patches = bends.face_patches.take(np.flatnonzero(face_boundaries == index)).values
        if not boundary.smooth or not len(patches):
            continue
        note = f"boundary.{boundary.name}.smooth moved the wall by"
        moves = norm(sheets.at(bends.shifts(patches), places)).max(axis=1)
        shares = moves / flat.diameters[bends.patch_faces[patches]]
        if shares.max() < JOIN / 100:
            notes.append(f"{note} 0: all its faces stay flat")
            continue
        worst = _first_largest(moves)
        notes.append(
            f"{note} up to {moves.max():.3g}, which is {100 * shares[worst]:.2g}% of the face's "
            f"size, near {coordinates(flat.centres[bends.patch_faces[patches[worst]]])}"
        )
    return notes


def faceted_slip(mesh: Mesh, case: Case, face_boundaries: Integers) -> list[str]:
    return [
        f"boundary.{boundary.name} is a curve of flat faces, on which slip is not that of the true "
        "wall, however fine they are. Add `surface` or `smooth = true` there, or use a mesh of "
        "higher order"
        for index, boundary in enumerate(case.boundaries)
        if boundary.slides
        and not boundary.smooth
        and faceted(mesh, np.flatnonzero((face_boundaries == index) & ~mesh.curved_faces)).any()
    ]


def _first_largest(values: Floats) -> int:
    """Rounding does not choose among equals."""
    return int(np.argmax(values > 0.999 * values.max()))
