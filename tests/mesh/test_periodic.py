"""Joining periodic sides, whether or not their grids match, and refusing those that cannot be."""

import numpy as np
import pytest
from mpi4py import MPI
from pytest import approx

from hho_mpi.case.load import load_case
from hho_mpi.distributed import domain
from hho_mpi.errors import InputError
from hho_mpi.space.degrees import Degrees
from tests.mesh.readers.foam_samples import write_case
from tests.mesh.samples import assert_sound, tag_areas
from tests.periodic import periodic, round_the_axis, slid, use, use_tube


def read(boundary, **mesh):
    case = {"mesh": mesh, "flow": {"viscosity": 1}, "boundary": boundary}
    return domain.read_mesh(load_case(case), MPI.COMM_SELF)


def between_walls(**mesh):
    return read({**periodic("x"), "walls": {"on": "rest", "type": "wall"}}, **mesh)


def assert_twins(whole):
    """Each face of a periodic side has one twin, its translate, and they part two cells."""
    mesh, periods = whole.mesh, whole.periods[whole.face_boundaries]
    on_sides = np.flatnonzero((whole.face_boundaries >= 0) & periods.any(axis=1))
    assert np.array_equal(np.sort(mesh.twins, axis=None), on_sides)
    first, second = (mesh.face_vertices.take(faces) for faces in mesh.twins.T)
    steps = mesh.points[second.values] - mesh.points[first.values]
    assert abs(steps - periods[mesh.twins[first.rows, 0]]).max() < 1e-13
    assert (mesh.joined_cells[mesh.twins[:, 0]] >= 0).all()


@pytest.mark.parametrize("shape", ["cartesian", "simplex", "voronoi"])
@pytest.mark.parametrize("cells", [[1, 1], [4, 3], [1, 1, 1], [3, 2, 2]], ids=str)
def test_a_box_is_joined_in_every_direction(shape, cells):
    whole = read(periodic("xyz"[: len(cells)]), cells=cells, shape=shape)
    assert_twins(whole)
    assert whole.periods == approx(np.eye(len(cells)))
    assert_sound(whole.mesh, 1, 2 * len(cells))
    assert list(tag_areas(whole.mesh).values()) == approx([1] * 2 * len(cells))
    is_cut = shape == "voronoi" and max(cells) > 1
    assert any("were cut into" in note for note in whole.mesh.notes) == is_cut


def test_the_period_need_not_be_square_to_the_sides(monkeypatch):
    edges = np.array([[1, 0.4, -0.2], [0.3, 1, 0], [0, 0.5, 2]])
    use(monkeypatch, lambda points: slid(points) @ edges, (2, 2, 2), "simplex")
    whole = read(periodic("xyz"), cells=[1, 1, 1])
    assert_twins(whole)
    assert whole.periods == approx(edges)
    assert_sound(whole.mesh, np.linalg.det(edges))


def test_sides_written_with_few_digits_are_made_equal(monkeypatch):
    use(monkeypatch, lambda points: (points @ [[1, 1 / 7], [1 / 3, 1]]).round(6), (3, 7))
    whole = between_walls(cells=[1, 1])
    assert_twins(whole)
    assert len(whole.mesh.twins) == 7 and not whole.mesh.notes


def test_cyclic_patches_are_joined_only_when_the_case_says_so(tmp_path):
    path, walls = str(write_case(tmp_path, sides="cyclic")), {"on": "rest", "type": "wall"}
    assert "periodic links" in read({"walls": walls}, file=path).mesh.notes[0]
    whole = read({"ends": {"on": ["inlet", "outlet"], "type": "periodic"}, "w": walls}, file=path)
    assert_twins(whole)
    assert not whole.mesh.notes


@pytest.mark.parametrize(
    ("cells", "amount", "order"),
    [((2, 2, 3), 0.05, 2), ((2, 2, 3), -0.1, 3), ((1, 3, 3), 0.8, 2)],
    ids=str,
)
def test_rims_may_be_different_polygons_in_a_curved_wall(monkeypatch, cells, amount, order):
    """The cuts leave slivers, in cells that the wall bulges into."""
    use_tube(monkeypatch, cells, amount, 1.5, order)
    whole = between_walls(cells=[1, 1, 1])
    assert_twins(whole)
    assert not any("curved less" in note for note in whole.mesh.notes)
    joined = domain.distribute(whole, MPI.COMM_SELF)
    assert joined.statistics.volume == approx(2.25, rel=2e-3)
    for batch in joined.space(Degrees(2, 3)).batches:
        closure = (batch.element.side_weights * batch.element.normals).sum(axis=(1, 3))
        assert abs(closure).max() < 1e-13


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(("axis", "gap"), [(0, 1e-3), (1, 1e-3), (1, 0.2)])
def test_the_error_shows_the_gap(monkeypatch, dimension, axis, gap):
    """The second side is tilted, or longer. The best translation shares that between its ends."""
    direction = np.eye(dimension)[axis]

    def mapping(points):
        return points + 2 * gap * points[..., :1] * points[..., 1:2] * direction

    use(monkeypatch, mapping, (2,) * dimension, "simplex")
    with pytest.raises(InputError, match=f"boundary.x: no translation .* a gap of {gap:g} at"):
        between_walls(cells=[1] * dimension)


def test_sides_at_an_angle_are_refused():
    bend = {"on": ["xmin", "ymax"], "type": "periodic"}
    with pytest.raises(InputError, match="rotation by 90 degrees .* not supported"):
        read({"bend": bend, "walls": {"on": "rest", "type": "wall"}}, cells=[3, 3])


@pytest.mark.parametrize("degrees", [5, 60, 180, 270])
@pytest.mark.parametrize(
    ("cells", "sweep", "amount"),
    [((3, 8), 0, 0), ((3, 8), 0.4, 0), ((3, 3, 8), 0, 0), ((3, 3, 8), 0, 0.4), ((3, 4, 8), 0.4, 0)],
    ids=str,
)
def test_the_sides_of_a_sector_are_refused_as_a_rotation(
    monkeypatch, degrees, cells, sweep, amount
):
    """They are flat, or swept like a blade, and their grids may differ."""

    def mapping(points):
        *lengthwise, radial, turn = points.T
        radial = radial + amount * turn * radial * (1 - radial)
        along = lengthwise[0] if lengthwise else 0 * turn
        turn = np.radians(degrees) * turn + sweep * radial * (radial + along)
        return round_the_axis(np.column_stack([along, radial, turn]))[:, 3 - len(cells) :] + 5

    use(monkeypatch, mapping, cells, "simplex")
    boundary = {**periodic("xyz"[len(cells) - 1]), "walls": {"on": "rest", "type": "wall"}}
    with pytest.raises(
        InputError, match=f"by {min(degrees, 360 - degrees)} degrees .* rotations are not"
    ):
        read(boundary, cells=[1] * len(cells))


@pytest.mark.parametrize("cells", [[2, 2], [2, 2, 2]], ids=str)
def test_walls_that_curve_the_sides_differently_are_refused(cells):
    roof, rest = {"type": "wall", "surface": "y - 1 - 0.1*x"}, {"on": "rest", "type": "wall"}
    with pytest.raises(InputError, match="curved differently, which leaves a gap of 0.1 "):
        read({**periodic("x"), "ymax": roof, "walls": rest}, cells=cells)
