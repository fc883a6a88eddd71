"""The pieces of a report: one page of HTML that needs no other file and runs no script."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from html import escape
from importlib.metadata import version
from importlib.resources import files

POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
TIME = "%Y-%m-%d %H:%M:%S UTC"


def page(title: str, more_style: str, body: Iterable[str]) -> Iterator[str]:
    style = files("vnacal.views").joinpath("report.css").read_text(encoding="utf-8")
    yield '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">'
    yield f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">'
    yield '<meta name="viewport" content="width=device-width, initial-scale=1">'
    yield text("title", title)
    yield f"<style>\n{style}{more_style}</style>\n</head>\n<body>"
    yield from body
    yield "</body>\n</html>\n"


def text(tag: str, words: str, style: str = "") -> str:
    """All text enters the page here."""
    attribute = f' class="{style}"' if style else ""
    return f"<{tag}{attribute}>{escape(words)}</{tag}>"


def table(rows: Iterable[tuple[str, str]]) -> str:
    lines = (f"<tr>{text('th', label)}{text('td', words)}</tr>" for label, words in rows)
    return "\n".join(["<table>", *lines, "</table>"])


def section(title: str, *parts: str) -> str:
    return "\n".join(["<section>", text("h2", title), *parts, "</section>"])


def box(style: str, title: str, items: Iterable[str]) -> str:
    listed = "".join(text("li", item) for item in items)
    return f'<div class="box {style}">{text("strong", title)}<ul>{listed}</ul></div>'


def banner(style: str, title: str, words: str, anchor: str = "") -> str:
    attribute = f' id="{anchor}"' if anchor else ""
    return f'<div{attribute} class="box {style}">{text("strong", title)}{text("p", words)}</div>'


def footer() -> str:
    lines = "".join(text("span", label) for label in ("Checked by", "Signature", "Date"))
    origin = f"Written by vnacal {version('vnacal')}, {datetime.now(UTC).strftime(TIME)}."
    return f'<footer><div class="signing">{lines}</div>{text("p", origin)}</footer>'
