"""The [boundary] sections, with the keys that each type needs or refuses."""

from typing import Any

from hho_mpi.case.conditions import Boundary
from hho_mpi.case.sections import (
    named_sections,
    read_section,
)
from hho_mpi.case.values import REST, Entry


def build_boundaries(case: Entry, start: float, required: bool) -> tuple[Boundary, ...]:
    """None is `required` where the user must first learn the tags from `check`."""
    sections = named_sections(case, "boundary")
    if required and not sections:
        case.child("boundary").refuse(
            f'no boundary is given. Add a section such as [boundary.walls] with on = "{REST}" '
            'and type = "wall".'
        )
    boundaries = tuple(_boundary(entry, name).at(start) for name, entry in sections.items())
    rest = [boundary.name for boundary in boundaries if boundary.rest]
    if len(rest) > 1:
        sections[rest[1]].refuse(
            f'boundary.{rest[0]} already has on = "{REST}", and only one section can take the rest.'
        )
    return boundaries


def _boundary(entry: Entry, name: str) -> Boundary:
    keys = read_section(entry, "boundary")
    kind = Boundary.kinds[keys.pop("type")]
    kind.check(entry, keys)
    _refuse_keys_of_other_types(entry, kind, keys)
    if keys["surface"] is not None and keys["smooth"]:
        entry.refuse("'surface' and 'smooth' exclude one another. Remove one of them.")
    if keys["surface"] is not None and keys["surface"].constant is not None:
        entry.child("surface").refuse("it must depend on x, y or z, and be zero on the wall.")
    on, where = keys.get("on"), keys.get("where")
    return kind(
        name=name,
        tags=on if on is not None else () if where else (name,),
        where=where,
        rest=on == (),
        own=_own_values(entry, kind),
        **{key: keys[key] for key in ("surface", "smooth", *kind.takes)},
    )


def _refuse_keys_of_other_types(entry: Entry, kind: type[Boundary], keys: dict[str, Any]) -> None:
    for name, value in keys.items():
        takers = [each for each in Boundary.kinds.values() if name in (*each.takes, *each.own_keys)]
        if value is None or value is False or not takers or kind in takers:
            continue
        if name == "value":
            entry.child(name).refuse(
                f'a {kind.type} boundary takes no value. Remove it, or use type = "velocity".'
            )
        types = " or ".join(f'"{each.type}"' for each in takers)
        entry.child(name).refuse(f"it applies only to type = {types}. Use that, or remove it.")


def _own_values(entry: Entry, kind: type[Boundary]) -> dict[str, Any]:
    values = {}
    for name, key in kind.own_keys.items():
        child = entry.child(name, key.default)
        if child.value is None and key.required:
            entry.refuse(f"a key is missing. Add '{name}'.")
        values[name] = None if child.value is None else key.read(child)
    return values
