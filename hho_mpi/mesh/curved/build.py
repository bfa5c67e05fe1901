"""From a flat mesh to the curved one that its nodes and its case describe."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hho_mpi.arrays import Booleans, Integers
from hho_mpi.case.model import Case
from hho_mpi.mesh.curved import notes, sheets
from hho_mpi.mesh.curved.bends import Bends
from hho_mpi.mesh.curved.from_nodes import Nodes, bend_to_nodes
from hho_mpi.mesh.curved.layers import bend_layers
from hho_mpi.mesh.curved.onto_surfaces import Surface, Walls
from hho_mpi.mesh.curved.untangling import untangle
from hho_mpi.mesh.curved.whole import bilinear, keeps_faces_whole
from hho_mpi.mesh.geometry import FaceGeometry, cell_geometry, face_geometry, thicknesses, warped
from hho_mpi.mesh.mesh import Mesh

HIGHEST_ORDER = {2: 10, 3: 6}  # of a surface's patches, by dimension
# A run with a tolerance may raise its degree. So its patches have at least this order, and its
# curved cells hold this degree.
ADAPTIVE_ORDER = {2: 8, 3: 5}


def curve_mesh(mesh: Mesh, case: Case, face_boundaries: Integers, nodes: Sequence[Nodes]) -> Mesh:
    """`face_boundaries` (face,) holds the index of each face's boundary in the case."""
    surfaces = _surfaces(mesh, case, face_boundaries)
    if surfaces or nodes:
        mesh = _curved(mesh, case, face_boundaries, surfaces, nodes)
    elif keeps_faces_whole(case) or len(mesh.twins):
        mesh = bilinear(mesh)
    return replace(mesh, notes=(*mesh.notes, *notes.faceted_slip(mesh, case, face_boundaries)))


def _curved(
    mesh: Mesh,
    case: Case,
    face_boundaries: Integers,
    surfaces: list[Surface],
    nodes: Sequence[Nodes],
) -> Mesh:
    orders = [_surface_order(mesh, case) if surfaces else 1, *(each.order for each in nodes)]
    bends, flat = Bends(mesh, max(orders)), face_geometry(mesh)
    bends.warped = warped(mesh, flat)
    stray = bend_to_nodes(bends, list(nodes))
    from_nodes, surfaces = (
        bends.shifted_faces(),
        surfaces + _stand_ins(bends, stray, face_boundaries, surfaces),
    )
    walls = Walls(bends, flat, surfaces)
    if surfaces:
        walls.bend()
        bend_layers(bends, walls, walls.faces)
    told = notes.stray_nodes(bends, stray) + notes.cut_edges(bends, nodes)
    told += notes.moved_vertices(bends, flat, surfaces)
    bends.match_twins(is_exact=bool(nodes) or not all(each.is_fitted for each in surfaces))
    given = np.isin(np.arange(mesh.cell_count), mesh.face_cells[from_nodes])
    given[mesh.face_cells[walls.faces].max(axis=1)] = False
    # The cells of the enriched method may be two degrees above the faces.
    degree = max(case.scheme.degree + 2, _least_order(mesh, case))
    inverted, eased = untangle(bends, walls, given, degree)
    told += notes.inverted(mesh, flat, inverted, eased, surfaces)
    told += notes.smoothed_walls(bends, flat, case, face_boundaries)
    mesh = replace(mesh, notes=(*mesh.notes, *told), is_curved_less=bool(len(eased)))
    if not bends.curved_faces().any():
        return mesh
    curvature = bends.curvature(np.arange(mesh.face_count))
    return replace(
        mesh,
        curvature=replace(curvature, deep=is_deep(replace(mesh, curvature=curvature), flat)),
        curved_by=_sources(bends, from_nodes, surfaces),
    )


def _least_order(mesh: Mesh, case: Case) -> int:
    return 2 if case.accuracy.tolerance is None else ADAPTIVE_ORDER[mesh.dimension]


def _surface_order(mesh: Mesh, case: Case) -> int:
    """Slip needs the wall's curvature, which is two orders less accurate than its position."""
    is_finer = mesh.dimension == 2 or any(each.slides for each in case.boundaries)
    order = max(case.scheme.degree + 1 + is_finer, _least_order(mesh, case))
    return min(order, HIGHEST_ORDER[mesh.dimension])


def exact_surfaces(case: Case, face_boundaries: Integers) -> list[Surface]:
    """One for each `surface`."""
    return [
        Surface(
            f"boundary.{boundary.name}.surface",
            np.flatnonzero(face_boundaries == index),
            lambda _, points, level=boundary.surface: level(points),  # type: ignore[misc]
            is_fitted=False,
        )
        for index, boundary in enumerate(case.boundaries)
        if boundary.surface is not None
    ]


def _surfaces(mesh: Mesh, case: Case, face_boundaries: Integers) -> list[Surface]:
    """The exact ones, and one for all that are `smooth`, which may continue each other."""
    surfaces = exact_surfaces(case, face_boundaries)
    # A solid may leave a section with no faces.
    smooth = [
        index
        for index, each in enumerate(case.boundaries)
        if each.smooth and index in face_boundaries
    ]
    if smooth:
        place = " and ".join(f"boundary.{case.boundaries[index].name}.smooth" for index in smooth)
        surfaces.append(_fitted(mesh, np.flatnonzero(np.isin(face_boundaries, smooth)), place))
    return surfaces


def _fitted(mesh: Mesh, faces: Integers, place: str) -> Surface:
    from hho_mpi.mesh.curved.fitted import FittedSurface  # needs scipy, which is slow to import

    fit = FittedSurface(mesh, faces)
    return Surface(place, faces, fit, is_fitted=True, planes=fit.planes)


def _stand_ins(
    bends: Bends, stray: Booleans, face_boundaries: Integers, surfaces: list[Surface]
) -> list[Surface]:
    """A fit for the boundary faces that have an edge with `stray` nodes, and no surface."""
    lost = bends.face_edges.reduce(np.logical_or, stray[bends.face_edges.values]) & (
        face_boundaries >= 0
    )
    for surface in surfaces:
        lost[surface.faces] = False
    if not lost.any():
        return []
    faces = np.flatnonzero(np.isin(face_boundaries, face_boundaries[lost]))
    return [replace(_fitted(bends.mesh, faces, "a fit to vertices"), faces=np.flatnonzero(lost))]


def is_deep(mesh: Mesh, flat: FaceGeometry) -> bool:
    shifts = mesh.cell_faces.reduce(np.maximum, sheets.largest_shifts(mesh)[mesh.cell_faces.values])
    return bool((shifts > 2 * thicknesses(mesh, flat, cell_geometry(mesh, flat).volumes)).any())


def _sources(
    bends: Bends, from_nodes: Booleans, surfaces: list[Surface]
) -> tuple[tuple[str, int], ...]:
    names = ["from the mesh's nodes", *(f"from {each.place}" for each in surfaces)]
    sources = np.where(from_nodes, 0, len(names) + ~bends.shifted_faces())
    for index, surface in enumerate(surfaces):
        sources[surface.faces] = 1 + index
    names += ["beside those", "warped"]
    counts = np.bincount(sources[bends.curved_faces()], minlength=len(names))
    return tuple((name, int(count)) for name, count in zip(names, counts, strict=True) if count)
