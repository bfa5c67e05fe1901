"""A surface as a file states it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.curved.from_nodes import Nodes
from hho_mpi.mesh.mesh import Tag
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.readers.files import FormatError

# What programs write when the user has given no name.
_GENERIC = re.compile(
    r"ascii|solid|default|\(null\)|vcg|OpenSCAD_Model|Visualization Toolkit generated .*"
    r"|(exported|created|generated|written) (by|from|with) .*",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Polygons:
    points: Floats  # (vertex, axis)
    loops: Ragged
    tags: tuple[Tag, ...] = ()  # their faces are the loops
    notes: tuple[str, ...] = ()
    nodes: tuple[Nodes, ...] = ()  # of high-order edges and faces
    repeats_points: bool = False  # the format does, so that is no flaw

    def __post_init__(self) -> None:
        if not len(self.loops):
            raise FormatError("the file has no triangles or polygons. Export the surface again.")
        is_finite = np.isfinite(self.points).all(axis=1)[self.loops.values]
        if not is_finite.all():
            raise FormatError(
                f"a coordinate of face {self.loops.rows[is_finite.argmin()] + 1} is not a finite "
                "number. Export the surface again."
            )


def named_parts(parts: Mapping[str, list[Integers]]) -> tuple[Tag, ...]:
    """The faces of each name. A file of one part with a program's name has no tag."""
    faces = {name: np.concatenate(each) for name, each in parts.items() if name}
    tags = tuple(Tag(name, None, each) for name, each in faces.items() if len(each))
    return () if len(tags) == 1 and _GENERIC.fullmatch(tags[0].label) else tags


def printable(name: bytes) -> str:
    """A name from UTF-8 text, without quotes or the characters that would move a cursor."""
    text = " ".join(name.decode(errors="replace").split()).strip('"')
    return "".join(character if character.isprintable() else "?" for character in text)
