"""A mesh with some of its cells split, and all that is on it carried over."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.curved import sheets
from hho_mpi.mesh.curved.build import ADAPTIVE_ORDER
from hho_mpi.mesh.curved.onto_surfaces import Surface
from hho_mpi.mesh.geometry import cell_geometry, face_geometry, thicknesses
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.refinement.assembly import flat_mesh
from hho_mpi.mesh.refinement.balance import balanced
from hho_mpi.mesh.refinement.curving import curved_mesh
from hho_mpi.mesh.refinement.folding import folded_parents
from hho_mpi.mesh.refinement.pinning import pinned_points
from hho_mpi.mesh.refinement.shapes import TETRAHEDRON, WHOLE
from hho_mpi.mesh.refinement.skeleton import Skeleton
from hho_mpi.mesh.refinement.splitting import Split, split

# A cell's depth is its bend over its thickness. From the first, its children follow its bend. From
# the second, it is split along with the cells above and below it.
BENT, DEEP = 0.5, 1.0
SLENDER = 10  # the length over the thickness from which a bend counts for more, up to four times
PATIENCE = 5  # tries, after which a whole layer that cannot be split soundly is given up


@dataclass(frozen=True)
class Heritage:
    """What a refined mesh keeps of the first one."""

    skeleton: Skeleton
    widths: Floats  # (face,): the diameter of the first mesh's face that it lies in
    reaches: Floats  # (face,): and that one's reach
    free: Booleans  # (vertex,): those that are not pinned to a cell that they hang on


def refined_mesh(
    mesh: Mesh,
    heritage: Heritage,
    marked: Booleans,
    surfaces: Callable[[Integers], list[Surface]],
) -> tuple[Mesh, Heritage, Split]:
    """`surfaces` gives the true walls from the new faces' sources.

    A cell that hanging vertices would fold is split too, and then so is its whole layer. If that
    does not help, the cells at fault can no longer be split.
    """
    skeleton, (depths, tied) = heritage.skeleton, _depths(mesh, heritage.skeleton)
    conforming, degree = np.zeros(mesh.cell_count, bool), ADAPTIVE_ORDER[mesh.dimension]
    for tries in count(1):
        chosen = balanced(skeleton, marked, tied, conforming)
        if not chosen.any():
            same = Split(skeleton, np.arange(mesh.cell_count), np.arange(mesh.face_count))
            return mesh, replace(heritage, skeleton=skeleton), same
        parts = split(skeleton, chosen, depths > BENT, mesh)
        widths, reaches = (parts.on_faces(each, 0) for each in (heritage.widths, heritage.reaches))
        refined, rounds = flat_mesh(parts.skeleton)
        deep = (depths / (1 + chosen) > DEEP)[parts.parents]  # a child is half as deep
        calm = ~_touching(mesh, chosen)[parts.parents]
        points, free = pinned_points(parts.skeleton, deep, calm, heritage.free)
        if mesh.curvature is not None:
            walls = surfaces(parts.sources)
            refined = curved_mesh(parts.skeleton, refined, rounds, points, walls, widths, degree)
        folded = folded_parents(mesh, refined, parts.parents, depths > BENT, degree)
        if not folded.any():
            break
        if tries <= 2 and (folded & ~chosen).any():
            conforming |= folded | ((depths > max(depths[folded].min() / 2, DEEP)) & (tries == 2))
            continue
        given_up = (folded | _touching(mesh, folded & ~chosen)) & chosen
        if tries >= PATIENCE or not given_up.any():
            given_up |= conforming | (_touching(mesh, folded) & chosen)
        given_up = given_up if (given_up & chosen).any() else chosen
        skeleton = replace(skeleton, codes=np.where(given_up, WHOLE, skeleton.codes))
    return _labelled(refined, mesh, parts), Heritage(parts.skeleton, widths, reaches, free), parts


def _depths(mesh: Mesh, skeleton: Skeleton) -> tuple[Floats, Booleans]:
    """(cell,), and (entry of the skeleton's cell_faces,) the large faces of the deep ones."""
    if mesh.curvature is None:
        return np.zeros(mesh.cell_count), np.zeros(len(mesh.signs), bool)
    flat, sides = face_geometry(mesh), skeleton.mesh.cell_faces
    bends = sides.reduce(np.maximum, sheets.largest_shifts(skeleton.mesh)[sides.values])
    widths = abs(thicknesses(mesh, flat, cell_geometry(mesh, flat).volumes))
    depths = bends / np.maximum(widths, np.finfo(float).eps * bends + np.finfo(float).tiny)
    lengths = sides.reduce(np.maximum, flat.diameters[sides.values])
    factors = np.maximum(lengths / np.maximum(SLENDER * widths, lengths / 4), 1)
    depths *= np.where(skeleton.codes == TETRAHEDRON, 1, factors)  # slivers are in no layer
    areas = flat.areas[sides.values]
    is_large = areas > sides.reduce(np.maximum, areas)[sides.rows] / 4
    return depths, (depths > DEEP)[sides.rows] & is_large


def _touching(mesh: Mesh, cells: Booleans) -> Booleans:
    """(cell,): those with a vertex of these `cells`, also across a periodic side."""
    loops, faces = mesh.face_vertices, mesh.cell_faces
    is_theirs = np.zeros(len(mesh.points), bool)
    is_theirs[loops.take(faces.values[cells[faces.rows]]).values] = True
    first, second = (loops.take(side).values for side in mesh.twins.T)
    for _ in range(mesh.dimension):
        are_theirs = is_theirs[first] | is_theirs[second]
        is_theirs[first[are_theirs]] = is_theirs[second[are_theirs]] = True
    is_near = loops.reduce(np.logical_or, is_theirs[loops.values])
    return faces.reduce(np.logical_or, is_near[faces.values])


def _labelled(refined: Mesh, mesh: Mesh, parts: Split) -> Mesh:
    def parts_of(faces: Integers) -> Integers:
        return np.flatnonzero(np.isin(parts.sources, faces, kind="table"))

    curved_count = int(refined.curved_faces.sum())
    return replace(
        refined,
        tags=tuple(replace(tag, faces=parts_of(tag.faces)) for tag in mesh.tags),
        notes=mesh.notes,
        curved_by=(("after refinement", curved_count),) if curved_count else (),
        cell_tags=mesh.cell_tags and mesh.cell_tags.take(parts.parents),
        regions=mesh.regions and mesh.regions.take(parts.parents),
    )
