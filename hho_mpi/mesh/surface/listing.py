"""What `check` says of a surface, so that the user can tell its tags apart."""

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.mesh.faults import coordinates, counted
from hho_mpi.mesh.mesh import Tag
from hho_mpi.mesh.surface.surface import Surface
from hho_mpi.mesh.tags import spell
from hho_mpi.mesh.vectors import norm

FLAT = 0.98  # the length of the mean normal


def tag_lines(surface: Surface) -> list[str]:
    """A line for the whole, and one for each tag. Normals point out of the fluid."""
    whole = f"{counted(len(surface.triangles), 'triangle')}, round a volume of "
    labels = [spell(tag) for tag in surface.tags]
    column = min(max(map(len, labels), default=0), 30)
    lines = [
        f"{label:<{column}}  {_measures(surface, tag)}"
        for label, tag in zip(labels, surface.tags, strict=True)
    ]
    return [f"{whole}{surface.solid.volume():.6g}", *lines]


def _measures(surface: Surface, tag: Tag) -> str:
    vectors, corners = surface.area_vectors[tag.faces], surface.points[surface.triangles[tag.faces]]
    areas = norm(vectors)
    area = areas.sum()
    if not area:
        return "area 0"
    centre, normal = areas @ corners.mean(axis=1) / area, vectors.sum(axis=0) / area
    decimals = 4 - int(np.floor(np.log10(np.sqrt(area))))
    shape = f"normal {_rounded(normal / norm(normal), 3)}" if norm(normal) > FLAT else "not flat"
    return f"area {area:.6g}, centre {_rounded(centre, decimals)}, {shape}"


def _rounded(vector: Floats, decimals: int) -> str:
    return coordinates(np.round(vector, decimals))
