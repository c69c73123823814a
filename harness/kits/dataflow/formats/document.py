"""A graph's file as an XML tree that fits the schema, with nothing fetched and no entity expanded."""

import re
from functools import cache
from pathlib import Path
from typing import Any

from lxml import etree

from harness.formats.text import read_text
from harness.kits.dataflow.model.graph import Place

SCHEMA = Path(__file__).with_name("graph.xsd")
MAX_BYTES = 8 * 2**20

Element = Any  # lxml has no type annotations

_DECLARATION = re.compile(r"\A\s*<\?xml\s[^>]*\?>")
_DOCTYPE = re.compile(r"(?:\s++|<!--.*?-->|<\?.*?\?>)*+<!DOCTYPE", re.DOTALL)


def read_document(path: Path) -> Element:
    # The text is decoded already, so whatever encoding its declaration names no longer holds.
    text = _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), read_text(path, max_bytes=MAX_BYTES))
    text = text.lstrip("\ufeff")
    # libxml2 expands entities in attributes whatever it is told, so it must never see one declared.
    if doctype := _DOCTYPE.match(text):
        place = Place(path, doctype[0].count("\n") + 1)
        raise place.error("a graph has no DOCTYPE, and entities are not expanded. Remove it.")
    parser = etree.XMLParser(resolve_entities=False, no_network=True, load_dtd=False, encoding="utf-8")
    try:
        root = etree.fromstring(text.encode(), parser)
    except etree.XMLSyntaxError as error:
        cause = re.sub(r",? line \d+, column \d+$", "", error.msg).strip().rstrip(".")
        before = "\n".join(text.split("\n")[: error.lineno or 1])
        if before.count("<process") > before.count("</process") or "<process" in before.rpartition("\n")[2]:
            cause += ". A process that uses < or & belongs inside <![CDATA[ ... ]]>"
        raise Place(path, error.lineno or 1).error(f"malformed XML: {cause}.") from None
    if not _schema().validate(root):
        first = _schema().error_log[0]
        raise Place(path, first.line).error(_reword_schema_error(first.message))
    return root


@cache
def _schema() -> Any:
    return etree.XMLSchema(etree.fromstring(SCHEMA.read_bytes()))


def _reword_schema_error(message: str) -> str:
    message = re.sub(r"\[facet '\w+'\] ", "", message)
    message = re.sub(r"by the pattern '\[\\p.*", "as a name: use letters, digits, spaces, _ and -.", message)
    message = re.sub(r"by the pattern '\[A-Z.*", "as a C identifier.", message)
    return message.replace(
        "No matching global declaration available for the validation root", "expected <graph>"
    )
