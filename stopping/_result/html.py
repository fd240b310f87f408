"""A result as a table for notebooks. Its colours are the page's own, so it suits any theme."""

from __future__ import annotations

import html
from collections.abc import Sequence

from .content import Table
from .spelling import printable

# Styles are inline because notebook viewers drop style sheets from output that is not trusted.
_CELL = "padding:0.3em 0.7em;border-bottom:1px solid rgba(128,128,128,0.35);"
_NAME = f"{_CELL}text-align:left;overflow-wrap:anywhere;min-width:8em;"
_NUMBER = f"{_CELL}text-align:right;white-space:nowrap;"


def render(table: Table) -> str:
    columns = [*table.names.items(), *table.answers.items(), *table.details.items()]
    head, *rows = zip(*([heading, *cells] for heading, cells in columns), strict=True)
    grid = (
        '<table style="border-collapse:collapse;margin:0.5em 0;color:inherit">'
        f"<thead>{_row('th', head, len(table.names))}</thead>"
        f"<tbody>{''.join(_row('td', row, len(table.names)) for row in rows)}</tbody></table>"
    )
    remarks = "".join(f"<div>{escaped(each)}</div>" for each in table.remarks)
    return (
        '<div class="tex2jax_ignore mathjax_ignore" style="overflow-x:auto">'
        f"<strong>{escaped(table.headline)}</strong>{grid if rows else ''}"
        f'<div style="font-size:0.9em;max-width:60em">{remarks}</div></div>'
    )


def escaped(text: str) -> str:
    """Each dollar has an element to itself, or a notebook would typeset from one to the next."""
    return html.escape(printable(text)).replace("$", "<span>$</span>")


def _row(tag: str, cells: Sequence[str], names: int) -> str:
    styled = [(_NAME, cell) for cell in cells[:names]]
    styled += [(_NUMBER + "font-weight:bold" * (cell == "not met"), cell) for cell in cells[names:]]
    inside = "".join(f'<{tag} style="{style}">{escaped(cell)}</{tag}>' for style, cell in styled)
    return f"<tr>{inside}</tr>"
