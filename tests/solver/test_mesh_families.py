"""Rates on the kinds of mesh that polytopal methods are judged by."""

from itertools import product

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from tests.flows import smooth_flow, solved

SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])


def squares(count):
    return [(corner + SQUARE) / count for corner in product(range(count), repeat=2)]


def hexagonal(count):
    """A brick wall whose joints zigzag, cut off at the sides and then bent."""
    brick = np.array([(0, 0), (1, 0), (2, 0), (2, 1), (1, 1), (0, 1)])
    cells = []
    for row in range(count):
        for start in range(-(row % 2), 2 * count, 2):
            i, j = (brick + (start, row)).T
            zigzag = (-1.0) ** (i + j) / 6 * (j % count > 0)
            corners = np.column_stack([i / 2, j + zigzag])[(i >= 0) & (i <= 2 * count)] / count
            cells.append(corners + 0.06 * np.sin(2 * np.pi * corners).prod(axis=1, keepdims=True))
    return cells


def kershaw(count):
    """Squares whose middle line follows a steep Z, which skews and squeezes them."""
    cells = squares(count)
    for corners in cells:
        x, y = corners.T
        middle = np.interp(x, [0, 0.25, 0.5, 0.75, 1], [0.2, 0.2, 0.8, 0.2, 0.2])
        corners[:, 1] = np.where(y < 0.5, 2 * y * middle, 1 - 2 * (1 - y) * (1 - middle))
    return cells


def locally_refined(count):
    """Squares, halved twice towards a corner. The file does not mention the hanging nodes."""
    outer = [corners for corners in squares(count) if corners.max() > 0.5]
    return outer + [corners / 2 for corners in outer + [cell / 2 for cell in squares(count)]]


def write_polygons(path, cells):
    """As FVCA5, with each cell's own copy of its points."""
    points, sizes = np.vstack(cells), [len(corners) for corners in cells]
    loops = np.split(np.arange(len(points)) + 1, np.cumsum(sizes)[:-1])
    rows = [["Vertices"], [len(points)], *points.tolist(), ["cells"], [len(cells)]]
    rows += [[len(loop), *loop] for loop in loops]
    path.write_text("".join(" ".join(map(str, row)) + "\n" for row in rows))
    return str(path)


@pytest.mark.parametrize("degree", [0, 1, 2, 3])
@pytest.mark.parametrize(
    ("family", "count"), [(hexagonal, 12), (kershaw, 16), (locally_refined, 6)]
)
def test_rates(tmp_path, family, count, degree):
    count *= 1 if degree else 2  # the lowest order is the last to reach its rate

    def errors(count):
        mesh = {"file": write_polygons(tmp_path / "mesh.typ2", family(count))}
        scheme = {"degree": degree, "stabilisation": "centred"}
        case = {**smooth_flow(2), "mesh": mesh, "scheme": scheme}
        summary = solved(case).summary
        assert summary["boundaries"]["all"]["area"] == pytest.approx(4)
        return summary["errors"]

    coarse, fine = errors(count), errors(2 * count)
    diameter = max(pdist(corners).max() for corners in family(2 * count))
    gains = {"velocity_energy": 1, "pressure_l2": 1, "velocity_l2": 2, "reconstruction_l2": 2}
    for name, gain in gains.items():
        assert np.log2(coarse[name] / fine[name]) > degree + gain - 0.25, name
        assert fine[name] < 2 * diameter ** (degree + gain), name
