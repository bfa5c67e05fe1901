"""Writes branch.stl: a vessel of 6 mm that divides in two, in millimetres, with open ends."""

import numpy as np
from manifold3d import CrossSection, Manifold
from trimesh import Trimesh

SIDES, INLET, OUTLETS = 128, -9, 22
FORK = np.linspace(0, 14, 13)  # the places along x of the rings between which the tubes part


def tube(start, radii, shift):
    """Along x. Over the fork it goes from one radius to the other, and moves by `shift` along y."""
    places = np.array([start, *FORK, OUTLETS])

    def bent(points):
        x = places[np.rint(points[:, 2]).astype(int)]
        share = (1 - np.cos(np.pi * np.clip(x / FORK[-1], 0, 1))) / 2
        radius = np.interp(share, [0, 1], radii)
        return np.column_stack([x, radius * points[:, 0] + shift * share, radius * points[:, 1]])

    straight = Manifold.extrude(CrossSection.circle(1, SIDES), len(places) - 1, len(places) - 2)
    return straight.warp_batch(bent)


mesh = (tube(INLET, (3, 2.6), 3.5) + tube(-1, (2.2, 2.2), -4.5)).to_mesh64()
points, triangles = mesh.vert_properties[:, :3], mesh.tri_verts
is_end = np.isin(points[triangles, 0], [INLET, OUTLETS]).all(axis=1)
is_end &= np.ptp(points[triangles, 0], axis=1) == 0
Trimesh(points, triangles[~is_end]).export("branch.stl")
