"""The values of [constants] and of nu, which may use one another."""

import re
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from hho_mpi.case import values
from hho_mpi.case.expression import AXES, TIME
from hho_mpi.case.parser import KEYWORDS, NAME, parse
from hho_mpi.case.schema import SCHEMA
from hho_mpi.case.sections import keys_in_use, table
from hho_mpi.case.values import Entry


def evaluate_constants(case: Entry) -> dict[str, float]:
    constants, flow = table(case, "constants"), table(case, "flow")
    entries = {name: constants.child(name) for name in constants.value}
    for name, entry in entries.items():
        _check_name(entry, name)
    given = "viscosity" if "viscosity" in keys_in_use(flow, "flow") else "reynolds"
    entries["nu"] = flow.child(given)
    known: dict[str, float] = {}
    for name in _order(entries):
        entry = replace(entries[name], constants=known)
        if name == "nu":
            number = SCHEMA["flow"][given].read(entry)
            known[name] = number if given == "viscosity" else 1 / number
        else:
            known[name] = values.constant(entry)
    return known


def _order(entries: dict[str, Entry]) -> list[str]:
    """Each name after those that it uses."""
    uses = {
        name: [step for step in parse(values.formula(entry), entry.place) if step in entries]
        for name, entry in entries.items()
    }
    try:
        return [str(name) for name in TopologicalSorter(uses).static_order()]
    except CycleError as error:
        cycle = error.args[1][::-1]
        entries[cycle[0]].refuse(
            f"it is defined through itself: {' uses '.join(cycle)}. Give one of them a number."
        )


def _check_name(entry: Entry, name: str) -> None:
    if name == "nu":
        entry.refuse("nu always stands for the viscosity. Set flow.viscosity instead.")
    if name in (*AXES, *KEYWORDS, "pi"):
        entry.refuse(f"'{name}' already has a meaning in expressions. Choose another name.")
    if name == TIME and entry.timed:
        entry.refuse(f"with [time], '{TIME}' is the time. Choose another name.")
    if not re.fullmatch(NAME, name):
        entry.refuse("a constant's name is a letter followed by letters, digits and underscores.")
