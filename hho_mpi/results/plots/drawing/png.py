"""Pixels as a PNG file's bytes."""

from io import BytesIO
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from PIL import Image

DPI = 200

Pixels: TypeAlias = NDArray[np.uint8]  # (row from the top, column, RGBA)


def png_bytes(pixels: Pixels) -> bytes:
    file = BytesIO()
    Image.fromarray(pixels).save(file, "png", dpi=(DPI, DPI), compress_level=3)
    return file.getvalue()
