"""From a mesh as a file states it to one that the method can use."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from hho_mpi.arrays import Integers
from hho_mpi.case.regions import Region
from hho_mpi.errors import InputError
from hho_mpi.mesh.cell_tags import CellTags, Label
from hho_mpi.mesh.faults import counted, refuse
from hho_mpi.mesh.loops import without_repeats
from hho_mpi.mesh.mesh import Mesh, Tag
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.raw import RawMesh
from hho_mpi.mesh.regions import solid_cells, with_regions
from hho_mpi.mesh.repair.baffles import cut_baffles
from hho_mpi.mesh.repair.draft import Draft
from hho_mpi.mesh.repair.graphs import in_banded_order
from hho_mpi.mesh.repair.interfaces import join_interfaces
from hho_mpi.mesh.repair.marks import mark_sides
from hho_mpi.mesh.repair.near_misses import refuse_touching_pieces
from hho_mpi.mesh.repair.nodes import curved_edges
from hho_mpi.mesh.repair.orientation import orient, orient_as_stated
from hho_mpi.mesh.repair.planar import split_warped_faces
from hho_mpi.mesh.repair.points import merge_points, own_axes, used_points
from hho_mpi.mesh.repair.soundness import refuse_unsound
from hho_mpi.mesh.repair.stated import connect_as_stated, stated_regions
from hho_mpi.mesh.repair.untangling import merge_tangled
from hho_mpi.mesh.repair.welding import weld
from hho_mpi.mesh.tags import matching_tags


def build_mesh(
    raw: RawMesh, walls: Collection[str | int] = (), regions: Sequence[Region] = ()
) -> Mesh:
    """`walls` are the tags that the case gives a boundary condition, wherever they lie."""
    draft, merged = _loose_cells(raw)
    curved = merged[curved_edges(raw)]
    if raw.neighbours is None:
        draft = orient(draft, curved)
    else:
        blocks = stated_regions(draft, raw.face_cell, raw.neighbours)
        draft = orient_as_stated(draft, blocks)
    draft, marks = mark_sides(draft, raw, merged)
    named = [mark for wall in walls for mark in matching_tags(marks, wall)]
    wall_sides = np.concatenate([np.empty(0, int), *(mark.faces for mark in named)])
    if raw.neighbours is None:
        draft = _connect_by_geometry(draft, raw, curved, wall_sides)
    else:
        draft = connect_as_stated(draft, raw.neighbours, np.ptp(blocks) == 0, wall_sides)
    draft = replace(draft, mesh=with_regions(draft.mesh, regions))
    solid = solid_cells(draft.mesh, regions)
    refuse_touching_pieces(draft.mesh, draft.faces_from(wall_sides), solid)
    draft, tags = cut_baffles(draft, marks, named, solid)
    whole = draft.mesh if raw.neighbours is None else merge_tangled(draft.mesh)
    mesh, numbers = in_banded_order(whole)
    ordered = tuple(Tag(tag.name, tag.number, np.setdiff1d(numbers[tag.faces], -1)) for tag in tags)
    return replace(mesh, tags=ordered, notes=whole.notes)


def _connect_by_geometry(draft: Draft, raw: RawMesh, curved: Integers, walls: Integers) -> Draft:
    """Where only the geometry tells the neighbours, it must leave no doubt."""
    draft = weld(draft)
    draft = split_warped_faces(join_interfaces(draft, walls), curved)
    refuse_unsound(draft.mesh, raw, is_high_order=len(curved) > 0)
    return draft


def _loose_cells(raw: RawMesh) -> tuple[Draft, Integers]:
    """Cells that share points but no faces yet, and the point that stands for each raw one."""
    if not len(raw.face_cell):
        raise InputError("there are no cells; save the mesh with its 2D or 3D elements")
    sizes = raw.face_vertices.sizes
    if sizes.min() < raw.dimension or (raw.dimension == 2 and sizes.max() > 2):
        raise InputError(f"a face has a number of vertices that is impossible in {raw.dimension}D")
    used, axes = used_points(raw), own_axes(raw)
    points = np.ascontiguousarray(raw.points[:, axes], float)
    merged = merge_points(points, used, raw.face_vertices)
    loops = without_repeats(raw.face_vertices.renumber(merged))
    listed = Ragged.from_rows(raw.face_cell, np.arange(len(loops)), 0)
    present = np.flatnonzero(listed.sizes)
    listed = listed.take(present)
    cells = listed.keep(loops.sizes[listed.values] >= raw.dimension)
    refuse(
        points[raw.face_vertices.firsts[listed.firsts[cells.sizes <= raw.dimension]]],
        "a cell is degenerate or not closed: it has too few distinct faces",
        "remove or remesh it",
    )
    origins = cells.values
    numbered = Ragged(cells.offsets, np.arange(len(origins)))
    notes = raw.notes + _notes(axes, int((merged[used] != used).sum()))
    mesh = Mesh(points, loops.take(origins), numbered, np.ones_like(origins), notes=notes)
    return Draft(replace(mesh, cell_tags=_cell_tags(raw, present)), origins), merged


def _cell_tags(raw: RawMesh, present: Integers) -> CellTags | None:
    """A file's numbers for cells may have gaps between those that are `present`."""
    if not raw.regions:
        return None
    labels = [Label(each.name, each.number) for each in raw.regions]
    sets = [each.cells for each in raw.regions]
    return CellTags.from_sets(labels, sets, present[-1] + 1).take(present)


def _notes(axes: list[int], duplicates: int) -> tuple[str, ...]:
    notes = [f"merged {counted(duplicates, 'duplicated point')}"] if duplicates else []
    if axes[:2] != [0, 1]:
        first, second = ("xyz"[axis] for axis in axes)
        notes.append(f"the mesh is 2D: the file's {first} and {second} are the case's x and y")
    return tuple(notes)
