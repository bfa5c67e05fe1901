"""The pictures' look, for the manual's figures. Build and save each within `styled()`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from hho_mpi.files.atomic import replacing
from hho_mpi.pictures.drawing import style

CHANGES = {
    "figure.constrained_layout.h_pad": 0.06,
    "figure.constrained_layout.w_pad": 0.08,
    "axes.formatter.limits": (-3, 4),
    "lines.markeredgewidth": 1,
    "text.parse_math": True,  # for the powers on log axes
}


@contextmanager
def styled() -> Iterator[None]:
    """Our settings in place of the user's own, for a block or, as a decorator, a function."""
    with style.styled(), matplotlib.rc_context(CHANGES):
        yield


def new_figure(width: float = 6.4, height: float = 4.0) -> Figure:
    """A figure of this size in inches, unknown to pyplot."""
    figure = Figure(figsize=(width, height), layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def save(figure: Figure, path: Path) -> None:
    with styled(), replacing(path) as file:
        figure.savefig(file, format="png", pil_kwargs={"compress_level": 3})
