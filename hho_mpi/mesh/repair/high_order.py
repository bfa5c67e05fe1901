"""Judging high-order cells by their own shapes.

The corners of a thin cell that bends say little of it: joined by flat faces, they may cross one
another or a neighbour, or be inside out.
"""

from functools import cached_property

import numpy as np

from hho_mpi.arrays import Booleans, Integers
from hho_mpi.mesh.curved.bends import Bends
from hho_mpi.mesh.curved.folds import FOLD, folded_shares
from hho_mpi.mesh.curved.from_nodes import bend_to_nodes
from hho_mpi.mesh.geometry import FaceGeometry, warped
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.raw import RawMesh
from hho_mpi.mesh.repair.nodes import nodes_on


class HighOrderShapes:
    """A mesh as its nodes curve it, and with straight edges. Either may be the sound one: where a
    mesher's curving failed, it is mended later."""

    def __init__(self, mesh: Mesh, faces: FaceGeometry, raw: RawMesh) -> None:
        self._mesh, self._faces, self._raw = mesh, faces, raw

    def sound(self, cells: Integers) -> Booleans:
        shares = [folded_shares(part) for part in self.parts(cells)]
        return np.min(shares, axis=0) < FOLD

    def parts(self, cells: Integers) -> list[Mesh]:
        """Some cells, in each shape."""
        return [bends.part(cells) for bends in self._shapes]

    @cached_property
    def _shapes(self) -> list[Bends]:
        nodes = nodes_on(self._mesh, self._raw)
        shapes = [Bends(self._mesh, max(each.order for each in nodes)) for _ in range(2)]
        for bends in shapes:
            bends.warped = warped(self._mesh, self._faces)
        bend_to_nodes(shapes[0], nodes)
        return shapes
