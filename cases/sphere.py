"""Writes sphere.stl: a sphere of diameter 1 about the origin."""

from manifold3d import Manifold
from trimesh import Trimesh

mesh = Manifold.sphere(0.5, 104).to_mesh64()
Trimesh(mesh.vert_properties[:, :3], mesh.tri_verts).export("sphere.stl")
