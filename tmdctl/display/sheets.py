"""Tables that print in a terminal and show in a notebook. Every cell is text, never markup."""

import html
import io
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

Cell = str | int | float | None

_RULED = box.Box("    \n    \n -- \n" + "    \n" * 5, ascii=True)  # plain hyphens, which every terminal and log has


def plain(text: object) -> str:
    """Text without the control characters that would steer a terminal."""
    return "".join(
        ascii(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cf", "Cs") and c != "\n" else c for c in str(text)
    )


def figure(value: Cell) -> str:
    """A number to four significant figures."""
    if value is None:
        return "-"
    if isinstance(value, str | int):
        return plain(value)
    if math.isinf(value):
        return "unbounded"
    if 1e3 <= abs(value) < 1e12:
        return f"{value:.0f}"
    if 1e-7 <= abs(value) < 1e-4:
        return f"{value:.{3 - math.floor(math.log10(abs(value)))}f}"
    return "0" if value == 0 else f"{value:#.4g}".rstrip(".")


def percent(ratio: float | None) -> str:
    return "-" if ratio is None or math.isinf(ratio) else f"{100 * ratio:{'.3g' if abs(ratio) < 9 else '.0f'}} %"


@dataclass(frozen=True)
class Sheet:
    """A titled table. The first ``labels`` columns are words, and the rest are aligned as numbers."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    labels: int = 1

    def renderable(self) -> Table:
        table = Table(box=_RULED, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        for index, column in enumerate(self.columns):
            table.add_column(Text(plain(column)), justify="left" if index < self.labels else "right")
        for row in self.rows:
            table.add_row(*(Text(figure(cell)) for cell in row))
        return table

    def __str__(self) -> str:
        # Wide enough for any table: a number that is cut to fit would be a wrong number.
        console = Console(file=(out := io.StringIO()), width=10_000, color_system=None)
        console.print(self.renderable())
        return "\n".join([plain(self.title), *(line.rstrip() for line in out.getvalue().splitlines())])

    def html(self) -> str:
        def line(tag: str, cells: Sequence[Cell]) -> str:
            sides = ["left"] * self.labels + ["right"] * len(cells)
            return "".join(
                f'<{tag} style="text-align:{side}">{html.escape(figure(cell))}</{tag}>'
                for cell, side in zip(cells, sides, strict=False)
            )

        body = "".join(f"<tr>{line('td', row)}</tr>" for row in self.rows)
        return (
            f"<table><caption>{html.escape(plain(self.title))}</caption>"
            f"<thead><tr>{line('th', self.columns)}</tr></thead><tbody>{body}</tbody></table>"
        )


class Result:
    """Prints as its tables, followed by its warnings."""

    warnings: tuple[str, ...]

    def _sheets(self) -> list[Sheet]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n\n".join([*map(str, self._sheets()), *(f"Warning: {plain(w)}" for w in self.warnings)])

    def _repr_html_(self) -> str:
        notes = (f"<p>Warning: {html.escape(plain(warning))}</p>" for warning in self.warnings)
        return "".join([*(sheet.html() for sheet in self._sheets()), *notes])


def sheets_of(result: Result) -> list[Sheet]:
    return result._sheets()  # noqa: SLF001 - the one way in


class Brief:
    """Prints as one line, also in a notebook, which would otherwise list a dataclass's fields."""

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def with_further(warnings: Sequence[str], further: Sequence[str]) -> list[str]:
    """And each of the further ones that differs from those before it in more than its numbers."""

    def gist(warning: str) -> str:
        return re.sub(r"\b\d[\d.]*(e[-+]?\d+)?", "", warning)

    said = set(map(gist, warnings))
    return [*warnings, *{gist(each): each for each in further if gist(each) not in said}.values()]
