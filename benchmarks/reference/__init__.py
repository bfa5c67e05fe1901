"""Published figures. Each file opens with its citation."""

import csv
from collections.abc import Callable
from pathlib import Path

import numpy as np

from hho_mpi.arrays import Floats

# For each source: the files of u on the vertical centreline and of v on the horizontal one.
CENTRELINES = {
    "Botella and Peyret": ("botella1998_vertical", "botella1998_horizontal"),
    "Erturk et al.": ("erturk2005_u", "erturk2005_v"),
    "Ghia et al.": ("ghia1982_u", "ghia1982_v"),
    "Albensoeder and Kuhlmann": ("albensoeder2005_u", "albensoeder2005_v"),
}


def rows(name: str) -> list[dict[str, str]]:
    lines = (Path(__file__).parent / f"{name}.csv").read_text().splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


def kovasznay_row(dirichlet: str, degree: int, cells: int) -> dict[str, float]:
    """A row of the paper's table, or nothing if it has none such."""
    table = (
        {key: float(cell) for key, cell in row.items()} for row in rows(f"kovasznay_{dirichlet}")
    )
    return next((row for row in table if (row["degree"], row["n"]) == (degree, cells)), {})


def cylinder(case: str = "2D-1") -> dict[str, float]:
    """The figures of a DFG benchmark: cD, cL and dp, if it is steady."""
    table = rows("dfg_cylinder") + rows("dfg_cylinder_unsteady")
    return {row["quantity"]: float(row["value"]) for row in table if row["case"] == case}


def centreline(source: str, component: int, reynolds: int, dimension: int) -> tuple[Floats, Floats]:
    """The points (point, axis) inside the cavity, and that velocity component there.

    Known misprints are left out.
    """
    table = rows(CENTRELINES[source][component])[1:-1]
    table = [row for row in table if row.get("suspect_Re") != str(reynolds)]
    column = "uv"[component] if "uv"[component] in table[0] else f"Re{reynolds}"
    points = np.full((len(table), dimension), 0.5)
    points[:, 1 - component] = [float(row["yx"[component]]) for row in table]
    return points, np.array([float(row[column]) for row in table])


def deviation(
    velocity: Callable[[Floats], Floats], source: str, reynolds: int, dimension: int
) -> float:
    """The largest difference on both centrelines."""
    lines = [centreline(source, component, reynolds, dimension) for component in (0, 1)]
    return float(max(abs(velocity(x)[:, i] - values).max() for i, (x, values) in enumerate(lines)))
