"""Finding the cells of each of the case's regions."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.case.model import Case
from hho_mpi.case.regions import Region
from hho_mpi.errors import InputError
from hho_mpi.mesh.cell_tags import CellTags, Label
from hho_mpi.mesh.cut_locate import vertices_by_face
from hho_mpi.mesh.faults import counted, extent, listed
from hho_mpi.mesh.geometry import cell_geometry, face_geometry
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.tags import matching_tags, offered_tags, spell

NEAR_CORNER = 0.9  # of the way from a cell's centre
NOTED_TAGS = 8


def with_regions(mesh: Mesh, regions: Sequence[Region]) -> Mesh:
    """It takes what each section selects. `check_regions` then judges that."""
    if not regions:
        return mesh
    centres = _centres(mesh) if any(region.where for region in regions) else None
    sets = [np.flatnonzero(_selected(mesh, region, centres)) for region in regions]
    labels = [Label(region.name, None) for region in regions]
    return replace(mesh, regions=CellTags.from_sets(labels, sets, mesh.cell_count))


def solid_cells(mesh: Mesh, regions: Sequence[Region]) -> Booleans:
    return np.array([*(region.is_solid for region in regions), False])[mesh.cell_regions]


def check_regions(mesh: Mesh, case: Case) -> None:
    """Each must have cells, no two may share one, and some fluid must be left."""
    if mesh.regions is None:
        return
    owners = np.full(mesh.cell_count, -1)
    for index, (region, cells) in enumerate(zip(case.regions, mesh.regions.sets(), strict=True)):
        key = f"{case.source}: region.{region.name}"
        _refuse_unknown_tags(mesh, region, key)
        if not len(cells):
            raise InputError(f"{key}: selects no cell; their centres run {extent(_centres(mesh))}")
        if len(taken := cells[owners[cells] >= 0]):
            others = [f"region.{case.regions[other].name}" for other in np.unique(owners[taken])]
            raise InputError(
                f"{key}: {counted(len(taken), 'cell')} {extent(mesh.corners_of(taken))} would be "
                f"taken twice, here and by {listed(others)}; each cell may be in one region only"
            )
        owners[cells] = index
    if solid_cells(mesh, case.regions).all():
        keys = listed([f"region.{region.name}" for region in case.regions])
        raise InputError(
            f"{case.source}: {keys}: every cell of the mesh is solid, so no fluid is left; "
            "select only the solid's cells"
        )


def region_notes(mesh: Mesh, case: Case) -> Iterator[str]:
    yield from _unnamed_tags(mesh)
    for index, region in enumerate(case.regions):
        if len(cut := _cut_cells(mesh, region, mesh.cell_regions == index)):
            yield (
                f"region.{region.name}.where passes through cells, {extent(mesh.corners_of(cut))}. "
                "Each is wholly in or out, as its centre is, so the region's edge is off by about "
                "half a cell there"
            )


def _centres(mesh: Mesh) -> Floats:
    return cell_geometry(mesh, face_geometry(mesh)).centres


def _selected(mesh: Mesh, region: Region, centres: Floats | None) -> Booleans:
    if region.where is not None and centres is not None:
        return np.broadcast_to(region.where(centres) != 0, mesh.cell_count)
    if mesh.cell_tags is None:
        return np.zeros(mesh.cell_count, bool)
    labels = mesh.cell_tags.labels
    named = {label for wanted in region.tags for label in matching_tags(labels, wanted)}
    return mesh.cell_tags.holding([label in named for label in labels])


def _refuse_unknown_tags(mesh: Mesh, region: Region, key: str) -> None:
    labels = mesh.cell_tags.labels if mesh.cell_tags else ()
    for wanted in region.tags:
        if not matching_tags(labels, wanted):
            remedy = ", nor any other; select cells with `where`"
            raise InputError(
                f"{key}: the mesh has no tag of cells {wanted!r}"
                + (offered_tags(labels, wanted) if labels else remedy)
            )


def _unnamed_tags(mesh: Mesh) -> Iterator[str]:
    """Those that set some cells apart from others that are in no region."""
    if mesh.cell_tags is None:
        return
    plain = np.flatnonzero(mesh.cell_regions < 0)
    sets = zip(mesh.cell_tags.labels, mesh.cell_tags.take(plain).sets(), strict=True)
    names = [spell(label) for label, cells in sets if 0 < len(cells) < len(plain)]
    if len(names) == 1:
        yield (
            f"the group of cells {names[0]} is read as fluid, like the other cells. If it is a "
            "solid, name it in a [region] section"
        )
    elif names:
        yield (
            f"the groups of cells {listed(names, NOTED_TAGS)} are all read as fluid. If one is a "
            "solid, name it in a [region] section"
        )


def _cut_cells(mesh: Mesh, region: Region, inside: Booleans) -> Integers:
    """Those beside the region's edge in which its test changes."""
    pairs = mesh.face_cells[mesh.face_cells.min(axis=1) >= 0]
    cells = np.unique(pairs[inside[pairs].sum(axis=1) == 1])
    if region.where is None or not len(cells):
        return cells[:0]
    part = mesh.extract(cells, np.unique(mesh.cell_faces.take(cells).values))
    loops = vertices_by_face(part, part.cell_faces.values)
    owners = part.cell_faces.rows[loops.rows]
    centres = _centres(part)[owners]
    tests = region.where(centres + NEAR_CORNER * (part.points[loops.values] - centres)) != 0
    return cells[np.unique(owners[tests != inside[cells][owners]])]
