"""Axes, colour scales, rasters and streamlines, apart from any flow."""

import numpy as np
import pytest
from PIL import Image

from hho_mpi.results.plots.drawing import raster
from hho_mpi.results.plots.drawing.axis import Axis
from hho_mpi.results.plots.drawing.canvas import Canvas, shortened, text_width
from hho_mpi.results.plots.drawing.png import png_bytes
from hho_mpi.results.plots.drawing.scales import pressure_scale, size_scale, vorticity_scale
from hho_mpi.results.plots.drawing.streamlines import streamlines

pytestmark = pytest.mark.filterwarnings("error")


def test_pillow_reads_back_the_pixels(tmp_path):
    pixels = np.random.default_rng(0).integers(256, size=(7, 5, 4), dtype=np.uint8)
    (tmp_path / "noise.png").write_bytes(png_bytes(pixels))
    with Image.open(tmp_path / "noise.png") as image:
        assert np.array_equal(image, pixels) and round(image.info["dpi"][0]) == 200


@pytest.mark.parametrize(
    ("axis", "texts", "label"),
    [
        (Axis(-0.1, 0.11, "x"), "−0.1 0.0 0.1", "x"),
        (Axis(2, 0, "x"), "0 1 2", "x"),
        (Axis(0, 4e-7, "p"), "0.0 0.2 0.4", "p / 10⁻⁶"),
        (Axis(0, 4e9, "p"), "0 2 4", "p / 10⁹"),
        (Axis(101325, 101325.21, "p"), "0.0 0.1 0.2", "(p − 101325)"),
        (Axis(0.5, 1.5, "n", "whole"), "1", "n"),
        (Axis(2e-10, 3, "r", "log"), "10⁻⁸ 10⁻⁴ 10⁰", "r"),
        (Axis(0.09, 0.6, "h", "log"), "0.1 0.2 0.5", "h"),
    ],
)
def test_ticks_say_their_values(axis, texts, label):
    ticks = axis.ticks(3)
    assert (" ".join(ticks.texts), ticks.label) == (texts, label)


@pytest.mark.parametrize("text", [r"$\oops{$", "流れ 🌊", "a\0b\nc\udc80", "שלום", "W" * 10**5])
def test_any_text_is_drawn_within_its_room(text):
    canvas = Canvas(400, 40)
    canvas.text((10, 20), shortened(text, 9, 300), 9, anchor=0)
    columns = np.flatnonzero((canvas.pixels[..., 0] < 128).any(axis=0))
    assert columns[0] >= 8 and 40 < columns[-1] <= 312


def test_dollar_signs_are_no_formula():
    assert text_width("$x$", 9) > 2.5 * text_width("x", 9)


def test_an_outline_encloses_the_ring_between_its_loops():
    circle = np.exp(2j * np.pi * np.arange(201) / 200)
    loops = [50.5 + 40.5j + each for each in (70 * circle, 20 * circle[::-1])]
    ends = np.concatenate([np.column_stack([loop[:-1], loop[1:]]) for loop in loops])
    inside = raster.enclosed(np.stack([ends.real, ends.imag], axis=-1), (130, 90))
    radii = abs(np.arange(130) + 1j * np.arange(90)[:, None] - (50 + 40j))
    sure = (abs(radii - 70) > 0.1) & (abs(radii - 20) > 0.1)
    assert np.array_equal(inside[sure], ((radii > 20) & (radii < 70))[sure])


def test_each_pixel_shows_the_nearest_triangle(monkeypatch):
    monkeypatch.setattr(raster, "BATCH", 3000)
    corners = np.random.default_rng(0).uniform(-10, 50, (12, 3, 3))
    rows, columns = np.indices((30, 40)) + raster.CENTRE
    matrices = np.concatenate([corners[..., :2], np.ones((12, 3, 1))], axis=2)
    shares = (
        np.stack([columns, rows, np.ones_like(rows)], axis=-1) @ np.linalg.inv(matrices)[:, None]
    )
    depths = np.einsum("trcv,tv->trc", shares, corners[..., 2])
    depths[(shares < 0).any(axis=-1)] = -np.inf
    nearest = np.where(np.isfinite(depths).any(axis=0), depths.argmax(axis=0), -1)
    assert len(np.unique(nearest)) > 6
    assert np.array_equal(raster.nearest_triangles(corners, (40, 30)), nearest)


def test_singularities_do_not_wash_out_the_colours():
    x, y = np.random.default_rng(0).random((2, 10**5))
    field = np.sin(6 * x) + 0.02 / np.hypot(x, y) - 0.02 / np.hypot(1 - x, y)
    assert abs(field).max() > 3
    for scale in (pressure_scale(field, 1), vorticity_scale(field, 1)):
        assert scale.below and scale.above
        assert 0.9 < scale.levels[-1] < 1.4 and -1.4 < scale.levels[0] < -0.9


def test_round_off_stays_within_one_colour():
    noise = 1e-14 * np.random.default_rng(0).standard_normal(1000)
    for field in (abs(noise), 3 + noise):
        for scale in (size_scale(field, 1), pressure_scale(field, 1), vorticity_scale(field, 1)):
            assert len(np.unique(scale.coloured(scale.heights(field)), axis=0)) == 1


def test_the_streamlines_of_a_rotation_are_closed_circles():
    arms = np.arange(101) + 1j * np.arange(101)[:, None] - (50 + 50j)
    lines = [line - (50 + 50j) for line in streamlines(1j * arms, 16)]
    inner = [line for line in lines if abs(line[0]) < 48]
    assert len(inner) >= 6
    for line in inner:
        assert np.ptp(abs(line)) < 0.1
        assert np.angle(line[1:] / line[:-1]).sum() == pytest.approx(2 * np.pi)


def test_an_eddy_between_the_seeds_gets_a_line():
    arms = np.arange(101) + 1j * np.arange(101)[:, None] - (50.3 + 50.4j)
    velocity = np.where(abs(arms) < 5, 1j * arms, np.nan)
    (line,) = streamlines(velocity, 10)
    assert line[0] == line[-1]
