"""Split cells among MPI ranks, and own, number and exchange the entities that they share."""

from partition.graph import split_cells
from partition.halo import Halo
from partition.scatter import Part, scatter

__all__ = ["Halo", "Part", "scatter", "split_cells"]
