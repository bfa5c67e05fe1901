"""What `check` says of a surface, so that the user can tell its tags apart."""

from collections.abc import Iterator

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.faults import coordinates, counted
from hho_mpi.mesh.surface.ends import flat_ends, where_of
from hho_mpi.mesh.surface.surface import Surface
from hho_mpi.mesh.tags import spell
from hho_mpi.mesh.vectors import norm

FLAT = 0.98  # the length of the mean normal
MOST_ENDS = 20


def tag_lines(surface: Surface) -> list[str]:
    """A line for the whole, and one for each tag. Normals point out of the fluid."""
    whole = f"{counted(len(surface.triangles), 'triangle')}, round a volume of "
    labels = [spell(tag) for tag in surface.tags]
    column = min(max(map(len, labels), default=0), 30)
    lines = [
        f"{label:<{column}}  {_measures(surface, tag.faces)}"
        for label, tag in zip(labels, surface.tags, strict=True)
    ]
    return [f"{whole}{surface.solid.volume():.6g}", *lines]


def end_lines(surface: Surface) -> Iterator[str]:
    """For a flow inside a surface none of whose tags could be an inlet or an outlet."""
    vectors = [surface.area_vectors[tag.faces] for tag in surface.tags]
    if surface.on_box.any() or any(norm(own.sum(0)) > FLAT * norm(own).sum() for own in vectors):
        return
    ends = flat_ends(surface)
    if not len(ends):
        yield "no tag or end is flat: cut the openings off square, or take them by `where`"
        return
    yield "flat ends with no tag of their own, and how a boundary section takes each:"
    for end in np.split(ends.values, ends.offsets[1:-1])[:MOST_ENDS]:
        yield f"  {_measures(surface, end)}"
        if where := where_of(surface, end):
            yield f'    where = "{where}"'
    if len(ends) > MOST_ENDS:
        yield f"  and {counted(len(ends) - MOST_ENDS, 'smaller one')}"


def _measures(surface: Surface, triangles: Integers) -> str:
    vectors, corners = surface.area_vectors[triangles], surface.points[surface.triangles[triangles]]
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
