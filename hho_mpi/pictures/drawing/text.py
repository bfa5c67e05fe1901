"""Making a user's name fit to be drawn."""

from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.font_manager import FontProperties

from hho_mpi.pictures.drawing.style import DPI, TITLE_SIZE

LONGEST = 200  # characters: more fit on no picture


def text_width(text: str, size: float = TITLE_SIZE) -> float:
    """In pixels."""
    ruler = RendererAgg(1, 1, DPI)
    return ruler.get_text_width_height_descent(text, FontProperties(size=size), False)[0]


def shortened(text: str, room: float, size: float = TITLE_SIZE) -> str:
    """On one line, and with its middle left out if it is wider than `room` pixels."""
    text = "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)
    shown, kept = text, min(len(text), LONGEST) // 2
    while kept and (len(shown) > LONGEST or text_width(shown, size) > room):
        kept = int(0.9 * kept)
        shown = f"{text[:kept]}…{text[len(text) - kept :]}"
    return shown
