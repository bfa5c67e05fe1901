"""Finding a tag by the name or number that a user gives."""

import unicodedata
from collections.abc import Sequence
from difflib import get_close_matches
from typing import TypeVar

from hho_mpi.mesh.cell_tags import Label
from hho_mpi.mesh.faults import listed

AnyTag = TypeVar("AnyTag", bound=Label)


def matching_tags(tags: Sequence[AnyTag], wanted: str | int) -> list[AnyTag]:
    """By exact name, else by number, else by the one name that differs only in case or form."""
    text = str(wanted)
    named = [tag for tag in tags if tag.name == text]
    numbered = [tag for tag in tags if tag.number is not None and str(tag.number) == text.strip()]
    exact = (numbered or named) if isinstance(wanted, int) else (named or numbered)
    alike = [tag for tag in tags if tag.name is not None and fold(tag.name) == fold(text)]
    return exact or (alike if len({tag.name for tag in alike}) == 1 else [])


def offered_tags(tags: Sequence[Label], wanted: str | int) -> str:
    """The end of a message that says that there is no such tag."""
    names = {fold(tag.label): tag.label for tag in tags}
    near = get_close_matches(fold(str(wanted)), names, n=1)
    guess = f" (did you mean {names[near[0]]!r}?)" if near else ""
    return f"{guess}; its tags are {listed([spell(tag) for tag in tags])}"


def fold(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().strip()


def spell(tag: Label) -> str:
    """As messages give it: 'inlet' (3), 'inlet' or 3."""
    if tag.name is None:
        return str(tag.number)
    return repr(tag.name) + ("" if tag.number is None else f" ({tag.number})")
