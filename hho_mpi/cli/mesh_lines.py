"""What `check` says of a mesh: its size and quality, its tags and its boundaries."""

from collections.abc import Collection, Iterator

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.case.model import Case
from hho_mpi.cli.report import counted
from hho_mpi.distributed.domain import WholeMesh
from hho_mpi.distributed.statistics import MeshStatistics
from hho_mpi.mesh import quality
from hho_mpi.mesh.cell_tags import Label
from hho_mpi.mesh.curved.measures import true_geometry
from hho_mpi.mesh.faults import coordinates
from hho_mpi.mesh.geometry import FaceGeometry
from hho_mpi.mesh.mesh import Mesh


def mesh_lines(
    case: Case, whole: WholeMesh, statistics: MeshStatistics, told: Collection[str]
) -> Iterator[str]:
    """Without the notes that have been `told`."""
    mesh, geometry = whole.mesh, true_geometry(whole.mesh)[0]
    yield (
        f"mesh: {statistics.dimension}D, {statistics.cells} cells, {statistics.faces} faces, "
        f"volume {statistics.volume:.10g}, boundary area {statistics.boundary_area:.10g}"
        + " without the periodic sides"
        * statistics.periodic
    )
    yield from (f"  {line}" for line in quality.describe(mesh))
    if mesh.facets is None:
        sources = ", ".join(f"{count} {source}" for source, count in mesh.curved_by)
        yield f"  curved faces: {mesh.curved_faces.sum()}" + f" ({sources})" * bool(sources)
    yield from (f"  note: {note}" for note in mesh.notes if note not in told)
    if mesh.facets is None:
        yield "tags:" if mesh.tags else "tags: none"
    for tag in mesh.tags:
        yield f"  {_label(tag)}: {_faces(mesh, geometry, tag.faces)}"
    yield from _cell_lines(case, [mesh] if whole.solids is None else [mesh, whole.solids])
    yield "boundaries:"
    for index, boundary in enumerate(case.boundaries):
        faces = np.flatnonzero(whole.face_boundaries == index)
        yield f"  {boundary.name} ({boundary.type}): {_faces(mesh, geometry, faces)}"
        if boundary.is_periodic:
            period = whole.periods[index]
            shown = coordinates(period * (abs(period) > 1e-10 * abs(period).max()))
            yield f"    its second side is its first, moved by {shown}"


def _cell_lines(case: Case, parts: list[Mesh]) -> Iterator[str]:
    """The tags of cells and the regions, over the fluid and the solids."""
    tags = parts[0].cell_tags
    for title, names, tables in (
        ("tags of cells", map(_label, tags.labels if tags else ()), [p.cell_tags for p in parts]),
        ("regions", (f"{r.name} ({r.type})" for r in case.regions), [p.regions for p in parts]),
    ):
        if sets := [table.sets() for table in tables if table is not None]:
            yield f"{title}:"
            for name, *cells in zip(names, *sets, strict=True):
                yield f"  {name}: {_cells(parts, cells)}"


def _label(tag: Label) -> str:
    has_both = tag.name is not None and tag.number is not None
    return tag.label + f" ({tag.number})" * has_both


def _cells(parts: list[Mesh], cells: list[Integers]) -> str:
    if not (count := sum(map(len, cells))):
        return "no cells"
    corners = np.vstack([part.corners_of(own) for part, own in zip(parts, cells, strict=True)])
    return f"{counted(count, 'cell')}, extent {_extent(corners)}"


def _faces(mesh: Mesh, geometry: FaceGeometry, faces: Integers) -> str:
    if not len(faces):
        return "no faces"
    points = mesh.points[mesh.vertices_of(faces)]
    return f"{len(faces)} faces, area {geometry.areas[faces].sum():.10g}, extent {_extent(points)}"


def _extent(points: Floats) -> str:
    return " x ".join(f"[{axis.min():.6g}, {axis.max():.6g}]" for axis in points.T)
