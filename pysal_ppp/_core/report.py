"""One description of a result, written as spreg-style text or as HTML."""

import html
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

_WIDTH = 84
_MOST_ROWS = 250


@dataclass(frozen=True)
class Report:
    """What a summary says.

    Parameters
    ----------
    title : str
        The method's name.
    facts : mapping
        Single values by label; those that are None are left out.
    tables : mapping
        DataFrames by caption. Their index is printed, unless it is an unnamed
        RangeIndex. Long ones are cut, and say so.
    """

    title: str
    facts: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    def text(self, notes: Sequence[str]) -> str:
        """Return the report as plain text."""
        rule = "-" * _WIDTH
        lines = [f"SUMMARY OF OUTPUT: {self.title.upper()}", rule, *self._fact_lines()]
        for caption, table in self.tables.items():
            rows, n_labels, cut = _cells(table)
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            spare = _WIDTH - sum(widths)
            gap = " " * int(np.clip(spare // max(len(widths) - 1, 1), 2, 8))
            head, *body = (
                gap.join(
                    cell.ljust(width) if i < n_labels else cell.rjust(width)
                    for i, (cell, width) in enumerate(zip(row, widths, strict=True))
                ).rstrip()
                for row in rows
            )
            bar = "-" * max(_WIDTH, len(head))
            lines += ["", caption, bar, head, bar, *body, *([cut] if cut else []), bar]
        if notes:
            lines.append("")
        for note in notes:
            lines += textwrap.wrap(
                note,
                _WIDTH,
                initial_indent="* ",
                subsequent_indent="  ",
                break_on_hyphens=False,
            )
        return "\n".join([*lines, " END OF REPORT ".center(_WIDTH, "=")])

    def html(self, notes: Sequence[str]) -> str:
        """Return the report as HTML, with every text escaped."""
        facts = "".join(
            f"<tr>{_tag('th', label)}{_tag('td', value)}</tr>"
            for label, value in self._facts()
        )
        parts = [_tag("h4", self.title), f"<table>{facts}</table>"]
        for caption, table in self.tables.items():
            rows, n_labels, cut = _cells(table)
            body = "".join(
                "<tr>"
                + "".join(
                    _tag("th" if r == 0 or c < n_labels else "td", cell)
                    for c, cell in enumerate(row)
                )
                + "</tr>"
                for r, row in enumerate(rows)
            )
            parts.append(f"<table>{_tag('caption', caption)}{body}</table>")
            if cut:
                parts.append(_tag("p", cut))
        if notes:
            parts.append(f"<ul>{''.join(_tag('li', note) for note in notes)}</ul>")
        # The classes keep MathJax from reading a label with "$" in it as a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    def _facts(self) -> list[tuple[str, str]]:
        return [(k, format_value(v)) for k, v in self.facts.items() if v is not None]

    def _fact_lines(self) -> list[str]:
        facts = self._facts()
        pad = max((len(label) for label, _ in facts), default=0)
        half = _WIDTH // 2 - 2
        room = half - pad - 2
        long = [f"{k:<{pad}}: {v}" for k, v in facts if len(v) > room]
        short = [f"{k:<{pad}}: {v:>{room}}" for k, v in facts if len(v) <= room]
        middle = (len(short) + 1) // 2
        pairs = zip_longest(short[:middle], short[middle:], fillvalue="")
        return long + [f"{left}    {right}".rstrip() for left, right in pairs]


def format_value(value: Any) -> str:
    """Write one value of a summary: four decimals, unless they would hide it."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if value is None or value is pd.NA:
        return "-"
    if isinstance(value, float | np.floating):
        if np.isnan(value):
            return "-"
        plain = value == 0 or 1e-3 <= abs(float(value)) < 1e10
        return f"{value:.4f}" if plain else f"{value:.2e}"
    return str(value)


def _cells(table: pd.DataFrame) -> tuple[list[list[str]], int, str]:
    """Return the header and rows as text, how many columns are labels, and the cut."""
    shown, index = table.iloc[:_MOST_ROWS], table.index
    hidden = isinstance(index, pd.RangeIndex) and index.name is None
    columns = [
        ["" if name is None else str(name), *map(str, shown.index.get_level_values(i))]
        for i, name in enumerate([] if hidden else index.names)
    ]
    n_labels = len(columns)
    columns += [[str(name), *map(format_value, c)] for name, c in shown.items()]
    extra = len(table) - len(shown)
    cut = f"... and {extra:,} more rows" if extra else ""
    return [list(row) for row in zip(*columns, strict=True)], n_labels, cut


def _tag(name: str, text: str) -> str:
    return f"<{name}>{html.escape(text)}</{name}>"
