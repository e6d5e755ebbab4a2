"""Cut text into cells: CSV and its relatives, whitespace tables and GSLIB/GeoEAS."""

import csv
import re
from collections import Counter
from collections.abc import Iterator

from explorer.data.tables.angles import is_surely_angle
from explorer.data.tables.cells import SPREADSHEET_ERRORS, CellGrid, CellRow, count_numbers, is_number
from explorer.data.tables.size import check_size
from explorer.limits import MAX_CELLS, MAX_COLUMNS, MAX_LINE_LENGTH, MAX_ROWS
from kernels.base import InputError

NumberedLine = tuple[int, str]

_SEPARATORS = ("\t", ";", "|", ",", " ")
_SPREADSHEET_LINES = 2**20  # A sheet saved with its empty rows is this long.
_EMPTY = re.compile(r'[\s,;|"]*|\s*(?:```|~~~)\w*\s*')
_EXCEL_HINT = re.compile(r'"?sep=."?[,;\t]*', re.IGNORECASE)  # a first line that names the separator
_SERIES = re.compile(r"[^\W\d]+[-_]?(?=\d)")
_WORD = re.compile(r'"((?:[^"]|"")*)"(?![^ \t])|([^ \t]+(?: [(\[][^\d ()\[\]][^ ()\[\]]*[)\]])?)')


def split_text(text: str, narrow: bool = False) -> CellGrid:
    """Cut a text table into cells. `narrow` allows for a table with one number a row."""
    lines = _lines(text)
    if not lines:
        raise InputError("The file is empty; choose a file with columns of x, y and values.")
    if geoeas := _geoeas(lines):
        return geoeas
    if _EXCEL_HINT.fullmatch(lines[0][1]):
        lines = lines[1:]
    lines, comments = _part_comments(lines)
    if narrow and lines and not re.search(r"[\t;|, ]", lines[0][1].strip()):
        return split_narrow(text)
    separator = _separator(lines)
    return CellGrid(_split(lines, separator), separator, comments=tuple(comments))


def split_narrow(text: str) -> CellGrid:
    """Cut rows with too few numbers to judge by, at the separator that cuts the lines most alike."""
    lines = [line for line in _lines(text) if not _EXCEL_HINT.fullmatch(line[1])]
    lines, comments = _part_comments(lines)
    sample = [line[:2000] for _, line in lines[:50]]

    def agreement(mark: str) -> int:
        widths = Counter(len(split_line(line, mark)) for line in sample)
        return max((count for width, count in widths.items() if width > 1), default=0)

    separator = max(_SEPARATORS, key=agreement)
    if agreement(separator) < max(len(sample) / 2, min(len(sample), 2)) or (
        sample and re.fullmatch(r"[^\W\d]\w*", sample[0].strip()) and agreement(separator) == len(sample) - 1
    ):
        separator = "\t"  # a single column, whose commas are decimal marks
    return CellGrid(_split(lines, separator), separator, comments=tuple(comments))


def _lines(text: str) -> list[NumberedLine]:
    if text.count("\n") > _SPREADSHEET_LINES:
        check_size(MAX_ROWS + 1, 1, spare_rows=0)
    lines = []
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > MAX_LINE_LENGTH:
            raise InputError(
                f"Line {number} is longer than the limit of {MAX_LINE_LENGTH:,} characters; "
                "save the table with one row a line."
            )
        if not _EMPTY.fullmatch(line) or line.count('"') % 2:
            lines.append((number, line))
    check_size(len(lines), 1)
    return lines


def _geoeas(lines: list[NumberedLine]) -> CellGrid | None:
    """A title, the number of columns, a line for each name, then the rows."""
    start = next((i for i, (number, _) in enumerate(lines[:2]) if number == 2), None)
    count = None if start is None else re.fullmatch(r"\s*([0-9]{1,3})(\s[^,;]*)?[,;]*", lines[start][1])
    if start is None or count is None:
        return None
    end = start + 1 + int(count[1])
    names = [line.strip(" \t,;") for _, line in lines[start + 1 : end]]
    body = lines[end:]
    if len(names) < 2 or not body or any(_looks_like_data(name, len(names)) for name in names):
        return None
    body, comments = _part_comments(body)
    separator = _separator(body).replace("\t", " ")
    rows = _split(body, separator)
    if not any(len(row.cells) == len(names) for row in rows):
        return None
    return CellGrid(rows, separator, comments=tuple(comments), header=CellRow(lines[end - 1][0], names))


def _looks_like_data(line: str, columns: int) -> bool:
    words = re.split(r"[\s,;]+", line)
    return count_numbers(words) >= 2 and (len(words) == columns or 2 * count_numbers(words) > len(words))


