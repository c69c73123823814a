"""The templates, styles and scripts that every page is made from."""

import re
from functools import cache
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from reports import names

# A number with the short word that follows it, which is nearly always its unit.
QUANTITY = re.compile(
    r"(?<![^\s(])(?:[≤≥±] )?[−+]?\d[\d.,]* (?:[a-zµ°]?[A-ZΩ][A-Za-z]{0,3}|[mµn]?s|ppm|%)(?!\w)"
)


def environment(**known: object) -> Environment:
    """Every value is escaped, and a missing one is an error. Each template knows `names` and all of `known`."""
    templates = Environment(
        loader=PackageLoader("reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    templates.globals.update(known, names=names)
    templates.filters["unbroken"] = unbroken
    templates.tests["containing"] = lambda text, part: part in text
    return templates


@cache
def assets(*wanted: str) -> Markup:
    """The text of these files in assets/, end to end."""
    return Markup("".join((files("reports") / "assets" / name).read_text("utf-8") for name in wanted))


def unbroken(text: str) -> Markup:
    """The text as HTML in which no line ends between a number and its unit."""
    return Markup(QUANTITY.sub(r'<span class="quantity">\g<0></span>', str(escape(text))))
