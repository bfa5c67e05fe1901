"""Checking the tables of a case against the schema."""

import re
import unicodedata
from dataclasses import replace
from typing import Any

from hho_mpi.case import values
from hho_mpi.case.schema import MAX_NAMES, NAMED_SECTIONS, SCHEMA, Key, rivals
from hho_mpi.case.spelling import shown, suggestion
from hho_mpi.case.values import Entry

MAX_NAME_BYTES = 200
_UNSAFE_NAMES = {
    r'[/\\:*?"<>|]': 'must not hold any of / \\ : * ? " < > |',
    r"^[-=+@.\s]": "must not start with a space or any of - = + @ .",
    r"[.\s]$": "must not end with a space or a dot",
    r"(?i)^(con|prn|aux|nul|com\d|lpt\d)(\.|$)": "must not be one that Windows keeps for a device",
}


def table(parent: Entry, name: str) -> Entry:
    """A table inside another. One that is absent is added, empty."""
    parent.value.setdefault(name, {})
    entry = parent.child(name)
    if not isinstance(entry.value, dict):
        header = f"{name}.NAME" if entry.key in NAMED_SECTIONS else entry.key
        if parent.key in NAMED_SECTIONS:
            header = f"{parent.key}.NAME"
        entry.expected("a section", f"Put its keys under a line [{header}].")
    if len(entry.value) > MAX_NAMES:
        entry.refuse(f"it has {len(entry.value)} entries, and the limit is {MAX_NAMES}.")
    return entry


def check_known(entry: Entry, known: dict[str, Any], what: str) -> None:
    for name in entry.value:
        if name not in known:
            homes = [section for section, keys in SCHEMA.items() if name in keys]
            remedy = suggestion(name, known)
            if homes:
                places = " or ".join(f"[{home}]" for home in homes)
                remedy = f"It belongs under {places}. {remedy}"
            entry.child(name).refuse(f"there is no such {what}. {remedy}")


def keys_in_use(entry: Entry, section: str) -> dict[str, Key]:
    """The keys of the form that the user chose, once none is unknown, missing or in conflict."""
    keys = SCHEMA[section]
    check_known(entry, keys, "key")
    for name in entry.value:
        if clash := [rival for rival in rivals(section, name) if rival in entry.value]:
            entry.refuse(f"'{name}' and '{clash[0]}' exclude one another. Remove one of them.")
    stated = [keys[name].forms for name in entry.value if keys[name].forms]
    forms = [name for name in keys if all(name in each for each in (keys[name].forms, *stated))]
    leading = [f"'{name}'" for name in forms if keys[name].required]
    if leading and not entry.value.keys() & forms:
        entry.refuse(f"a key is missing. Add {' or '.join(leading)}.")
    form = set.intersection(*stated).pop() if stated else None
    in_use = {
        name: key if key.form in (None, form) else replace(key, default=key.also_default)
        for name, key in keys.items()
        if key.form is None or form in key.forms
    }
    for name, key in in_use.items():
        if key.required and name not in entry.value:
            entry.refuse(f"a key is missing. Add '{name}'.")
    return in_use


def read_section(entry: Entry, section: str) -> dict[str, Any]:
    """The meaning of each key in use. Defaults and standard spellings go back into the entry."""
    meanings = {}
    for name, key in keys_in_use(entry, section).items():
        child = entry.child(name, key.default)
        meanings[name] = None if child.value is None else key.read(child)
        if child.value is not None:
            respelt = isinstance(key.read, values.Choice) or key.read is values.switch
            entry.value[name] = meanings[name] if respelt else child.value
    return meanings


def named_sections(case: Entry, section: str) -> dict[str, Entry]:
    """The sections [section.NAME], whose names go into file names and tables."""
    parent = table(case, section)
    for name in parent.value:
        _check_name(parent.child(name), name)
    return {name: table(parent, name) for name in parent.value}


def disk_name(name: str) -> str:
    """The same for all names that some file system cannot tell apart."""
    return unicodedata.normalize("NFD", name).casefold()


def check_distinct_files(sections: dict[str, Entry]) -> None:
    seen: dict[str, str] = {}
    for name, entry in sections.items():
        first = seen.setdefault(disk_name(name), name)
        if first != name:
            entry.refuse(f"on some disks {shown(first)} names the same file. Rename one of them.")


def _check_name(entry: Entry, name: str) -> None:
    rules = [rule for pattern, rule in _UNSAFE_NAMES.items() if re.search(pattern, name)]
    if not name.isprintable():
        rules.append("must not hold control or invisible characters")
    elif not 0 < len(name.encode()) <= MAX_NAME_BYTES:
        rules.append(f"must take from 1 to {MAX_NAME_BYTES} bytes")
    if rules:
        entry.refuse(
            f"the name goes into file names and tables, so it {rules[0]}. Rename it; a boundary "
            "can take its tag with `on`."
        )
