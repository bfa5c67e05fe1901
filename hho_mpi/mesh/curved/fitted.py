"""A surface through the vertices of a wall, which is smooth between its seams."""

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.curved.local_fits import LocalFits
from hho_mpi.mesh.curved.seams import SHARP, Facets
from hho_mpi.mesh.curved.sheets import least_in_groups
from hho_mpi.mesh.curved.stencils import Stencils
from hho_mpi.mesh.mesh import Mesh

DEGREE = {2: 5, 3: 3}  # of the fit, by dimension
TRIAL_DEGREE = 3  # of the fits whose misfits judge a stencil
# Ratios of two faces' widths: one that is a seam, and one that is if the fit across it is poor.
UNEQUAL, UNEVEN = 7.99, 2.1
GOOD, POOR = 0.002, 0.01  # misfits, over the height of the stencil
BETTER = 5  # a neighbour's stencil is taken if it fits so many times better
APART = 50  # and a face that is left this far behind is on another piece
LOANS = 10  # faces, across which a stencil may be handed on


class FittedSurface:
    """A function for each face, whose zeros are the wall there."""

    def __init__(self, mesh: Mesh, faces: Integers) -> None:
        facets = Facets(mesh, faces)
        linked = _links(facets)
        linked &= ~facets.lone_kinks(linked)
        stencils, apart = _smoothest_stencils(facets, linked)
        if apart.any():
            stencils, _ = _smoothest_stencils(facets, linked & ~apart)
        self._faces, self._fits = faces, LocalFits(facets, stencils, DEGREE[mesh.dimension])
        self.planes = faces[self._fits.is_flat]

    def __call__(self, faces: Integers, points: Floats) -> Floats:
        """At `points` (point, axis), for their `faces` (point,)."""
        return self._fits.levels(np.searchsorted(self._faces, faces), points)


def _links(facets: Facets) -> Booleans:
    """(pair,): the faces that no seam parts.

    A piece ends with a straight stretch, and with a long face beside a short one, which a mesher
    leaves where a wall is straight. Both also happen within a piece, and then one surface fits.
    """
    linked = (facets.turns < SHARP) & (facets.inequalities < UNEQUAL)
    ends, is_uneven = (
        facets.straight_ends(),
        (facets.inequalities > UNEVEN) & facets.curvature_jumps(),
    )
    if not (linked & (ends | is_uneven)).any():
        return linked
    fits = LocalFits(facets, Stencils.in_rings(facets, linked), TRIAL_DEGREE)
    shares = np.where(fits.is_tested, fits.misfits / np.maximum(fits.heights, fits.misfits), 1)
    worse = np.maximum(shares[facets.first], shares[facets.second])
    return linked & ~(ends & (worse > GOOD)) & ~(is_uneven & (worse > POOR))


def _smoothest_stencils(facets: Facets, linked: Booleans) -> tuple[Stencils, Booleans]:
    """Rings that straddle a shallow crease or a jump of curvature fit badly. Their faces take over
    the stencils of neighbours that lie to one side of it, as in an ENO scheme.

    Also tells the links (pair,) at which that shows a piece to end: one face has found a far
    better stencil than the other can.
    """
    stencils = Stencils.in_rings(facets, linked)
    fits = LocalFits(facets, stencils, TRIAL_DEGREE)
    to_beat, misfits = fits.misfits / BETTER, np.where(fits.is_tested, fits.misfits, np.inf)
    borrowers, lenders = facets.first[linked], facets.second[linked]
    is_new, has_borrowed = np.ones(len(misfits), bool), np.zeros(len(misfits), bool)
    for _ in range(LOANS):
        tried = is_new[lenders] & (misfits[lenders] < to_beat[borrowers])
        if not tried.any():
            break
        offers = stencils.lent(facets, lenders[tried], borrowers[tried])
        offered = LocalFits(facets, offers, TRIAL_DEGREE).misfits
        # Coarsely, so that rounding does not choose between mirror images.
        best = least_in_groups(offers.faces, np.round(2 * np.log(offered)))
        best = best[offered[best] < to_beat[offers.faces[best]]]
        stencils, changed = stencils.replaced(offers, best), offers.faces[best]
        misfits[changed], to_beat[changed] = offered[best], offered[best] / 2
        is_new = np.bincount(changed, minlength=len(misfits)) > 0
        has_borrowed |= is_new
    is_rough = fits.is_tested & (misfits > GOOD * fits.heights)
    ends = [
        has_borrowed[one] & is_rough[other] & (misfits[other] > APART * misfits[one])
        for one, other in ((facets.first, facets.second), (facets.second, facets.first))
    ]
    return stencils, linked & (ends[0] | ends[1])
