"""A mesh with some of its cells split, and all that is on it carried over."""

from dataclasses import dataclass, replace

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.curved import sheets
from hho_mpi.mesh.curved.build import is_deep
from hho_mpi.mesh.curved.onto_surfaces import Surface
from hho_mpi.mesh.geometry import cell_geometry, face_geometry, thicknesses, warped
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.refinement.assembly import bends_of, flat_mesh, flattened
from hho_mpi.mesh.refinement.balance import balanced
from hho_mpi.mesh.refinement.skeleton import Skeleton
from hho_mpi.mesh.refinement.splitting import Split, split
from hho_mpi.mesh.refinement.walls import onto_surfaces

# A cell's bend over its thickness, from which its children follow it, and from which it is split
# along with the cells above and below it.
BENT, DEEP = 0.2, 1.0


@dataclass(frozen=True)
class Lineage:
    """What a refined mesh keeps of the first one."""

    skeleton: Skeleton
    widths: Floats  # (face,): the diameter of the first mesh's face that it lies in
    reaches: Floats  # (face,): and that one's reach


def split_cells(mesh: Mesh, skeleton: Skeleton, marked: Booleans) -> tuple[Split, Booleans] | None:
    """And the new cells whose parents bend much. None if no marked cell can be split."""
    depths, tied = np.zeros(mesh.cell_count), np.zeros(len(mesh.signs), bool)
    if mesh.curvature is not None:
        flat, sides = face_geometry(mesh), skeleton.mesh.cell_faces
        bends = sides.reduce(np.maximum, sheets.largest_shifts(mesh)[sides.values])
        widths = abs(thicknesses(mesh, flat, cell_geometry(mesh, flat).volumes))
        depths = bends / np.maximum(widths, np.finfo(float).eps * bends + np.finfo(float).tiny)
        areas = flat.areas[sides.values]
        tied = (depths > DEEP)[sides.rows] & (
            areas > sides.reduce(np.maximum, areas)[sides.rows] / 4
        )
    if not (chosen := balanced(skeleton, marked, tied)).any():
        return None
    parts = split(skeleton, chosen, depths > BENT, mesh)
    return parts, (depths > BENT)[parts.parents]


def refined_mesh(
    mesh: Mesh, parts: Split, bent: Booleans, surfaces: list[Surface], widths: Floats, degree: int
) -> Mesh:
    """`surfaces` and `widths` are of the new faces, and the cells must hold this `degree`."""
    refined, rounds = flat_mesh(parts.skeleton)
    if parts.skeleton.mesh.curvature is not None:
        true, points = refined.points, flattened(parts.skeleton, bent)
        bends = bends_of(parts.skeleton, replace(refined, points=points), rounds)
        bends.vertices, bends.warped = true - points, warped(bends.mesh, face_geometry(bends.mesh))
        if surfaces:
            bends = onto_surfaces(bends, surfaces, widths, degree)
        is_free = (true == points).all(axis=1)
        refined = replace(refined, points=points + is_free[:, None] * bends.vertices)
        bends.vertices[is_free] = 0
        flat = face_geometry(refined)
        bends.warped = warped(refined, flat)
        bends.warped[refined.twins] = bends.warped[refined.twins].any(axis=1, keepdims=True)
        curvature = bends.curvature(np.arange(refined.face_count))
        deep = is_deep(replace(refined, curvature=curvature), flat)
        refined = replace(refined, curvature=replace(curvature, deep=deep))
    return replace(
        refined,
        tags=tuple(replace(tag, faces=_parts_of(tag.faces, parts.sources)) for tag in mesh.tags),
        notes=mesh.notes,
        curved_by=mesh.curved_by,
        cell_tags=mesh.cell_tags and mesh.cell_tags.take(parts.parents),
        regions=mesh.regions and mesh.regions.take(parts.parents),
    )


def _parts_of(faces: Integers, sources: Integers) -> Integers:
    return np.flatnonzero(np.isin(sources, faces, kind="table"))
