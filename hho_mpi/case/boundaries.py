"""The [boundary] sections, with the keys that each type needs or refuses."""

from typing import Any

from hho_mpi.case import model
from hho_mpi.case.expression import Expression
from hho_mpi.case.sections import (
    named_sections,
    read_section,
)
from hho_mpi.case.values import REST, Entry


def build_boundaries(case: Entry, start: float) -> tuple[model.Boundary, ...]:
    sections = named_sections(case, "boundary")
    if not sections:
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


def _boundary(entry: Entry, name: str) -> model.Boundary:
    keys = read_section(entry, "boundary")
    _check_condition(entry, keys)
    if keys["type"] == "periodic":
        _check_sides(entry, keys)
    if keys["type"] == "inflow":
        keys["profile"] = entry.value.setdefault("profile", "developed")
    if keys["surface"] is not None and keys["smooth"]:
        entry.refuse("'surface' and 'smooth' exclude one another. Remove one of them.")
    if keys["surface"] is not None and keys["surface"].constant is not None:
        entry.child("surface").refuse("it must depend on x, y or z, and be zero on the wall.")
    on, where = keys.pop("on", None), keys.pop("where", None)
    tags = on if on is not None else () if where else (name,)
    if isinstance(keys["flow_rate"], Expression):
        keys["varying_rate"] = keys["flow_rate"]
    return model.Boundary(name, tags=tags, where=where, rest=on == (), **keys)


def _check_condition(entry: Entry, keys: dict[str, Any]) -> None:
    """Each type has its own keys."""
    kind, value = keys["type"], keys["value"]
    if kind == "periodic" and keys["flow_rate"] is not None:
        entry.child("flow_rate").refuse(
            "that of a periodic boundary is a result. Remove it, and drive the flow by flow.force."
        )
    for name in ("flow_rate", "profile"):
        if keys[name] is not None and kind != "inflow":
            entry.child(name).refuse('it applies only to type = "inflow". Use that, or remove it.')
    if kind == "inflow" and value is not None:
        entry.child("value").refuse(
            "an inflow takes 'flow_rate' instead. To give the velocity, use type = \"velocity\"."
        )
    if kind == "inflow" and keys["flow_rate"] is None:
        entry.refuse("a key is missing. Add 'flow_rate' with the volume that enters in unit time.")
    if kind == "velocity" and value is None:
        entry.refuse("a key is missing. Add 'value' with the velocity, or use type = \"wall\".")
    if kind in ("wall", "slip", "periodic") and value is not None:
        entry.child("value").refuse(
            f'a {kind} boundary takes no value. Remove it, or use type = "velocity".'
        )
    if keys["backflow"] and kind != "outflow":
        entry.child("backflow").refuse('it applies only to type = "outflow". Remove it.')


def _check_sides(entry: Entry, keys: dict[str, Any]) -> None:
    if len(keys.get("on") or ()) != 2:
        entry.refuse(
            'a periodic boundary needs the tags of its two sides, as in on = ["xmin", "xmax"]. '
            "Give each pair of sides a section of its own."
        )
    for name in ("surface", "smooth"):
        if keys[name]:
            entry.child(name).refuse("a periodic side is no wall, and is not curved. Remove it.")
