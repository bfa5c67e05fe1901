"""Surfaces for the flows on cut grids. Ducts are open at their ends, as users' mostly are."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from manifold3d import CrossSection, Manifold
from scipy.spatial.transform import Rotation
from trimesh import Trimesh

from hho_mpi.arrays import Floats, Integers

CONE = 4 / np.tan(np.radians(10))  # the length of the nozzle's contraction


@dataclass(frozen=True)
class Shape:
    points: Floats
    triangles: Integers

    @classmethod
    def of(cls, solid: Manifold) -> "Shape":
        mesh = solid.to_mesh64()
        return cls(np.array(mesh.vert_properties)[:, :3], np.array(mesh.tri_verts, int))

    def opened(self, *planes: tuple[int, float]) -> "Shape":
        """Without the triangles in these planes, each an axis and a coordinate along it."""
        corners = self.points[self.triangles]
        lids = [(abs(corners[..., axis] - at) < 1e-9).all(axis=1) for axis, at in planes]
        return Shape(self.points, self.triangles[~np.any(lids, axis=0)])

    def write(self, path: Path, pose: Rotation) -> None:
        """As a binary STL, which rounds it to single precision."""
        Trimesh(pose.apply(self.points), self.triangles, process=False).export(path)


def rod(radius: float, start: float, end: float, sides: int) -> Manifold:
    """Along z."""
    return Manifold.cylinder(end - start, radius, radius, sides).translate((0, 0, start))


def bend(sides: int = 192, rings: int = 97) -> Shape:
    """That of cases/bend.geo, in millimetres, from the origin to (20, 32, 0)."""
    turns = np.linspace(0, np.pi / 2, rings)
    arc = np.column_stack([8 + 12 * np.sin(turns), 12 - 12 * np.cos(turns), 0 * turns])
    centres, turns = np.vstack([[0, 0, 0], arc, [20, 32, 0]]), np.pad(turns, 1, "edge")
    inwards = np.column_stack([-np.sin(turns), np.cos(turns), 0 * turns])[:, None]
    angles = 2 * np.pi * np.arange(sides)[:, None] / sides
    points = centres[:, None] + 2 * np.cos(angles) * inwards + 2 * np.sin(angles) * [0, 0, 1]
    numbers = np.arange(len(centres) * sides).reshape(-1, sides)
    ahead = np.roll(numbers, -1, axis=1)
    quadrilaterals = np.stack([numbers[:-1], ahead[:-1], ahead[1:], numbers[1:]], axis=-1)
    return Shape(points.reshape(-1, 3), quadrilaterals[..., [0, 1, 2, 0, 2, 3]].reshape(-1, 3))


def junction(sides: int = 128) -> Shape:
    """A pipe of radius 2 along z, from which one of radius 1.6 leaves at a right angle."""
    solid = rod(2, -12, 16, sides) + rod(1.6, 0, 14, sides).rotate((0, 90, 0))
    return Shape.of(solid).opened((2, -12), (2, 16), (0, 14))


def nozzle(sides: int = 192) -> Shape:
    """The FDA's, in millimetres, along z, with its sudden expansion at the origin."""
    inlet = -64 - CONE
    outline = [
        (0, inlet),
        (6, inlet),
        (6, -40 - CONE),
        (2, -40),
        (2, 0),
        (6, 0),
        (6, 120),
        (0, 120),
    ]
    return Shape.of(Manifold.revolve(CrossSection([outline]), sides)).opened((2, inlet), (2, 120))


def post(sides: int = 256) -> Shape:
    """The cylinder of DFG 3D-1Z, which stands out of the channel at both ends."""
    return Shape.of(rod(0.05, -1, 1, sides).translate((0.5, 0.2, 0)))


def sphere(segments: int) -> Shape:
    """With segments^2 / 2 triangles, and the volume of the unit sphere."""
    solid = Manifold.sphere(1, segments)
    return Shape.of(solid.scale([np.cbrt(4 / 3 * np.pi / solid.volume())] * 3))
