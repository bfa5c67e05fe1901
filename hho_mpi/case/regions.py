"""The [region] sections."""

from dataclasses import dataclass

from hho_mpi.case.expression import Expression
from hho_mpi.case.sections import named_sections, read_section, table
from hho_mpi.case.values import REST, Entry


@dataclass(frozen=True)
class Region:
    """Exactly one of `tags` and `where` selects its cells."""

    name: str
    type: str  # "solid"
    tags: tuple[str | int, ...]
    where: Expression | None

    @property
    def is_solid(self) -> bool:
        return self.type == "solid"


def build_regions(case: Entry) -> tuple[Region, ...]:
    """A solid's wall is a boundary of the same name, whose section is added if there is none."""
    if "region" not in case.value:
        return ()  # and none is added, so that the case still equals one that was stored without
    regions = []
    for name, entry in named_sections(case, "region").items():
        keys = read_section(entry, "region")
        on, where = keys.get("on"), keys.get("where")
        if on == ():
            entry.child("on").refuse(
                f'a region cannot take the "{REST}". Name its tags, or select cells with `where`.'
            )
        regions.append(Region(name, keys["type"], on or (() if where else (name,)), where))
        table(case, "boundary").value.setdefault(name, {"type": "wall"})
    return tuple(regions)
