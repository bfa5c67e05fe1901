"""A mesh under repair. A side is one cell's view of one face: an entry of `cell_faces`."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged


@dataclass(frozen=True)
class Draft:
    """Each side remembers where it came from, so that tags outlive the splitting of faces."""

    mesh: Mesh
    origins: Integers  # (side,): the face of the raw mesh that it is a part of

    def changed(self, **fields: Floats | Ragged | tuple[str, ...]) -> Draft:
        return Draft(replace(self.mesh, **fields), self.origins)  # type: ignore[arg-type]

    def noting(self, note: str) -> Draft:
        return self.changed(notes=(*self.mesh.notes, note))

    @property
    def parents(self) -> Integers:
        """(face,): the origin of one of its sides."""
        parents = np.empty(self.mesh.face_count, int)
        parents[self.mesh.cell_faces.values] = self.origins
        return parents

    def faces_from(self, origins: Integers) -> Booleans:
        """(face,): whether either side comes from one of some raw faces."""
        found = np.zeros(self.mesh.face_count, bool)
        found[self.mesh.cell_faces.values[np.isin(self.origins, origins)]] = True
        return found

    def subdivided(self, parts: Ragged, parents: Integers) -> Draft:
        """Replace the faces that are parents (part,) by their parts, which turn the same way."""
        mesh = self.mesh
        whole = np.flatnonzero(np.bincount(parents, minlength=mesh.face_count) == 0)
        parents = np.append(whole, parents)
        children = Ragged.from_rows(parents, np.arange(len(parents)), mesh.face_count)
        sides = children.take(mesh.cell_faces.values)
        divided = replace(
            mesh,
            face_vertices=Ragged.stack([mesh.face_vertices.take(whole), parts]),
            cell_faces=Ragged(sides.offsets[mesh.cell_faces.offsets], sides.values),
            signs=np.repeat(mesh.signs, sides.sizes),
        )
        return Draft(divided, np.repeat(self.origins, sides.sizes))
