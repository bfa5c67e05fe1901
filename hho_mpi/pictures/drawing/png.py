"""From a function that makes a figure to the bytes of a PNG file."""

from collections.abc import Callable
from io import BytesIO

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image, ImageChops

from hho_mpi.pictures.drawing.style import DPI, styled
from hho_mpi.pictures.drawing.ticks import tidy_ticks

BORDER = 16  # white pixels round all that is drawn


def png_bytes(draw: Callable[[], Figure]) -> bytes:
    with styled():
        figure = draw()
        for axes in figure.axes:
            tidy_ticks(axes.xaxis)
            tidy_ticks(axes.yaxis)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
    file = BytesIO()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    _cropped(image).save(file, "png", dpi=(DPI, DPI), compress_level=3)
    return file.getvalue()


def _cropped(image: Image.Image) -> Image.Image:
    ink = ImageChops.invert(image)
    left, top, right, bottom = ink.getbbox() or (0, 0, 0, 0)
    return ImageChops.invert(
        ink.crop((left - BORDER, top - BORDER, right + BORDER, bottom + BORDER))
    )
