"""Reading what a picture shows, from its figure or its pixels."""

from io import BytesIO

import numpy as np
from matplotlib.text import Text
from PIL import Image

from hho_mpi.distributed.discretisation import discretise
from hho_mpi.figures.walls import sample_walls
from hho_mpi.pictures.drawing.png import png_bytes
from hho_mpi.pictures.flow import flow_pictures
from hho_mpi.pictures.views.sampled_flow import sample_flow


def pixels_of(draw):
    return np.asarray(Image.open(BytesIO(png_bytes(draw))))


def figure_of(draw):
    """As it is once it has been rendered."""
    figures = []

    def keep():
        figures.append(draw())
        return figures[0]

    png_bytes(keep)
    return figures[0]


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text) if text.get_visible()]


def walls_of(case, solution):
    """None if the only boundary is the outflow, which no problem can have."""
    if len(case.boundaries) == 1:
        return None
    return sample_walls(case, discretise(case, solution.domain, solution.space), solution)


def pictures_of(case, solution):
    pictures = flow_pictures(sample_flow(case, solution), walls_of(case, solution))
    return {picture.name: picture.draw for picture in pictures}