def _part_comments(lines: list[NumberedLine]) -> tuple[list[NumberedLine], list[NumberedLine]]:
    """A line that starts with # is a comment, unless the # is part of a label, as in #12 or #A3.

    A few rows such as #W3, among others that are labelled W1 and W2, have been commented out.
    """
    marked = {number for number, line in lines if line.lstrip().startswith(("#", "%", "//"))}
    if not marked:
        return lines, []
    others = [line for number, line in lines if number not in marked][-20:]
    labelled = not any(is_number(re.split(r"[\s,;|]", line.strip())[0]) for line in others)
    widths = {len(_fields(line)) for line in others}

    few = len(marked) <= max(2, len(lines) // 10)
    series = {found[0] for line in others if few and (found := _SERIES.match(line))}

    def is_row(line: str) -> bool:
        if line.lower().startswith(SPREADSHEET_ERRORS) or (labelled and re.match(r"#(\d|[,;\t])", line)):
            return True
        if not labelled or not re.match(r"\s*#[^\s#]", line):
            return False
        if (own := _SERIES.match(line.lstrip("# "))) and own[0] in series:
            return False
        fields = _fields(line)
        return (len(fields) in widths or not widths) and count_numbers(fields) >= 2

    marked -= {number for number, line in lines if number in marked and is_row(line)}
    return [line for line in lines if line[0] not in marked], [line for line in lines if line[0] in marked]


def _fields(line: str) -> list[str]:
    """Cut a line by itself, before the file's separator is known."""
    return split_line(line, next((mark for mark in _SEPARATORS if mark in line), " "))


def _separator(lines: list[NumberedLine]) -> str:
    """Return the most telling separator that cuts most lines into two numbers or more."""
    sample = [line[:2000] for _, line in lines[:: 1 + len(lines) // 100]]
    cuts = {mark: [split_line(line, mark) for line in sample] for mark in _SEPARATORS}
    scores = {mark: sum(_score(cells, mark) for cells in cut) for mark, cut in cuts.items()}
    best = max(scores.values())
    if best == 0:
        return next((mark for mark in _SEPARATORS if any(mark in line for line in sample)), ",")
    separator = next(mark for mark in _SEPARATORS if scores[mark] >= best / 2)
    tabs_and_spaces = separator == "\t" and any(_is_run(cell) for cells in cuts["\t"] for cell in cells)
    if tabs_and_spaces and len({len(cells) for cells in cuts[" "] if count_numbers(cells) >= 2}) == 1:
        return " "
    return separator


def _score(cells: list[str], separator: str) -> float:
    if count_numbers(cells) < 2:
        return 0
    cut_in_a_number = separator == "," and any(
        " " in c and is_number(c) and not is_surely_angle(c) for c in cells
    )
    return 0.2 if cut_in_a_number or any(map(_is_run, cells)) else 1


def _is_run(cell: str) -> bool:
    """Whether the cell is several numbers with spaces between them."""
    words = cell.split()
    return len(words) > 1 and all(map(is_number, words)) and not is_number(cell)


def split_line(line: str, separator: str) -> list[str]:
    if separator != " ":
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    if not re.search(r'["(\[\u00a0\u202f]', line):
        return line.split()
    words = [(inner or bare).strip() for inner, bare in _WORD.findall(line)]
    return line.split() if len(words) == 1 else words


def _split(lines: list[NumberedLine], separator: str) -> list[CellRow]:
    rows: list[CellRow] = []
    width = cells = 0
    for row in _spaced_rows(lines) if separator == " " else _delimited_rows(lines, separator):
        rows.append(row)
        cells += len(row.cells)
        if len(row.cells) > MAX_COLUMNS or cells > MAX_CELLS:
            check_size(1, len(row.cells))
            check_size(len(rows), cells // len(rows))
        if len(row.cells) > width and count_numbers(row.cells) >= 2:
            width = len(row.cells)
            check_size(len(lines), width)
    return rows


def _spaced_rows(lines: list[NumberedLine]) -> Iterator[CellRow]:
    """Where columns stand two spaces or more apart, a single space belongs to its cell."""

    def aligned(line: str) -> list[str]:
        return [cell.strip('" ') for cell in re.split(r"\s{2,}|\t", line.strip())]

    sample = [line for _, line in lines[:: 1 + len(lines) // 200]]
    cuts = [aligned(line) for line in sample if count_numbers(line.split()[:MAX_COLUMNS]) >= 2]
    widths = {len(cells) for cells in cuts}
    is_aligned = len(widths) == 1 and all(_score(cells, " ") == 1 for cells in cuts)
    for number, line in lines:
        if is_aligned and len(cells := aligned(line)) in widths:
            yield CellRow(number, cells)
        else:
            yield CellRow(number, split_line(line, " "))


def _delimited_rows(lines: list[NumberedLine], separator: str) -> Iterator[CellRow]:
    reader = csv.reader((line + "\n" for _, line in lines), delimiter=separator, skipinitialspace=True)
    done = 0
    try:
        for cells in reader:
            if reader.line_num > done + 1 and _swallows_rows(cells, separator):
                raise csv.Error
            yield CellRow(lines[done][0], list(map(str.strip, cells)))
            done = reader.line_num
    except csv.Error:
        raise InputError(
            f'Line {lines[done][0]} opens a quote (") that runs over the next rows; close or remove it.'
        ) from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    inner = (line for cell in cells if "\n" in cell for line in cell.split("\n"))
    return any(count_numbers([part.strip() for part in line.split(separator)]) >= 2 for line in inner)
