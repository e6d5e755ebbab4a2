import doctest
import importlib
import io
import pkgutil
import random
import re
import zipfile

import numpy as np
import openpyxl
import pytest

import explorer.data
from explorer.data.columns import ChosenColumns, complete
from explorer.data.files import DataFile
from explorer.data.measurements import measurements
from explorer.data.tables.cells import readings
from explorer.data.tables.reading import Reader
from explorer.data.tables.table import CellReadings
from explorer.limits import MAX_DATA_BYTES
from kernels.base import InputError

CLEAN = """well,x,y,head
Peña,1200.5,-3400.25,12.5
Müller,1300.125,3500.5,1013.25
C,1450,3600.75,-4.125
D,980.5,3100,0.5
"""
NUMBERS = [[1200.5, -3400.25, 12.5], [1300.125, 3500.5, 1013.25], [1450, 3600.75, -4.125], [980.5, 3100, 0.5]]
HEADER, BODY = CLEAN.split("\n", 1)
ROWS = [HEADER.split(","), *([name, *row] for name, row in zip("ABCD", NUMBERS, strict=True))]
BARE = "".join(f"{x} {y} {z}\n" for x, y, z in NUMBERS)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def grouped(text, mark):
    return re.sub(r"(?<![\d.,])(\d)(\d{3})", rf"\1{mark}\2", text)


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def with_sheet_xml(content, change):
    saved = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(
                name, change(old.read(name)) if "sheet1" in name else old.read(name), compresslevel=1
            )
    return saved.getvalue()


def read_table(content, **options):
    return Reader(**options).table(DataFile("", content))


def read(content, **options):
    return measurements(read_table(content.encode() if isinstance(content, str) else content, **options))


def numbers(content, **options):
    data = read(content, **options)
    return np.column_stack([data.samples, data.values]).tolist()


