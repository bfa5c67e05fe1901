"""What state.h5 holds of a run that has refined its mesh or raised its degree."""

import math
from dataclasses import asdict
from typing import Any

import h5py
import numpy as np

from hho_mpi.checkpoint.datasets import Datasets, decoded, encoded, within
from hho_mpi.distributed.assessment import Bounded, Lineage, Round

GROUP = "refinement"
HIGHEST_DEGREE = 64  # far above any that a run takes


def lineage_datasets(lineage: Lineage) -> Datasets:
    sizes = [len(cells) for cells in lineage.splits]
    rounds = list(map(asdict, lineage.rounds))
    document = {"degree": lineage.degree, "cells": lineage.cells, "rounds": rounds}
    datasets: Datasets = {"lineage": encoded(document)}
    if sizes:
        datasets["splits/offsets"] = np.cumsum([0, *sizes])
        datasets["splits/values"] = np.concatenate(lineage.splits)
    return within(GROUP, datasets)


def read_lineage(file: h5py.File) -> Lineage | None:
    """Raises ValueError, TypeError or LookupError, unless a run could have written it."""
    if f"{GROUP}/lineage" not in file:
        return None
    group, splits = file[GROUP], []
    document = decoded(group["lineage"])
    degree, cells = _count(document["degree"]), _count(document["cells"])
    if degree > HIGHEST_DEGREE:
        raise ValueError("the degree of its round is impossible")
    if "splits" in group:
        offsets, values = group["splits/offsets"][:], group["splits/values"][:]
        if not (
            all(each.ndim == 1 and each.dtype.kind == "i" for each in (offsets, values))
            and (offsets[0], offsets[-1]) == (0, len(values))
            and (np.diff(offsets) > 0).all()
            and values.min() >= 0
        ):
            raise ValueError("the lists of its split cells are impossible")
        splits = np.split(values, offsets[1:-1])
    rounds = tuple(_round(**each) for each in document["rounds"])
    return Lineage(degree, cells, rounds, tuple(splits))


def _round(degree: Any, cells: Any, unknowns: Any, figures: Any) -> Round:
    bounded = {name: _bounded(**each) for name, each in figures.items()}
    if not bounded:
        raise ValueError("one of its rounds has no figures")
    return Round(_count(degree), _count(cells), _count(unknowns), bounded)


def _bounded(value: Any, error: Any, size: Any) -> Bounded:
    """JSON holds an infinity as null."""
    figure = Bounded(float(value), math.inf if error is None else float(error), float(size))
    if not (math.isfinite(figure.value) and figure.error >= 0 and 0 <= figure.size < math.inf):
        raise ValueError("a figure of its rounds is impossible")
    return figure


def _count(number: Any) -> int:
    if type(number) is not int or number < 0:
        raise ValueError("a count of its rounds is impossible")
    return number
