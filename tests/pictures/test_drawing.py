"""Axes, colour scales, rasters and streamlines, apart from any flow."""

from io import BytesIO

import numpy as np
import pytest
from matplotlib.text import Text
from PIL import Image

from hho_mpi.pictures.drawing import raster
from hho_mpi.pictures.drawing.figures import (
    Panel,
    add_colour_bar,
    add_image,
    add_legend,
    new_figure,
)
from hho_mpi.pictures.drawing.png import BORDER, png_bytes
from hho_mpi.pictures.drawing.scales import pressure_scale, size_scale, vorticity_scale
from hho_mpi.pictures.drawing.streamlines import streamlines
from hho_mpi.pictures.drawing.style import styled
from hho_mpi.pictures.drawing.text import shortened
from tests.pictures.figures import figure_of, pixels_of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


def test_an_image_reaches_the_file_pixel_for_pixel():
    pixels = np.random.default_rng(0).integers(255, size=(71, 53, 4), dtype=np.uint8)
    pixels[..., 3] = 255

    def draw():
        figure, (axes,) = new_figure([[Panel((53, 71))]])
        axes.set(xlim=(1e6 + 1, 1e6))
        axes.set_axis_off()
        add_image(axes, pixels)
        return figure

    with Image.open(BytesIO(png_bytes(draw))) as image:
        assert round(image.info["dpi"][0]) == 200
        assert np.array_equal(
            np.asarray(image)[BORDER:-BORDER, BORDER:-BORDER], pixels[::-1, :, :3]
        )


@pytest.mark.parametrize(
    ("scale", "limits", "ticks", "label"),
    [
        ("linear", (-0.1, 0.11), "−0.1 0.0 0.1", "p"),
        ("linear", (2, 0), "0 1 2", "p"),
        ("linear", (0, 4e-7), "0 2 4", "p / 10⁻⁷"),
        ("linear", (0, 4e9), "0 2 4", "p / 10⁹"),
        ("linear", (101325, 101325.21), "0.0 0.1 0.2", "(p − 101325)"),
        ("linear", (3 - 1.1e-6, 3 + 1.1e-6), "−1 0 1", "(p − 3) / 10⁻⁶"),
        ("log", (0.09, 0.6), "0.1 0.2 0.5", "p"),
        ("log", (0.9e-8, 6e-8), "10⁻⁸ 2·10⁻⁸ 5·10⁻⁸", "p"),
        ("log", (0.05, 20), "10⁻¹ 10⁰ 10¹", "p"),
    ],
)
def test_ticks_say_their_values(scale, limits, ticks, label):
    def draw():
        figure, (axes,) = new_figure([[Panel((300, 100))]])
        if scale == "log":
            axes.set_xscale(scale)
        axes.set(xlim=limits, xlabel="p")
        return figure

    (axes,) = figure_of(draw).axes
    low, high = sorted(limits)
    labels = axes.get_xticklabels()
    shown = [
        each for each in labels if abs((each.get_position()[0] - low) / (high - low) - 0.5) < 0.501
    ]
    assert (" ".join(each.get_text() for each in shown), axes.get_xlabel()) == (ticks, label)


def titled(text):
    figure, (axes,) = new_figure([[Panel((20, 20), text)]])
    axes.set_axis_off()
    return figure


@pytest.mark.parametrize(
    "text", [r"$\oops{$", "流れ 🌊", "a\0b\nc\udc80", "שלום", "W" * 10**5], ids=range(5)
)
def test_any_text_is_drawn_on_one_line_within_its_room(text):
    height, width, _ = pixels_of(lambda: titled(shortened(text, 300))).shape
    assert 30 < width - 2 * BORDER <= 303 and height - 2 * BORDER < 35


def test_dollar_signs_are_no_formula():
    assert pixels_of(lambda: titled("$x$")).shape[1] > pixels_of(lambda: titled("xx")).shape[1]


@pytest.mark.parametrize("size", [(180, 1100), (1200, 100), (400, 500)])
def test_titles_legends_and_bars_stay_apart_and_on_the_sheet(size):
    with styled():
        figure, panels = new_figure([[Panel(size, "a long title " * 5)] * 2] * 2)
        for axes in panels:
            axes.set(ylim=(-0.00051, 0), ylabel="up", xlabel="across")
        panels[0].plot([0, 1], [0, 0], label="curve")
        add_legend(panels[0])
        add_colour_bar(figure, panels, pressure_scale(np.array([-5e-4, 0]), 0), "pressure")
        boxes = [axes.get_tightbbox() for axes in figure.axes]
        titles = [text for text in figure.findobj(Text) if text.get_text().startswith("a long")]
        parts = [each.get_window_extent() for each in (*titles, panels[0].get_legend())]
    assert all(
        figure.bbox.fully_contains(*corner) for box in boxes + parts for corner in box.corners()
    )
    assert all(part.count_overlaps([*parts, boxes[-1]]) == 1 for part in parts)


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
