"""A result as a table for notebooks. Its colours are the page's own, so it suits any theme."""

from __future__ import annotations

import html
from collections.abc import Iterable
from typing import TYPE_CHECKING

from . import content
from .spelling import printable

if TYPE_CHECKING:
    from .records import Result

# Styles are inline because notebook viewers drop style sheets from output that is not trusted.
_CELL = "padding:0.3em 0.7em;border-bottom:1px solid rgba(128,128,128,0.35);"
_NAME = f"{_CELL}text-align:left;overflow-wrap:anywhere;min-width:8em;"
_NUMBER = f"{_CELL}text-align:right;white-space:nowrap;"


def render(result: Result) -> str:
    columns = content.answers(result) | content.details(result)
    rows = zip(result, *columns.values(), strict=True)
    table = (
        '<table style="border-collapse:collapse;margin:0.5em 0;color:inherit">'
        f"<thead>{_row('th', 'metric', columns)}</thead>"
        f"<tbody>{''.join(_row('td', name, cells) for name, *cells in rows)}</tbody></table>"
    )
    remarks = "".join(f"<div>{escaped(each)}</div>" for each in content.remarks(result))
    return (
        '<div class="tex2jax_ignore mathjax_ignore" style="overflow-x:auto">'
        f"<strong>{content.headline(result)}</strong>{table if result else ''}"
        f'<div style="font-size:0.9em;max-width:60em">{remarks}</div></div>'
    )


def escaped(text: str) -> str:
    """Each dollar has an element to itself, or a notebook would typeset from one to the next."""
    return html.escape(printable(text)).replace("$", "<span>$</span>")


def _row(tag: str, name: str, cells: Iterable[str]) -> str:
    styled = [(_NAME, name)]
    styled += [(_NUMBER + "font-weight:bold" * (cell == "not met"), cell) for cell in cells]
    inside = "".join(f'<{tag} style="{style}">{escaped(cell)}</{tag}>' for style, cell in styled)
    return f"<tr>{inside}</tr>"
