"""Figures that tell a user how good a mesh is."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.mesh import geometry
from hho_mpi.mesh.convexity import convex_cells
from hho_mpi.mesh.mesh import Mesh


@dataclass(frozen=True)
class Quality:
    kinds: dict[int, int]  # how many cells have each number of faces
    smallest: float  # a cell's size is the side of the square or cube of its volume
    largest: float
    aspect_ratio: float  # the worst; 1 for a square or cube, and a / b for an a by b rectangle
    shortest_edge: float
    non_convex: int


def measure_quality(mesh: Mesh) -> Quality:
    faces = geometry.face_geometry(mesh)
    volumes = geometry.cell_geometry(mesh, faces).volumes
    sizes = volumes ** (1 / mesh.dimension)
    lengths = geometry.edge_lengths(mesh.points, mesh.face_vertices)
    longest = mesh.face_vertices.reduce(np.maximum, lengths)[mesh.cell_faces.values]
    spans = np.maximum(mesh.cell_faces.reduce(np.maximum, longest), sizes)
    depths = np.minimum(geometry.thicknesses(mesh, faces, volumes), sizes)
    kinds, counts = np.unique(mesh.cell_faces.sizes, return_counts=True)
    return Quality(
        kinds=dict(zip(kinds.tolist(), counts.tolist(), strict=True)),
        smallest=float(sizes.min()),
        largest=float(sizes.max()),
        aspect_ratio=float((spans / depths).max()),
        shortest_edge=float(lengths.min()),
        non_convex=int(np.count_nonzero(~convex_cells(mesh, faces))),
    )


def describe(mesh: Mesh) -> list[str]:
    if mesh.facets is not None:
        return _describe_cut(mesh, len(mesh.facets.triangles))
    quality = measure_quality(mesh)
    kinds = ", ".join(f"{count} with {faces} faces" for faces, count in quality.kinds.items())
    return [
        f"cells: {kinds}",
        f"cell size: {quality.smallest:.3g} to {quality.largest:.3g}",
        f"worst aspect ratio: {quality.aspect_ratio:.3g}",
        f"shortest edge: {quality.shortest_edge:.3g}",
        f"non-convex cells: {quality.non_convex}",
    ]


def _describe_cut(mesh: Mesh, facets: int) -> list[str]:
    """Short edges and hollows are the rule here, and do no harm."""
    sizes = np.cbrt(geometry.cell_geometry(mesh, geometry.face_geometry(mesh)).volumes)
    cut, counts = np.count_nonzero(mesh.cut_cells), mesh.cell_faces.sizes
    return [
        f"cells: {cut} cut, with {facets} facets, and {mesh.cell_count - cut} of whole boxes; "
        f"{counts.min()} to {counts.max()} faces each",
        f"cell size: {sizes.min():.3g} to {sizes.max():.3g}",
    ]
