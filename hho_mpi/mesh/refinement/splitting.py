"""One round of refinement of a skeleton."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.curvature import Curvature
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.refinement.cells import Family, family_of, with_nodes
from hho_mpi.mesh.refinement.faces import Quarters, split_faces
from hho_mpi.mesh.refinement.inner_faces import inner_shifts
from hho_mpi.mesh.refinement.skeleton import Skeleton, common_bits, face_corners, loops_of
from hho_mpi.mesh.refinement.vertices import edge_numbers


@dataclass(frozen=True)
class Split:
    skeleton: Skeleton
    parents: Integers  # (cell,)
    sources: Integers  # (face,): the face that it is, or is a part of; -1 inside a parent

    def on_faces(self, values: NDArray[Any], inside: float) -> NDArray[Any]:
        """(face,) from those of the old faces, and the value `inside` a parent."""
        return np.append(values, inside)[self.sources]


def split(skeleton: Skeleton, chosen: Booleans, follows: Booleans, whole: Mesh) -> Split:
    """The `chosen` (cell,) must be balanced. The new faces of those that `follows` (cell,) names
    are bent as these cells are in the `whole` mesh, which the skeleton stands for."""
    mesh = skeleton.mesh
    faces, cells = mesh.cell_faces.values, mesh.cell_faces.rows
    is_split = np.zeros(mesh.face_count, bool)
    is_split[faces[chosen[cells] & ~skeleton.is_finer]] = True
    is_split[mesh.twins] = is_split[mesh.twins].any(axis=1, keepdims=True)
    parted = np.flatnonzero(is_split)
    vertices, quarters = split_faces(mesh, skeleton.vertices, parted)

    # Until they are put in order, the old faces come first, then their parts, then the inner ones.
    width = quarters.corners.shape[1]
    corners = np.vstack(
        [face_corners(mesh, np.arange(mesh.face_count)), quarters.corners.reshape(-1, width)]
    )
    parts = Ragged.from_sizes(np.where(is_split, width, 1), np.empty(0, int))
    parts = Ragged(parts.offsets, parts.rows)
    parts.values[is_split[parts.rows]] = mesh.face_count + np.arange(width * len(parted))
    outer = parts.take(faces)  # for each entry of cell_faces
    # The face that tells which child each belongs to.
    fitting = np.where(skeleton.is_finer[outer.rows], faces[outer.rows], outer.values)
    owners = cells[outer.rows]

    families, child_of = [], np.zeros(len(owners), int)
    counts, shifts = np.ones(mesh.cell_count, int), []
    for shape, parents, own in skeleton.groups(chosen):
        vertices, nodes = with_nodes(mesh, vertices, shape, parents, own)
        mine = np.flatnonzero((chosen & (skeleton.codes == shape.code))[owners])
        rows, around = np.searchsorted(parents, owners[mine]), corners[fitting[mine]]
        child_of[mine] = np.frexp(common_bits(around, rows, nodes, shape.node_children))[1] - 1
        bent = follows[parents] if mesh.curvature else None
        families.append(family_of(vertices.points, shape, parents, nodes, _diagonals(around), bent))
        counts[parents] = len(shape.children)
        if mesh.curvature is not None:
            given = _shifts(mesh, quarters, fitting[mine])
            shifts.append(
                inner_shifts(families[-1], vertices.points, around, given, follows[parents], whole)
            )

    firsts = np.cumsum(counts) - counts
    beside = np.vstack([firsts[each.cells[each.rows], None] + each.children for each in families])
    inner = len(corners) + np.arange(len(beside))
    entries = (
        np.append(firsts[owners] + child_of, beside),
        np.append(outer.values, np.repeat(inner, 2)),
        np.append(mesh.signs[outer.rows], np.tile([1, -1], len(inner))),
    )
    new = np.vstack([corners[mesh.face_count :], *(each.face_corners for each in families)])
    loops = Ragged.stack([mesh.face_vertices, loops_of(new)])
    curvature = mesh.curvature and _extended(mesh.curvature, [quarters.shifts, *shifts])
    twins = np.column_stack([parts.take(side).values for side in mesh.twins.T])
    refined, order = _ordered(vertices.points, loops, entries, curvature, twins)
    sources = np.concatenate([np.arange(mesh.face_count), np.repeat(parted, width), inner * 0 - 1])
    return Split(
        Skeleton(refined, vertices, *_children(skeleton, families, firsts, counts)),
        np.repeat(np.arange(mesh.cell_count), counts),
        sources[order],
    )


def _diagonals(faces: Integers) -> Integers:
    """The numbers, rising, of the edges of those `faces` (face, corner) that are triangles."""
    triangles = faces[faces[:, -1] == faces[:, -2], :3]
    return np.sort(edge_numbers(np.stack([triangles, np.roll(triangles, 1, axis=1)], 2)), None)


def _shifts(mesh: Mesh, quarters: Quarters, faces: Integers) -> Floats:
    """(face, node, axis), of old faces or their parts."""
    assert mesh.curvature is not None
    shifts = np.zeros((len(faces), *quarters.shifts.shape[2:]))
    is_part = faces >= mesh.face_count
    shifts[is_part] = quarters.shifts.reshape(-1, *shifts.shape[1:])[
        faces[is_part] - mesh.face_count
    ]
    old = np.flatnonzero(~is_part)
    shifts[old[mesh.curved_faces[faces[old]]]] = mesh.curvature.take(faces[old]).shifts
    return shifts


def _extended(curvature: Curvature, parts: list[Floats]) -> Curvature:
    """With more faces, which are one patch each."""
    shifts = np.concatenate([each.reshape(-1, *curvature.shifts.shape[1:]) for each in parts])
    is_curved = shifts.any(axis=(1, 2))
    offsets = np.append(curvature.offsets, curvature.offsets[-1] + np.cumsum(is_curved))
    return Curvature(
        curvature.order, offsets, np.concatenate([curvature.shifts, shifts[is_curved]])
    )


def _ordered(
    points: Floats,
    loops: Ragged,
    entries: tuple[Integers, Integers, Integers],
    curvature: Curvature | None,
    twins: Integers,
) -> tuple[Mesh, Integers]:
    """The mesh with these `entries` of a cell, a face and a sign, and its faces among the `loops`.
    They are in the order in which the cells meet them."""
    cells, faces, signs = entries
    by_cell = Ragged.from_rows(cells, np.arange(len(cells)), 0)
    met = faces[by_cell.values]
    order = met[np.sort(np.unique(met, return_index=True)[1])]
    numbers = np.full(len(loops), -1)
    numbers[order] = np.arange(len(order))
    mesh = Mesh(
        points,
        loops.take(order),
        Ragged(by_cell.offsets, numbers[met]),
        signs[by_cell.values],
        curvature=curvature and curvature.take(order),
        twins=numbers[twins],
    )
    return mesh, order


def _children(
    skeleton: Skeleton, families: list[Family], firsts: Integers, counts: Integers
) -> tuple[Integers, Ragged]:
    """The codes and the corners of all cells. Children take their parent's place."""
    codes, rows = np.repeat(skeleton.codes, counts), np.repeat(np.arange(len(counts)), counts)
    tables, count = [skeleton.corners], len(counts)
    for family in families:
        for child, (code, nodes) in enumerate(family.shape.children):
            cells = firsts[family.cells] + child
            codes[cells], rows[cells] = code, count + np.arange(len(cells))
            tables.append(Ragged.from_table(family.nodes[:, nodes]))
            count += len(cells)
    return codes, Ragged.stack(tables).take(rows)
