"""Cells enough on each body and each opening, however small it is."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.grid.bins import bin_numbers, means
from hho_mpi.mesh.grid.patches import Patches
from hho_mpi.mesh.grid.sources import Sources
from hho_mpi.mesh.surface.edges import Edges
from hho_mpi.mesh.surface.surface import Surface
from hho_mpi.mesh.vectors import dot, norm, unit

CELLS_ON_BODY, CELLS_ON_OPENING = 25, 4


@dataclass(frozen=True, eq=False)
class Openings:
    """The connected pieces of each tag. A plane one may be an inlet or an outlet."""

    surface: Surface
    piece_of: Integers  # (triangle,)
    is_plane: Booleans  # (piece,), and not on the box
    areas: Floats  # (piece,)
    centres: Floats  # (piece, axis)

    @classmethod
    def of(cls, surface: Surface, edges: Edges) -> Openings:
        labels = np.zeros(len(surface.triangles), int)
        for number, tag in enumerate(sorted(surface.tags, key=lambda tag: -len(tag.faces))):
            labels[tag.faces] = number + 1
        piece_of = edges.take(np.equal(*labels[edges.triangles.T])).pieces(surface)
        areas = norm(surface.area_vectors)
        normals = means(piece_of, areas, unit(surface.area_vectors))
        centres = means(piece_of, areas, surface.points[surface.triangles].mean(axis=1))
        is_plane = (dot(normals, normals) > 0.9) & (np.bincount(piece_of, surface.on_box) == 0)
        return cls(surface, piece_of, is_plane, np.bincount(piece_of, areas), centres)

    def covered(self, sizes: Floats, is_chosen: Booleans) -> Sources:
        """Both are (piece,)."""
        return _spread(self.surface, sizes[self.piece_of], is_chosen[self.piece_of])


def on_openings(openings: Openings, least: float) -> Sources:
    """A small one may be an inlet, which no duct leads to."""
    sizes = np.maximum(np.sqrt(openings.areas / CELLS_ON_OPENING), least)
    return openings.covered(sizes, openings.is_plane)


def on_bodies(surface: Surface, edges: Edges, largest: float) -> Sources:
    """Every connected piece of the surface, but for the box, gets a number of cells."""
    piece_of = edges.take(~surface.on_box[edges.triangles].any(axis=1)).pieces(surface)
    sizes = np.sqrt(np.bincount(piece_of, norm(surface.area_vectors)) / CELLS_ON_BODY)[piece_of]
    return _spread(surface, sizes, (sizes < largest) & ~surface.on_box)


def _spread(surface: Surface, sizes: Floats, is_chosen: Booleans) -> Sources:
    """Sources all over some triangles, each of which has its size."""
    is_chosen = is_chosen & (sizes > 0)
    sizes, triangles = sizes[is_chosen], surface.triangles[is_chosen]
    patches = Patches.of(surface.points, triangles).no_wider_than(sizes)
    centres, sizes = patches.centres(), sizes[patches.triangles]
    bins = bin_numbers(centres - surface.points.min(axis=0), sizes)
    sizes = sizes[np.unique(bins, return_index=True)[1]]
    return Sources.of(means(bins, patches.areas(), centres), sizes, sizes / 2)
