"""The sizes past which a file is refused."""

from kernels.base import InputError

MAX_BYTES = 20 * 2**20
MAX_UNPACKED_BYTES = 100 * 2**20
MAX_TAGS = 3_000_000  # in one part of a workbook; a cell has about four
MAX_ROWS = 250_000
MAX_COLUMNS = 500
MAX_CELLS = 2_500_000
MAX_LINE_LENGTH = 100_000

PREAMBLE_ROWS = 200
"""Rows allowed for titles, comments and the header, on top of the rows of data."""


def check_size(rows: int, columns: int, *, spare_rows: int = PREAMBLE_ROWS) -> None:
    """Refuse a table of this shape if it is too large."""
    rows -= spare_rows
    if rows > MAX_ROWS:
        raise InputError(f"The table has more than the limit of {MAX_ROWS:,} rows; remove some rows.")
    if columns > MAX_COLUMNS:
        raise InputError(f"The table has more than the limit of {MAX_COLUMNS} columns; remove some columns.")
    if rows * columns > MAX_CELLS:
        raise InputError(f"The table has more than the limit of {MAX_CELLS:,} cells; remove some columns.")
