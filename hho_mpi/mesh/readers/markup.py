"""XML without entities, so that a file cannot grow in memory or pull in another."""

from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from hho_mpi.mesh.readers.files import FormatError, damaged


def parse_xml(text: bytes) -> Element:
    """`text` is UTF-8, whatever it declares. An outer DTD is never opened."""
    tree, parser = TreeBuilder(), expat.ParserCreate("utf-8")
    parser.buffer_text = True
    parser.StartElementHandler = tree.start
    parser.EndElementHandler = tree.end
    parser.CharacterDataHandler = tree.data
    parser.EntityDeclHandler = parser.SkippedEntityHandler = _refuse_entity
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise damaged(f"the XML is not well formed ({error})") from None
    return tree.close()


def _refuse_entity(name: str, *_: object) -> None:
    raise FormatError(f"XML entities are not expanded. Write out {name[:40]!r} where it is used.")


def child(parent: Element, path: str) -> Element:
    found = parent.find(path)
    if found is None:
        raise damaged(f"<{parent.tag}> has no {path}")
    return found
