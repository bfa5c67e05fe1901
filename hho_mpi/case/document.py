"""A case as plain data, from a TOML file or from a caller's dictionary."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hho_mpi.case.spelling import DECIMAL_COMMA, shown
from hho_mpi.errors import InputError
from hho_mpi.text import read_text

MAX_FILE_BYTES = 32 * 2**20
_SURFACES = (".stl", ".obj", ".ply", ".vtp")
_MAX_NESTING = 8  # the schema needs 5
_MAX_INTEGER = 2**1000  # beyond this, Python can neither print it nor make it a float

# What a line that TOML refuses may look like, and what to do about it.
_REMEDIES = {
    "[\u2018\u2019\u201c\u201d\u201e]": 'Use straight quotes, ".',
    r'"[^"]*\\': "Write / between folders: in quotes, \\ starts an escape.",
    r"=\s*[-+]?[\d.]*\d,\d|[\[,]\s*[-+]?\d+,0\d": DECIMAL_COMMA,
    r"(?i)=\s*(?-i:(?!true|false))(true|false|yes|no|on|off)\s*$": "Write true or false.",
    r"[=\[,\s][-+]?\.\d|\d\.(?!\d)": "Write a digit on each side of the point: 0.5, 1.0.",
    r"^\s*\[[^\]\"]*[^-\w.\]\"]|^[^=\"]*[^\0-\x7f]": (
        'Put a name with spaces or accents in quotes: [boundary."côté nord"].'
    ),
    r"=[^\"']*[A-DF-Za-df-z*/^(]": "Put words and expressions in quotes.",
    r"^\s*\w+\s*:": "Write key = value.",
}


def read_document(path: Path) -> dict[str, Any]:
    if path.suffix.lower() in _SURFACES:
        raise InputError(
            f"{path}: this is a surface, and not a case. Write a case file that has the two lines "
            f'[mesh] and geometry = "{path.name}", and give that. `check` then lists its tags.'
        )
    if os.path.isfile(path) and os.path.getsize(path) > MAX_FILE_BYTES:
        raise InputError(f"{path}: a case file takes at most {MAX_FILE_BYTES >> 20} MiB.")
    text = read_text(path).replace("\N{NO-BREAK SPACE}", " ")
    if "\0" in text:
        raise InputError(f"{path}: this is a binary file. A case file is text, in TOML.")
    try:
        return dict(plain(tomllib.loads(text), str(path)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {_explain(str(error), text)}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: a list is nested too deeply, or a number is too long.") from None


def plain(value: Any, source: str, keys: tuple[str, ...] = (), depth: int = 0) -> Any:
    """A copy that JSON can hold. Keys that are None are left out."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if depth > _MAX_NESTING:
        cause = "it is nested too deeply"
    elif isinstance(value, Mapping):
        return {
            str(key): plain(item, source, (*keys, str(key)), depth + 1)
            for key, item in value.items()
            if item is not None
        }
    elif isinstance(value, list | tuple):
        return [plain(item, source, keys, depth + 1) for item in value]
    elif isinstance(value, os.PathLike):
        return os.fsdecode(value)
    elif isinstance(value, int) and abs(value) > _MAX_INTEGER:
        cause = "the number is too large"
    elif isinstance(value, int | float | str):
        return value
    else:
        cause = f"expected a number, a string or a list, but found a {type(value).__name__} value"
    raise InputError(f"{source}: {'.'.join(keys)}: {cause}.")


def _explain(error: str, text: str) -> str:
    """tomllib's message, with the line that it is about and the likely remedy."""
    lines = text.split("\n")
    position = re.search(r"\(at line (\d+), column \d+\)$", error)
    number = int(position[1]) if position else text.rstrip().count("\n") + 1
    line = lines[number - 1].strip()
    cause = error.rpartition(" (at ")[0][:200]
    if re.search("twice|overwrite", cause):
        remedy = "Each section and each key may appear only once."
    else:
        code = line[:200].partition("#")[0]
        remedy = next((text for sign, text in _REMEDIES.items() if re.search(sign, code)), "")
    return f"line {number} is not valid TOML: {shown(line)}. {cause}. {remedy}".rstrip()
