"""CSV and JSON files. Their cells hold numbers and our own words, never the user's text."""

import csv
import io
import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.errors import InputError
from hho_mpi.files.atomic import replacing
from hho_mpi.text import read_text

HISTORY_COLUMNS = (
    *("step", "residual", "pseudo_time_step", "accepted", "linear_solver", "linear_iterations"),
    *("cells", "degree", "viscosity", "stabilisation", "dirichlet", "seconds", "method"),
)


def write_rows(path: Path, columns: Sequence[str], rows: list[dict[str, Any]]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows({name: _cell(value) for name, value in row.items()} for row in rows)
    _write_text(path, text.getvalue())


def write_numbers(path: Path, columns: Sequence[str], table: Floats) -> None:
    """From (row, column)."""
    lines = [",".join(columns), *(",".join(map(repr, row)) for row in table.tolist())]
    _write_text(path, "\n".join(lines) + "\n")


def read_rows(path: Path) -> list[dict[str, Any]]:
    rows = csv.DictReader(io.StringIO(read_text(path)))
    return [{name: _value(cell) for name, cell in row.items() if cell} for row in rows]


def write_history(path: Path, rows: list[dict[str, Any]]) -> None:
    write_rows(path, HISTORY_COLUMNS, rows)


def write_probe(path: Path, probe: dict[str, Any]) -> None:
    dimension = len(probe["points"][0])
    columns = [*"xyz"[:dimension], *"uvw"[:dimension], "p"]
    table = np.column_stack([probe["points"], probe["velocity"], probe["pressure"]])
    write_numbers(path, columns, table)


def write_json(path: Path, document: dict[str, Any]) -> None:
    """One line for each top-level entry."""
    lines = [f"  {to_json(key)}: {to_json(value)}" for key, value in document.items()]
    _write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")


def to_json(value: Any) -> str:
    """JSON has no NaN and no infinity, so these become null."""
    return json.dumps(_finite(value))


def read_json(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(read_text(path)))
    except (ValueError, TypeError) as error:
        raise InputError(f"{path}: this is not a JSON object ({error}).") from None


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _cell(value: Any) -> Any:
    """Rows may come from a checkpoint made elsewhere, so no text may start a formula."""
    if isinstance(value, str) and not value[:1].isalpha():
        return f"'{value}"
    return int(value) if isinstance(value, bool) else value


def _value(cell: str) -> Any:
    try:
        return json.loads(cell)
    except (ValueError, TypeError):
        return cell


def _write_text(path: Path, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode())
