"""Finding a tag by the name or number that a user gives."""

import unicodedata
from collections.abc import Sequence

from hho_mpi.mesh.mesh import Tag


def matching_tags(tags: Sequence[Tag], wanted: str | int) -> list[Tag]:
    """By exact name, else by number, else by the one name that differs only in case or form."""
    text = str(wanted)
    named = [tag for tag in tags if tag.name == text]
    numbered = [tag for tag in tags if tag.number is not None and str(tag.number) == text.strip()]
    exact = (numbered or named) if isinstance(wanted, int) else (named or numbered)
    alike = [tag for tag in tags if tag.name is not None and fold(tag.name) == fold(text)]
    return exact or (alike if len({tag.name for tag in alike}) == 1 else [])


def fold(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().strip()


def spell(tag: Tag) -> str:
    """As messages give it: 'inlet' (3), 'inlet' or 3."""
    if tag.name is None:
        return str(tag.number)
    return repr(tag.name) + ("" if tag.number is None else f" ({tag.number})")
