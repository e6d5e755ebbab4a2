"""Keep the rows that `where` asks for."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from explorer.data.columns import find_column
from explorer.data.phrases import alternatives, counted, quoted
from explorer.data.tables.cells import readings
from explorer.data.tables.table import Column, Table
from kernels.base import Array, InputError, Option

Where = str | Sequence[str] | Mapping[str, Any]


def one_or_several(given: Any) -> list[Any]:
    """Return a list of the entries of a list, an array or the like, or else of the one value."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def conditions(where: Where | None) -> tuple[str, ...]:
    """Return each condition as COL=TEXT.

    >>> conditions({"depth": "0-10", "year": [2020, 2021]})
    ('depth=0-10', 'year=2020', 'year=2021')
    """
    if where is None or isinstance(where, str):
        return (where,) if where else ()
    if isinstance(where, Mapping):
        return tuple(f"{name}={value}" for name, values in where.items() for value in one_or_several(values))
    if all(isinstance(condition, str) for condition in one_or_several(where)):
        return tuple(where)
    raise InputError(
        Option("where"),
        " takes COL=TEXT or a dict. For any other test, select the rows first.",
        code="bad_where",
    )


def selected(table: Table, where: Sequence[str]) -> Table:
    """Return the rows that meet a condition on each column named. Several on one column are alternatives."""
    wanted: dict[str, list[str]] = defaultdict(list)
    for condition in where:
        # A column's own name may hold an equals sign.
        whole = max((name for name in table.names if condition.startswith(f"{name}=")), key=len, default="")
        name, equals, text = condition[len(whole) :].partition("=")
        if not equals:
            raise InputError(Option("where"), f" takes COL=TEXT, not {quoted(condition)}.", code="bad_where")
        wanted[find_column(table, whole or name.strip(), "where")].append(text.strip())
    keep = np.ones(len(table), dtype=bool)
    for name, texts in wanted.items():
        keep &= np.any([_rows_with(table.column(name), text) for text in texts], axis=0)
    asked = " and ".join(f"{quoted(name)} is {' or '.join(map(quoted, t))}" for name, t in wanted.items())
    if not keep.any():
        raise InputError(f"There is no row where {asked}; loosen ", Option("where"), ".", code="no_such_rows")
    note = f"Kept {keep.sum():,} of {counted(len(table), 'row')}, where {asked}."
    return replace(table.subset(np.flatnonzero(keep)), notes=(*table.notes, note))


def _rows_with(column: Column, text: str) -> Array:
    """Match the text exactly, or else as a number, or else but for case."""
    cells = np.array([unicodedata.normalize("NFC", cell) for cell in column.cells], dtype=object)
    text = unicodedata.normalize("NFC", text)
    rows = cells == text
    if not rows.any():
        rows = np.isin(column.numbers, [number for number in readings(text) if number is not None][:1])
    if not rows.any():
        rows = np.array([cell.casefold() == text.casefold() for cell in cells])
    if not rows.any():
        offers = [Option("where", f"{column.name}={cell}") for cell in dict.fromkeys(cells)]
        raise InputError(
            f"No row has {quoted(text)} in column {quoted(column.name)}; choose ",
            alternatives(offers),
            ".",
            code="no_such_rows",
        )
    return rows
