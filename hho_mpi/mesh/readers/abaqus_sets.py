"""The named sets of nodes or of elements in an Abaqus input file."""

import re

import numpy as np

from hho_mpi.arrays import Integers
from hho_mpi.mesh.readers.abaqus_cards import Card, Instance
from hho_mpi.mesh.readers.files import damaged
from hho_mpi.mesh.readers.numbers import Ids, Section, whole

_FIELD = re.compile(rb'"[^"\n]*"|[^,\s][^,\n]*')


class Sets:
    """Names are alike in any case. Those inside an instance start with its name and a dot."""

    def __init__(self, ids: Ids, instances: dict[str, Instance]) -> None:
        self._ids, self._instances = ids, instances
        self._members: dict[str, list[Integers]] = {}
        self.shown: dict[str, str] = {}  # as the user spelt each that is not internal

    def __contains__(self, key: str) -> bool:
        return key in self._members

    def __getitem__(self, key: str) -> Integers:
        if key not in self._members:
            raise damaged(f"the set {key[:80]!r} is not defined")
        return np.unique(np.concatenate(self._members[key]))

    def add(self, card: Card, name: str, ids: Integers) -> None:
        key = card.instance.prefix + name.upper()
        self._members.setdefault(key, []).append(ids)
        if "INTERNAL" not in card.parameters:
            self.shown.setdefault(key, name)

    def hide(self, pattern: re.Pattern[str]) -> None:
        self.shown = {key: name for key, name in self.shown.items() if not pattern.fullmatch(name)}

    def listed(self, card: Card) -> Integers:
        """The members that a card of *NSET or *ELSET gives."""
        instance = card.instance
        if "INSTANCE" in card.parameters:
            instance = self._instance(card.parameters["INSTANCE"].upper())
        if "GENERATE" not in card.parameters:
            return self.resolve(card.body, instance)
        values, sizes = card.section.lines()
        parts = [np.empty(0, np.int64)]
        for row in np.split(whole(values, card.section.name), np.cumsum(sizes))[:-1]:
            if len(row) not in (2, 3) or row.min() < 1:
                raise damaged("a line of GENERATE is not a first id, a last id and a step")
            parts.append(self._ids.within(*(row[:2] + instance.offset).tolist(), *row[2:].tolist()))
        return np.concatenate(parts)

    def resolve(self, fields: bytes, instance: Instance) -> Integers:
        """Ids, names of sets, and either of them after the name of an instance."""
        if not re.search(rb"[^0-9,\s]", fields):
            numbers = Section("a set", fields.replace(b",", b" ")).numbers()
            return whole(numbers, "a set") + instance.offset
        names = dict.fromkeys(it.decode().strip().replace('"', "") for it in _FIELD.findall(fields))
        return np.concatenate([np.empty(0, np.int64), *(self._one(it, instance) for it in names)])

    def _one(self, name: str, instance: Instance) -> Integers:
        key = instance.prefix + name.upper()
        owner, _, last = key.rpartition(".")
        if key not in self._members and re.fullmatch("[0-9]{1,10}", last):
            return np.array([int(last) + (self._instance(owner).offset if owner else 0)])
        return self[key]

    def _instance(self, name: str) -> Instance:
        if name + "." not in self._instances:
            raise damaged(f"the instance {name[:80]!r} is not defined")
        return self._instances[name + "."]
