"""From a flat mesh to the curved one that its nodes and its case describe."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hho_mpi.arrays import Booleans, Integers
from hho_mpi.case.model import Case
from hho_mpi.mesh.curved import sheets
from hho_mpi.mesh.curved.bends import Bends
from hho_mpi.mesh.curved.cones import inverted_cells
from hho_mpi.mesh.curved.from_nodes import Nodes, bend_to_nodes, bulge_shares
from hho_mpi.mesh.curved.layers import bend_layers
from hho_mpi.mesh.curved.onto_surfaces import Surface, Walls
from hho_mpi.mesh.curved.ridges import faceted
from hho_mpi.mesh.curved.whole import bilinear, keeps_faces_whole
from hho_mpi.mesh.faults import coordinates, counted
from hho_mpi.mesh.geometry import FaceGeometry, cell_geometry, face_geometry, thicknesses, warped
from hho_mpi.mesh.loops import edge_keys
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.periodic.bending import cut_cells
from hho_mpi.mesh.tolerances import JOIN
from hho_mpi.mesh.vectors import norm

HIGHEST_ORDER = {2: 10, 3: 6}  # of a surface's patches, by dimension
LESS, ROUNDS = 0.7, 12  # an inverted cell is curved this much less, so often, and then not at all
NOTICEABLE = 0.01  # a vertex that moves by this share of its face's width gets a note


def curve_mesh(mesh: Mesh, case: Case, sections: Integers, nodes: Sequence[Nodes]) -> Mesh:
    """`sections` (face,) holds the index of each face's boundary in the case."""
    surfaces = _surfaces(mesh, case, sections)
    if surfaces or nodes:
        # Slip needs the wall's curvature, which is two orders less accurate than its position.
        is_finer = mesh.dimension == 2 or any(each.type == "slip" for each in case.boundaries)
        mesh = _curved(mesh, max(case.scheme.degree + 1 + is_finer, 2), sections, surfaces, nodes)
    elif keeps_faces_whole(case) or len(mesh.twins):
        mesh = bilinear(mesh)
    return replace(mesh, notes=mesh.notes + _faceted_slip(mesh, case, sections))


def _curved(
    mesh: Mesh, order: int, sections: Integers, surfaces: list[Surface], nodes: Sequence[Nodes]
) -> Mesh:
    order = min(order, HIGHEST_ORDER[mesh.dimension]) if surfaces else 1
    bends, flat = Bends(mesh, max([order, *(each.order for each in nodes)])), face_geometry(mesh)
    bends.warped = warped(mesh, flat)
    stray = bend_to_nodes(bends, list(nodes))
    from_nodes, notes = bends.curved_faces(), _stray_note(bends, stray)
    notes += _cut_note(bends, nodes)
    lost = bends.face_edges.reduce(np.logical_or, stray[bends.face_edges.values]) & (sections >= 0)
    for surface in surfaces:
        lost[surface.faces] = False
    if lost.any():
        fitted = _fitted(
            mesh, np.flatnonzero(np.isin(sections, sections[lost])), "a fit to vertices"
        )
        surfaces = [*surfaces, replace(fitted, faces=np.flatnonzero(lost))]
    walls = Walls(bends, flat, surfaces)
    if surfaces:
        walls.bend()
        bend_layers(bends, walls, walls.faces)
    notes += _moved_vertices(bends, flat, surfaces) + _untangle(bends, walls)
    curvature = bends.curvature()
    curved = replace(mesh, curvature=curvature, notes=mesh.notes + notes)
    if not curved.curved_faces.any():
        return replace(curved, curvature=None)
    return replace(
        curved,
        curvature=replace(curvature, deep=_is_deep(curved, flat)),
        curved_by=_sources(curved, from_nodes, surfaces),
    )


def _surfaces(mesh: Mesh, case: Case, sections: Integers) -> list[Surface]:
    """One for each `surface`, and one for all that are `smooth`, which may continue each other."""
    surfaces = [
        Surface(
            f"boundary.{boundary.name}.surface",
            np.flatnonzero(sections == index),
            lambda _, points, level=boundary.surface: level(points),  # type: ignore[misc]
            moves_vertices=True,
        )
        for index, boundary in enumerate(case.boundaries)
        if boundary.surface is not None
    ]
    if smooth := [index for index, boundary in enumerate(case.boundaries) if boundary.smooth]:
        place = " and ".join(f"boundary.{case.boundaries[index].name}.smooth" for index in smooth)
        surfaces.append(_fitted(mesh, np.flatnonzero(np.isin(sections, smooth)), place))
    return surfaces


def _fitted(mesh: Mesh, faces: Integers, place: str) -> Surface:
    from hho_mpi.mesh.curved.fitted import FittedSurface  # needs scipy, which is slow to import

    return Surface(place, faces, FittedSurface(mesh, faces), moves_vertices=False)


