"""The command line's --set KEY=VALUE."""

import re
import tomllib
from contextlib import suppress
from typing import Any

from hho_mpi.case.document import plain
from hho_mpi.case.schema import NAMED_SECTIONS, SCHEMA, rivals
from hho_mpi.case.spelling import shown
from hho_mpi.errors import InputError


def apply_override(document: dict[str, Any], override: str) -> None:
    """Set one key. The leading key of a form, such as mesh.file, displaces the other forms."""
    place = f"--set {shown(override)}"
    key, _, text = (part.strip() for part in override.partition("="))
    if not key or not text:
        raise InputError(f"{place}: expected KEY=VALUE, such as scheme.degree=3.")
    *sections, name = _split(key)
    table = document
    for section in sections:
        table = table.setdefault(section, {})
        if not isinstance(table, dict):
            raise InputError(f"{place}: {shown(section)} is a value, so it has no keys.")
    table[name] = _value(text, place)
    if sections and len(sections) == 1 + (sections[0] in NAMED_SECTIONS):
        declared = SCHEMA.get(sections[0], {}).get(name)
        if declared and declared.form == name:
            for rival in rivals(sections[0], name):
                table.pop(rival, None)


def _split(key: str) -> list[str]:
    """The parts of a dotted key. Only a part that holds a dot needs quotes."""
    parts = re.findall(r"""(?:"[^"]*"|'[^']*'|[^.])+""", key)
    return [part.strip().strip("\"'") for part in parts] or [key]


def _value(text: str, place: str) -> Any:
    """A TOML value. A bare word, path, date or expression is a string."""
    with suppress(ValueError, RecursionError):
        parsed = tomllib.loads(f"value = {text}")
        value = parsed.pop("value")
        if not parsed and isinstance(value, list | dict | int | float | str):
            return plain(value, place, ("value",))
    if text[0] in "[{\"'":
        raise InputError(
            f"{place}: the value is not valid TOML. Close each bracket, quote each word or "
            """expression in a list, and quote the whole for the shell: 'flow.force=["-y", 0]'."""
        )
    return text
