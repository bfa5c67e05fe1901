"""The flat ends of a closed surface that has no tags for them, and a `where` that takes each."""

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.surface.draft import sums
from hho_mpi.mesh.surface.edges import Edges
from hho_mpi.mesh.surface.surface import Surface
from hho_mpi.mesh.vectors import norm, unit

SMOOTH = np.radians(20)  # the turn between two triangles of one end
RIM_TURN = np.radians(75)  # the least in the mean. Round a cut across a pipe it is 90 degrees
LEAST_SHARE = 1e-4  # of the whole area
FLAT = 0.9999  # the length of the mean normal


def flat_ends(surface: Surface) -> Ragged:
    """The triangles of each, by decreasing area: a plane piece that closes the fluid like a lid."""
    edges, areas = Edges.of(surface), norm(surface.area_vectors)
    piece_of = edges.take(abs(edges.angles) < SMOOTH).pieces(surface)
    totals = np.bincount(piece_of, areas)
    is_flat = norm(sums(piece_of, surface.area_vectors)) > FLAT * totals

    rims = edges.take(np.not_equal(*piece_of[edges.triangles.T]))
    lengths = norm(np.subtract(*surface.points[rims.ends.T]))
    owners, count = piece_of[rims.triangles].ravel(), len(totals)
    is_lid = np.bincount(owners, ((-rims.angles - RIM_TURN) * lengths).repeat(2), count) > 0
    is_step = np.bincount(owners, (rims.angles > 0).repeat(2), count) > 0

    ends = np.flatnonzero(is_flat & is_lid & ~is_step & (totals > LEAST_SHARE * totals.sum()))
    members = Ragged.from_rows(piece_of, np.arange(len(piece_of)), count)
    return members.take(ends[np.argsort(-totals[ends], kind="stable")])


def where_of(surface: Surface, end: Integers) -> str | None:
    """A test that the centres of just these triangles pass, unless none is found.

    It is for their plane, and for as many of their bounds as keep other triangles out.
    """
    centres = surface.points[surface.triangles].mean(axis=1)
    corners = surface.points[surface.triangles[end]].reshape(-1, 3)
    width = np.sqrt(norm(surface.area_vectors[end]).sum())
    normal = unit(surface.area_vectors[end].sum(axis=0))
    normal = np.round(normal * np.sign(normal[abs(normal).argmax()]), 6)
    heights = corners @ normal
    exponent = int(np.ceil(np.log10(max(2 * np.ptp(heights), 1e-5 * width))))
    height, tolerance = round(heights.mean(), 1 - exponent), 10.0**exponent
    tests = [f"abs({_linear(normal, -height)}) < {tolerance:g}"]
    passes = abs(centres @ normal - height) < tolerance

    scale = 10.0 ** (2 - np.floor(np.log10(width)))
    lower = np.floor(corners.min(axis=0) * scale - 0.5) / scale
    upper = np.ceil(corners.max(axis=0) * scale + 0.5) / scale
    for axis, name in enumerate("xyz"):
        is_within = (lower[axis] < centres[:, axis]) & (centres[:, axis] < upper[axis])
        if (passes & ~is_within).any():
            tests.append(f"{lower[axis]:.15g} < {name} < {upper[axis]:.15g}")
            passes &= is_within
    return " and ".join(tests) if np.array_equal(np.flatnonzero(passes), np.sort(end)) else None


def _linear(factors: Floats, constant: float) -> str:
    """Such as "0.6*x - 0.8*z + 2"."""
    terms = [
        name if factor == 1 else f"{factor:.15g}*{name}"
        for factor, name in zip(factors, "xyz", strict=True)
        if factor
    ]
    terms += [f"{constant:.15g}"] if constant else []
    return " + ".join(terms).replace("+ -", "- ")
