"""Writing PNG files, in a third of the time that Pillow takes to try each filter on each row."""

import struct
import zlib
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from hho_mpi.results.files import replacing

DPI = 200
SIGNATURE = b"\x89PNG\r\n\x1a\n"
RGBA, LESS_ROW_ABOVE, PER_METRE = 6, 2, 1  # PNG's codes of a colour type, a filter and a unit

Pixels: TypeAlias = NDArray[np.uint8]  # (row from the top, column, RGBA)


def write_png(path: Path, pixels: Pixels) -> None:
    height, width, _ = pixels.shape
    rows = np.empty((height, 1 + 4 * width), np.uint8)
    rows[:, 0], rows[:, 1:] = LESS_ROW_ABOVE, pixels.reshape(height, -1)
    rows[1:, 1:] -= pixels[:-1].reshape(height - 1, -1)
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, RGBA, 0, 0, 0),
        b"pHYs" + struct.pack(">IIB", *[round(DPI / 0.0254)] * 2, PER_METRE),
        b"IDAT" + zlib.compress(rows.data, 2),
        b"IEND",
    )
    with replacing(path) as file:
        file.write(SIGNATURE)
        for chunk in chunks:
            file.write(struct.pack(">I", len(chunk) - 4) + chunk)
            file.write(struct.pack(">I", zlib.crc32(chunk)))