def _stray_note(bends: Bends, stray: Booleans) -> tuple[str, ...]:
    if not stray.any():
        return ()
    place = coordinates(bends.mesh.points[bends.edges[stray.argmax(), 0]])
    return (
        f"the high-order nodes of {counted(int(stray.sum()), 'edge')} lie far from them, the first "
        f"near {place}, and were left out; on the boundary, a smooth fit to the vertices stands in",
    )


def _cut_note(bends: Bends, nodes: Sequence[Nodes]) -> tuple[str, ...]:
    points = bends.mesh.points
    curved = [n.corners[bulge_shares(points, n) > JOIN] for n in nodes if n.corners.shape[1] == 2]
    keys = edge_keys(*np.concatenate([np.empty((0, 2), int), *curved]).T)
    count = len(np.setdiff1d(keys, bends.keys))
    note = f"non-matching interfaces cut {counted(count, 'curved edge')}, which are left straight"
    return (note,) if count else ()


def _untangle(bends: Bends, walls: Walls) -> tuple[str, ...]:
    """Let the inner edges of inverted cells follow the wall, and curve less if that fails.

    Only the second step harms the wall, so only it spares cut cells that fold a little.
    """

    def inverted(candidates: Integers | None = None) -> Integers:
        curved = replace(mesh, curvature=bends.curvature())
        cells = np.flatnonzero(curved.curved_cells)
        return inverted_cells(
            curved, cells if candidates is None else np.intersect1d(cells, candidates), spared
        )

    mesh, spared = bends.mesh, np.zeros(bends.mesh.cell_count, bool)
    if not len(first := inverted()):
        return ()
    spared = cut_cells(mesh)
    edges = bends.face_edges.take(mesh.cell_faces.take(first).values).values
    bends.bulges[edges[walls.at_edges.sizes[edges] == 0]] = 0
    bend_layers(bends, walls, mesh.boundary_faces)
    cells, eased, rounds = inverted(), first[:0], 0
    while len(cells):
        eased, rounds = np.union1d(eased, cells), rounds + 1
        faces = mesh.cell_faces.take(cells).values
        touched = np.isin(mesh.face_vertices.values, mesh.face_vertices.take(faces).values)
        bends.scale(faces, LESS if rounds <= ROUNDS else 0)
        neighbours = mesh.face_cells[mesh.face_vertices.rows[touched]].ravel()
        cells = (
            inverted(neighbours) if rounds <= ROUNDS else np.setdiff1d(inverted(neighbours), cells)
        )
    centres = cell_geometry(mesh, face_geometry(mesh)).centres
    place = coordinates(centres[first[0]])
    note = f"curving turned {counted(len(first), 'cell')} inside out, the first near {place}"
    if not len(eased):
        return (f"{note}; bending the layers beside the wall untangled them",)
    return (
        f"{note}; {len(eased)} had to be curved less, the first near "
        f"{coordinates(centres[eased[0]])}, so the wall is less exact there",
    )


def _moved_vertices(bends: Bends, flat: FaceGeometry, surfaces: list[Surface]) -> tuple[str, ...]:
    notes = []
    for surface in surfaces:
        loops = bends.mesh.face_vertices.take(surface.faces)
        gaps = norm(bends.vertices[loops.values])
        if (gaps > NOTICEABLE * flat.diameters[surface.faces[loops.rows]]).any():
            notes.append(
                f"{surface.place} misses the mesh's vertices by up to {gaps.max():.3g}; "
                "they were moved onto it"
            )
    return tuple(notes)


def _faceted_slip(mesh: Mesh, case: Case, sections: Integers) -> tuple[str, ...]:
    return tuple(
        f"boundary.{boundary.name} is a curve of flat faces, on which slip is not that of the true "
        "wall, however fine they are. Add `surface` or `smooth = true` there, or use a mesh of "
        "higher order"
        for index, boundary in enumerate(case.boundaries)
        if boundary.type == "slip"
        and faceted(mesh, np.flatnonzero((sections == index) & ~mesh.curved_faces)).any()
    )


def _is_deep(mesh: Mesh, flat: FaceGeometry) -> bool:
    shifts = mesh.cell_faces.reduce(np.maximum, sheets.largest_shifts(mesh)[mesh.cell_faces.values])
    return bool((shifts > 2 * thicknesses(mesh, flat, cell_geometry(mesh, flat).volumes)).any())


def _sources(
    mesh: Mesh, from_nodes: Booleans, surfaces: list[Surface]
) -> tuple[tuple[str, int], ...]:
    names = ["beside those", "from the mesh's nodes", *(f"from {each.place}" for each in surfaces)]
    sources = from_nodes.astype(int)
    for index, surface in enumerate(surfaces):
        sources[surface.faces] = 2 + index
    counts = np.bincount(sources[mesh.curved_faces], minlength=len(names))
    return tuple((names[i], int(counts[i])) for i in [*range(1, len(names)), 0] if counts[i])
