"""A surface of triangles in parallel projection, lit from beside the eye."""

import numpy as np
from PIL import Image, ImageFilter

from hho_mpi.arrays import Booleans, Floats
from hho_mpi.mesh.vectors import cross, dot, unit
from hho_mpi.pictures.drawing.raster import Pixels, interpolated, nearest_triangles

LIGHT = unit(np.array([-0.25, 0.35, 1]))  # across, up and towards the eye
DARKEST, EDGE = 0.62, 0.15  # the brightness of a surface that the light grazes, and of an edge
CREASE = np.cos(np.radians(35))
BLUR = 4  # pixels, which hide the facets
STEP = 12  # pixels of depth that make an edge


class Scene:
    """Images are (row from the bottom, column)."""

    def __init__(
        self, corners: Floats, axes: Floats, room: tuple[int, int], is_two_sided: bool
    ) -> None:
        """Of triangles (triangle, corner, axis), whose front is where they run anticlockwise.
        `axes` (across, up and towards the eye, axis) are those of the picture."""
        self.axes = axes
        turned = (corners - corners[0, 0]) @ axes.T
        normals = unit(cross(turned[:, 1] - turned[:, 0], turned[:, 2] - turned[:, 0]))
        lower, sides = turned.min(axis=(0, 1)), np.ptp(turned, axis=(0, 1))[:2]
        scale = 1 / (sides / room).max()
        width, height = (scale * sides).round().astype(int) + 4
        self.size = int(width), int(height)
        self._kept = np.flatnonzero(is_two_sided | (normals[:, 2] > 0))
        self._corners = scale * (turned[self._kept] - lower) + 2
        shown = nearest_triangles(self._corners, self.size)
        self.covered: Booleans = shown >= 0
        self._pixels = shown[self.covered], *np.nonzero(self.covered)
        normals = (normals[self._kept] * np.sign(normals[self._kept, 2:])).astype(np.float32)
        normals = np.vstack([normals, np.zeros((1, 3), np.float32)])  # the last is for no triangle
        self.edges = _edges(normals[shown], self._image(self._corners[..., 2]))
        self._brightness = _brightness(normals)[shown]

    def image(self, values: Floats) -> Floats:
        """From values (triangle, corner). NaN where there is no surface."""
        return self._image(values[self._kept])

    def lit(self, colours: Pixels) -> Pixels:
        blurred = Image.fromarray(self._brightness).filter(ImageFilter.BoxBlur(BLUR))
        brightness = np.where(self.edges, np.uint8(255 * EDGE), np.asarray(blurred))
        colours[~self.covered] = 255
        brightness[~self.covered & ~self.edges] = 255
        lit = (colours * (brightness[..., None].astype(np.uint16) + 1) >> 8).astype(np.uint8)
        lit[..., 3] = 255
        return lit

    def _image(self, values: Floats) -> Floats:
        image = np.full(self.covered.shape, np.nan)
        image[self.covered] = interpolated(self._corners, values, *self._pixels)
        return image


def _brightness(normals: Floats) -> Floats:
    return (255 * (DARKEST + (1 - DARKEST) * np.sqrt(dot(normals, LIGHT).clip(0)))).astype(np.uint8)


def _edges(normals: Floats, depths: Floats) -> Booleans:
    """Outlines and creases: the pixels unlike the next one in their row or their column."""
    edges = np.zeros(depths.shape, bool)
    for here, there in ((np.s_[:-1], np.s_[1:]), (np.s_[:, :-1], np.s_[:, 1:])):
        has_surface = np.isfinite(depths[here]) | np.isfinite(depths[there])
        is_smooth = dot(normals[here], normals[there]) > CREASE
        is_near = abs(depths[here] - depths[there]) * normals[here][..., 2] < STEP
        edges[here] |= has_surface & ~(is_smooth & is_near)
    return edges