FORMS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-32", "cp1252")},
    "stray byte": CLEAN.encode().replace("ñ".encode(), b"\xf1"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and spaces": CLEAN.replace(",", "\t").replace("0.5\t", "0.5   "),
    "spaces": CLEAN.replace(",", " "),
    "spaces and decimal commas": EUROPEAN.replace(";", " "),
    "aligned, with spaces in names": CLEAN.replace(",", "   ").replace("Peña", "Peña 1"),
    "units in brackets": "x (m) y (m) head (m)\n" + BARE,
    "markdown": "".join(
        f"| {line.replace(',', ' | ')} |\n" for line in [HEADER, "--,--,--,--", *BODY.split()]
    ),
    "code fence": f"```csv\n{CLEAN}```\n",
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "line break in a name": CLEAN.replace("Peña", '"Peña\nalta"'),
    "space after comma": CLEAN.replace(",", ", "),
    "decimal commas": EUROPEAN,
    "thousands points": grouped(EUROPEAN, "."),
    "thousands spaces": grouped(EUROPEAN, "\u00a0"),
    "thousands commas": grouped(CLEAN.replace(",", "\t"), ","),
    "unicode minus": CLEAN.replace("-", "−"),
    "fortran exponent": CLEAN.replace("1450", "1.45D+03"),
    "sep line": "sep=;\n" + EUROPEAN,
    "titles": "Survey of 2020, second round\n,,,\n" + CLEAN,
    "details with numbers": "Origin,1000,3000,0\n" + CLEAN,
    "title over spaces": "Survey 12 of 2020\nx y head\n" + BARE,
    "comments": "# it's 5\" wide\n" + CLEAN + "# E,1,2,3\n",
    "labels with #": re.sub(r"(?m)^[CD]", "#7", CLEAN),
    "lettered labels with #": re.sub(r"(?m)^(?=[PCD])", "#", CLEAN),
    "average as a category": "x,y,head,state\n"
    + "".join(
        f"{x},{y},{z},{s}\n" for (x, y, z), s in zip(NUMBERS, ["good", "good", "average", "max"], strict=True)
    ),
    "means beside a category": "x,y,head,state\n"
    + BARE.replace(" ", ",").replace("\n", ",good\n")
    + "1232.8,1700.3,255.5,mean\n",
    "a row commented out": re.sub(r"(?m)^[CD]", "W1", CLEAN) + "#W2,1,2,3\n",
    "units row": f"{HEADER}\n,m,m,ft\n{BODY}",
    "repeated header": CLEAN.replace("C,", f"{HEADER}\nC,"),
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "short rows": f"{HEADER},remark\n{BODY}",
    "remark beyond the header": CLEAN.replace("12.5", "12.5,dry"),
    "totals and footer": CLEAN + "Total,4931.125,6801,1022.125\nSource: survey\n",
    "unlabelled sums": CLEAN + ",4931.125,6801,1022.125\n",
    "no header": BARE,
    "commented header": "# by savetxt\n# x, y, head\n" + BARE,
    "row names": "x y head\n" + "".join(f'"{i}" {line}\n' for i, line in enumerate(BARE.splitlines(), 1)),
    "geoeas": "Wells, 2020\n3\nX m   east\nY m   north\nHead, in ft\n" + BARE,
    "geoeas without a title": "\n3 4 1 1\nx\ny\nhead\n" + BARE,
    "xlsx": workbook(ROWS),
    "xlsx after notes": workbook([["About"], ["Year", 2020]], [["Wells"], [], *([None, *r] for r in ROWS)]),
    "xlsx of text": workbook([line.split(";") for line in EUROPEAN.splitlines()]),
    "xlsx with a wrong range": with_sheet_xml(workbook(ROWS), lambda xml: xml.replace(b"A1:D5", b"A1:B2")),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_numbers(form):
    assert numbers(FORMS[form]) == NUMBERS


def test_a_long_column_keeps_its_cells_as_typed(monkeypatch):
    monkeypatch.setattr("explorer.data.tables.cells.MOST_UNPACKED", 2)
    ids = ["1.10", "", "a label of more than sixteen letters"]
    text = "x,y,id\n" + "".join(f"{i},{i * i},{one}\n" for i, one in enumerate(ids))
    cells = read_table(text.encode()).column("id").cells
    assert list(cells) == [cells[i] for i in np.arange(len(cells))] == ids and cells[:-1] == ids[:-1]


def test_table_describes_itself():
    table = read_table(b'Wells\n"",x,y,<b>z</b>,=A1,=A1\n1,0,1.50,2,a,b\n2,1,0,NA,c\n')
    assert table.names == ("column 1", "x", "y", "<b>z</b>", "=A1", "=A1 (2)")
    assert table.numeric == ("column 1", "x", "y", "<b>z</b>")
    assert len(table) == 2
    assert table.preview() == [["1", "0", "1.50", "2", "a", "b"], ["2", "1", "0", "NA", "c", ""]]
    assert table.notes == ("Skipped 1 line of titles or comments (line 1).",)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", ["Zn µg/g", "Höhe", "año"])
def test_a_short_file_keeps_its_accents(name, encoding):
    table = read_table(f"x;y;{name}\n1;2;3\n".encode(encoding))
    assert table.names[2] == name and bool(table.notes) == (encoding == "cp1252")


def test_any_other_encoding_must_be_named():
    text = "x;y;Глубина скважины\n1;2;3\n"
    assert read_table(text.encode("cp1251")).notes[0].parameter == "encoding"
    for encoding in ("cp1251", "utf-16-be"):
        assert read_table(text.encode(encoding), encoding=encoding).names[2] == "Глубина скважины"
    for encoding in (None, "utf-8", "klingon", "hex"):
        with pytest.raises(InputError, match="encoding"):
            read_table(CLEAN.encode("utf-16-be"), encoding=encoding)


@pytest.mark.parametrize(
    "form",
    [
        "{d}°{m:02}′{s:04.1f}″{side}",
        "{d}° {m}' {s}\" {side}",
        "{side} {d}°{minutes:.3f}'",
        "{sign}{d}º{m}’{s}’’",
        "{d} {m} {s} {side}",
        "{d}:{m}:{s}{side}",
        "{degrees:.5f}{side}",
        "{degrees:.5f}° {side}",
        "{side}{degrees:.5f}",
    ],
)
@pytest.mark.parametrize("header", ["well,lat,long,head\n", "well,Y,X,head\n"])
def test_degrees_minutes_and_seconds_are_read_as_degrees(form, header):
    def written(angle, sides):
        d, m, s = int(abs(angle)), int(abs(angle) * 60 % 60), round(abs(angle) * 3600 % 60, 1)
        sign, side = ("-", sides[1]) if angle < 0 else ("", sides[0])
        return form.format(d=d, m=m, s=s, minutes=m + s / 60, degrees=abs(angle), sign=sign, side=side)

    places = [(-0.51, 9.1025), (0.2575, -0.76), (1.01, 0.3025)]
    rows = [f"W{i},{written(y, 'NS')},{written(x, 'EW')},{i * i}\n" for i, (x, y) in enumerate(places)]
    data = read(header + "".join(rows))
    np.testing.assert_allclose(data.frame.to_user(data.samples), places, atol=1e-7)
    assert data.frame.projection and data.values.tolist() == [0, 1, 4]


def test_a_number_with_two_readings_needs_the_decimal_mark():
    text = "x;y;z\n0;0;1,234\n1;0;2,500\n0;1;7\n"
    with pytest.raises(InputError, match=r'Line 2 has "1,234".*1234 or 1\.234.*decimal='):
        read(text)
    assert read(text, decimal=",").values.tolist() == [1.234, 2.5, 7]
    assert read(text, decimal=".").values.tolist() == [1234, 2500, 7]
    settled = read(text + "0,5;1;8\n")
    assert settled.values.tolist() == [1.234, 2.5, 7, 8]
    assert any("read as 1.234" in note for note in settled.notes)


def test_points_in_a_file_of_decimal_commas_are_not_taken_for_thousands_unasked():
    text = "x;y;z\n52.123;0;1,5\n52.456;1;2,5\n52.789;3;4\n"
    with pytest.raises(InputError, match=r'Line 2 has "52\.123".*decimal='):
        read(text)
    assert numbers(text, decimal=".")[0] == [52.123, 0, 1.5]


def test_stored_numbers_ignore_the_decimal_mark():
    content = workbook([["x", "y", "z"], [0, 0, 1.234], [1, 0, "2,5"], [0, 1, 3]])
    assert read(content, decimal=",").values.tolist() == [1.234, 2.5, 3]


def test_a_short_row_between_spaces_is_left_out_with_a_note():
    data = read("x y z\n" + BARE + "5 6\n")
    assert len(data.samples) == 4
    assert any("too few fields" in note and "line 6" in note for note in data.notes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"x,y,z\n", "no rows"),
        (CLEAN.replace("12.5", "12,5"), "Line 2 has 5 fields"),
        ("x,y,z\n1,5,2,5,3,5\n2,5,3,5,4,5\n", "Line 2 has 6 fields"),
        (CLEAN.replace("Müller", '"Müller'), "Line 3 opens a quote"),
        (CLEAN.replace("12.5", "ND"), r'Line 2 has "ND".*detection limit'),
        (CLEAN.replace("12.5", "about 12"), 'Line 2 has "about 12"'),
        (CLEAN.replace("12.5", "10²"), "not a number"),
        (CLEAN.replace("12.5", "inf"), "not a number"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "xls"),
        (b'{"samples": [[0, 0], [1, 1]]}', "JSON"),
        (bytes(range(256)) * 4, "neither text"),
        (workbook(ROWS)[:900], "damaged"),
    ],
    ids=lambda argument: argument if isinstance(argument, str) and "\n" not in argument else "",
)
def test_bad_files_get_a_message(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (lambda: b"1" * (MAX_DATA_BYTES + 1), "50 MB"),
        (lambda: b"1,2\n" * 251_000, "250,000 rows"),
        (lambda: b"1," * 600 + b"1\n", "500 columns"),
        (lambda: (b"1," * 99 + b"1\n") * 26_000, "2,500,000 cells"),
        (lambda: b"x,y\n1,2\n" + b"a," * 600, "500 columns"),
        (lambda: b"1," * 60_000, "100,000 characters"),
        (lambda: with_sheet_xml(workbook(ROWS), lambda xml: xml + b" " * 201 * 10**6), "200 MB"),
        (
            lambda: with_sheet_xml(workbook(ROWS), lambda xml: xml.replace(b'r="D5"', b'r="D299999"')),
            "250,000 rows",
        ),
    ],
)
def test_oversized_files_are_refused_by_their_limit(make, limit):
    with pytest.raises(InputError, match=f"limit of {limit}"):
        read_table(make())


