"""Small surfaces for tests. A shape is (points, triangles), with normals that point out of it."""

import manifold3d
import numpy as np

from hho_mpi.case.model import Geometry
from hho_mpi.mesh.surface.load import load_surface


def shape_of(solid):
    mesh = solid.to_mesh64()
    return np.array(mesh.vert_properties)[:, :3], np.array(mesh.tri_verts, int)


def box(lower=(0, 0, 0), upper=(1, 1, 1)):
    points, triangles = shape_of(manifold3d.Manifold.cube())
    return np.where(points > 0.5, upper, lower).astype(float), triangles


def sphere(radius=1.0, centre=(0, 0, 0), segments=32):
    """With segments^2 / 2 triangles."""
    points, triangles = shape_of(manifold3d.Manifold.sphere(1, segments))
    return radius * points + centre, triangles


def circle(radius=1.0, sides=24):
    angles = 2 * np.pi * np.arange(sides) / sides
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


def swept(rings, closed):
    """The wall through some rings (ring, corner, axis), each anticlockwise about the axis."""
    count, sides, _ = rings.shape
    numbers = np.arange(count * sides).reshape(count, sides)
    ahead = np.roll(numbers, -1, axis=1)
    quads = np.stack([numbers[:-1], ahead[:-1], ahead[1:], numbers[1:]], axis=-1)
    triangles = quads[..., [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    if closed:
        arms = rings[0] - rings[0].mean(axis=0)
        normal = np.cross(arms, np.roll(arms, -1, axis=0)).sum(axis=0)
        frame = np.array([arms[0], np.cross(normal / np.linalg.norm(normal), arms[0])])
        lid = np.array(manifold3d.triangulate([arms @ frame.T]), int)
        triangles = np.vstack([triangles, lid[:, ::-1], numbers[-1][lid]])
    return rings.reshape(-1, 3), triangles


def prism(polygon, bottom=0.0, top=1.0, closed=True, layers=1):
    """Along z, over an anticlockwise polygon (corner, 2)."""
    heights = np.linspace(bottom, top, layers + 1)
    rings = [np.column_stack([polygon, np.full(len(polygon), height)]) for height in heights]
    return swept(np.array(rings, float), closed)


def tube(path, radius=1.0, sides=24, closed=False):
    """Round a path (point, axis), with one radius or one for each point."""
    path = np.asarray(path, float)
    steps = np.diff(path, axis=0)
    steps /= np.linalg.norm(steps, axis=1)[:, None]
    directions = np.vstack([steps[0], steps[:-1] + steps[1:], steps[-1]])
    directions /= np.linalg.norm(directions, axis=1)[:, None]
    across, rings = np.eye(3)[abs(directions[0]).argmin()], []
    for point, along, size in zip(path, directions, radius * np.ones(len(path)), strict=True):
        across = across - (across @ along) * along
        across /= np.linalg.norm(across)
        rings.append(point + circle(size, sides) @ [across, np.cross(along, across)])
    return swept(np.array(rings), closed)


def posed(shape, seed):
    """Turned and shifted at random."""
    random = np.random.default_rng(seed)
    rotation = np.linalg.qr(random.normal(size=(3, 3)))[0]
    return shape[0] @ (rotation * np.linalg.det(rotation)) + random.normal(size=3), shape[1]


def joined(*shapes):
    """In one list of triangles, with nothing united."""
    firsts = np.cumsum([0, *(len(points) for points, _ in shapes)])
    triangles = [shape[1] + first for shape, first in zip(shapes, firsts, strict=False)]
    return np.vstack([points for points, _ in shapes]), np.vstack(triangles)


def write_stl(path, shapes, binary=False, digits=17):
    """One shape, or as text a dictionary of named ones. Binary rounds to single precision."""
    if binary:
        points, triangles = shapes
        records = np.zeros(len(triangles), [("vectors", "<f4", (4, 3)), ("attribute", "<u2")])
        records["vectors"][:, 1:] = points[triangles]
        path.write_bytes(bytes(80) + len(triangles).to_bytes(4, "little") + records.tobytes())
        return path
    vertex = f"  vertex %.{digits}g %.{digits}g %.{digits}g\n"
    facet = f"facet normal 0 0 0\n outer loop\n{3 * vertex} endloop\nendfacet\n"
    named = shapes if isinstance(shapes, dict) else {"": shapes}
    solids = [
        f"solid {name}\n{facet * len(triangles) % tuple(points[triangles].ravel())}endsolid\n"
        for name, (points, triangles) in named.items()
    ]
    path.write_text("".join(solids), "utf-8")
    return path


def loaded(folder, shapes, within=None, **how):
    """The Surface of an STL file whose stem is `wall`. `within` is a box's two corners."""
    return load_surface(Geometry((write_stl(folder / "wall.stl", shapes, **how),), 1.0, box=within))
