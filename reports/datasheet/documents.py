"""The data sheet for people: an HTML page that prints as a test report, and Markdown."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime

from markupsafe import Markup

from reports import names
from reports.datasheet import sections
from reports.datasheet.printed import left_out, printed_topics
from reports.datasheet.sheet import DataSheet
from reports.sentences import markdown
from reports.templating import assets, environment

MAX_LISTED = 100  # rows of a listing; a matrix may fail thousands of figures
MAX_CELL = 2000
MAX_FOOTER = 70
_MARKDOWN_COLUMNS = (
    "parameter", "conditions", "min", "typical", "max", "unit", "limits", "margin", "uncertainty",
    "worst_corner", "result", "rule", "remarks",
)  # fmt: skip


def html_text(sheet: DataSheet) -> str:
    issued = names.day(datetime.now(UTC))
    footer = f"{'SIMULATED · ' * sheet.simulated}Test report · {sheet.title[:MAX_FOOTER]} · {issued}"
    return (
        environment()
        .get_template("datasheet.html")
        .render(
            sheet=sheet,
            sections=sections,
            topics=printed_topics,
            left_out=left_out,
            shortened=_shortened,
            usual_rule=next(iter(sections.rules(sheet)), ""),
            issued=issued,
            styles=assets("datasheet.css"),
            footer=_css_text(footer),
        )
    )


def _css_text(text: str) -> Markup:
    """Every letter as an escape, so that a title cannot end the style sheet."""
    return Markup("".join(f"\\{ord(letter):06x}" for letter in text))


def markdown_text(sheet: DataSheet) -> str:
    return "\n\n".join(_blocks(sheet)) + "\n"


def _shortened(listing: sections.Listing) -> sections.Listing:
    """Its first rows, without the columns that say nothing."""
    kept = [
        place
        for place, heading in enumerate(listing.header)
        if any(row[place] != listing.blanks.get(heading) for row in listing.rows)
    ]
    note = listing.note
    if len(listing.rows) > MAX_LISTED:
        note += f" These are the first {MAX_LISTED} of {len(listing.rows):,} rows. The workbook has them all."
    rows = [[row[place] for place in kept] for row in listing.rows[:MAX_LISTED]]
    return sections.Listing(listing.title, [listing.header[place] for place in kept], rows, note.strip())


def _blocks(sheet: DataSheet) -> Iterator[str]:
    yield f"# Data sheet: {_text(sheet.title)}{' (simulated)' * sheet.simulated}"
    if sheet.simulated:
        yield f"**Simulated.** {sections.SIMULATED}"
    yield f"**{sheet.result.capitalize()}.** {_text(sheet.statement)}"
    yield from map(_text, sheet.cautions())
    yield _bullets(sections.facts(sheet))
    yield from _listings(sections.before_the_results(sheet))
    for product in sheet.products:
        yield f"## Characteristics of {_text(product.name)}"
        for topic, rows in printed_topics(product).items():
            yield f"### {_text(topic)}"
            header = [name.replace("_", " ").capitalize() for name in _MARKDOWN_COLUMNS]
            yield _table(header, ([getattr(row, name) for name in _MARKDOWN_COLUMNS] for row in rows))
        yield from filter(None, [left_out(product)])
    yield from _listings(sections.after_the_results(sheet))
    yield "## Method"
    yield _bullets(sections.method(sheet))


def _listings(listings: Iterable[sections.Listing]) -> Iterator[str]:
    for listing in map(_shortened, listings):
        yield f"## {listing.title}"
        yield _table(listing.header, listing.rows)
        if listing.note:
            yield listing.note


def _table(header: Sequence[str], rows: Iterable[Sequence[str | int]]) -> str:
    lines = [header, ["---"] * len(header), *([_text(str(cell)) for cell in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _bullets(items: dict[str, str]) -> str:
    return "\n".join(f"- **{name}:** {_text(text)}" for name, text in items.items())


def _text(text: str) -> str:
    return markdown(text, MAX_CELL)