def mutated(content, rng):
    content = bytearray(content)
    pieces = [*(bytes([byte]) for byte in b'\n\r\t ,;|"#.-e0\x00\xff'), b"1e999", b"-999", b"NA", b""]
    for _ in range(rng.randint(1, 6)):
        at = rng.randrange(len(content) + 1)
        content[at : at + rng.choice([0, 0, 1, 1, 5, 40])] = rng.choice([*pieces, rng.randbytes(2)])
    return bytes(content[: rng.randrange(len(content) + 1)] if rng.random() < 0.1 else content)


def check_mutations(seed, count):
    rng = random.Random(seed)
    forms = [form.encode() if isinstance(form, str) else form for form in FORMS.values()]
    forms.append(b"lon,lat,z\n179.5,10,1\n-179.5,11,2\n178,12,4\n-178,9,3\n")
    for _ in range(count):
        content = rng.choice(forms)
        if content.startswith(b"PK") and rng.random() < 0.5:
            content = with_sheet_xml(content, lambda xml: mutated(xml, rng))
        else:
            content = mutated(content, rng)
        try:
            table = read_table(content)
            assert len(set(table.names)) == len(table.preview()[0])
            complete(table, ChosenColumns())
            data = measurements(table)
        except InputError as error:
            assert len(str(error).splitlines()) == 1, content
        else:
            assert np.isfinite(data.samples).all(), content
            assert data.values is None or np.isfinite(data.values).all(), content


def test_damaged_files_give_numbers_or_one_line():
    check_mutations(seed=0, count=600)


def test_a_small_workbook_that_asks_for_gigabytes_is_refused():
    far_corner = with_sheet_xml(workbook(ROWS), lambda xml: xml.replace(b'r="D5"', b'r="XFD999999"'))
    with pytest.raises(InputError, match="limit of"):
        read_table(far_corner)


@pytest.mark.parametrize("mark", ".,")
def test_a_column_read_in_bulk_agrees_with_its_cells_read_one_by_one(mark):
    cells = [
        cell.replace(".", mark) for cell in ("1.234", "-12.500", "1234.567", "0.123", ".5", "7", "", "1.5e-3")
    ]
    found, expected = CellReadings._of_plain(cells), np.array(list(map(readings, cells)), dtype=float)
    np.testing.assert_array_equal(np.c_[found.point, found.comma], expected)


def test_the_readers_examples_run():
    found = pkgutil.walk_packages(explorer.data.__path__, "explorer.data.")
    names = ["explorer.decoding", *(module.name for module in found)]
    results = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(result.attempted for result in results) > 10 and not any(result.failed for result in results)
