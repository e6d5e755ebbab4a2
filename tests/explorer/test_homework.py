"""`assign` and `mark`, on the manual's homework."""

import csv
import io
import json
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest

from explorer.cli import main
from explorer.homework.roster import page_of, read_roster
from explorer.homework.telltales import telltales
from explorer.homework.versions import version_for
from explorer.lessons.checking import numbers
from explorer.lessons.format import parse_lesson
from kernels import InputError
from kernels.base import silent
from tests.homework import LESSON

IDS = ["007", "Ann.Lee@uni.test", "=Zoë <b>", "late"]
SAME_DATA = re.sub(r"set.view.draws.*\n", "", LESSON)  # in every step
FIRST_STEP = "[[step]]".join(LESSON.split("[[step]]")[:2])
WEIGHTS = 'curves = ["positive_weight", "negative_weight"]'


def assign(folder, lesson=LESSON, ids=IDS, out="site", key="key.json"):
    (folder / "snow.toml").write_text(lesson, encoding="utf-8")
    (folder / "class.csv").write_text(
        "name;ID\n" + "".join(f"Name {i};{name}\n" for i, name in enumerate(ids)), "utf-8"
    )
    options = {"--roster": "class.csv", "--out": out, "--key": key}
    words = [f"{flag}={folder / name}" for flag, name in options.items()]
    return main(["assign", str(folder / "snow.toml"), *words, "--frames", "2"])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("homework")
    assert assign(folder) == 0
    return folder


def key_in(folder):
    return json.loads((folder / "key.json").read_bytes())


def course_of(folder, student):
    page = (folder / "site" / page_of(student)).read_text(encoding="utf-8")
    return json.loads(re.search(r'id="course">(.*?)</script>', page)[1])


def step_of(folder, student, index):
    script = folder / "site" / course_of(folder, student)["steps"][index]["script"]
    return json.loads(script.read_bytes().partition(b"=")[2][:-2])


def by_hand(folder, student):
    """Ordinary kriging of the depths that the student's page prints."""
    card = step_of(folder, student, 0)["cards"][" false null"]
    depths = np.array(re.findall(r"\d+\.?\d*", re.search("depths are (.*?) cm", card)[1]), dtype=float)
    before = parse_lesson(LESSON.encode()).scenes[0][0]
    x = np.r_[before.sample_array[:, 0], 3.3]
    gamma = before.covariance().variogram(np.abs(x[:, None] - x))
    system = np.block([[gamma[:6, :6], np.ones((6, 1))], [np.ones((1, 6)), np.zeros((1, 1))]])
    return np.linalg.solve(system, np.r_[gamma[6, :6], 1])[:6] @ depths


def handed(folder, student, answers, saved="2030-01-01T10:00:00.000Z", **changes):
    heading = course_of(folder, student)["homework"]["heading"]
    return json.dumps(heading | {"saved": saved, "answers": answers} | changes)


def mark(folder, tmp_path, *answers):
    assert main(["mark", str(folder / "key.json"), *map(str, answers), "--out", str(tmp_path / "m.csv")]) == 0
    rows = list(csv.DictReader(io.StringIO((tmp_path / "m.csv").read_text(encoding="utf-8-sig"))))
    return rows, (tmp_path / "m.html").read_text(encoding="utf-8")


def test_each_student_has_their_own_data_and_the_key_has_what_those_give(folder):
    goals = [student["numbers"]["1"][0] for student in key_in(folder)["students"]]
    assert len(set(goals)) == len(IDS)
    assert goals == pytest.approx([by_hand(folder, student) for student in IDS], abs=0.15)


def test_the_site_holds_no_answer_seed_or_list_of_the_class(folder):
    key, paths = key_in(folder), [p for p in (folder / "site").rglob("*.*") if "bokeh" not in p.name]
    own = "".join(path.read_text(encoding="utf-8") for path in paths if not path.name.startswith("site-"))
    private = [
        key["secret"],
        "weighted average is",
        "It widens from",
        "kriging variance is largest",
        "Name 1",
    ]
    private += ['"correct"', '"wanted"', "✓", "Show the answer", "after.margin"]
    for student in key["students"]:
        private += [str(student["shift"]), str(student["numbers"]["1"][0])[:10]]
    assert [text for text in private if text in own] == []
    control = step_of(folder, IDS[0], 1)["control"]
    assert len(control["readings"]) == 2 and control["end"] == control["start"]
    assert "ann.lee" not in (folder / "site" / "index.html").read_text(encoding="utf-8").lower()


def test_what_is_covered_or_would_print_the_answer_is_never_written(tmp_path, capsys):
    more = '\ncovered = ["prediction"]\nheadline = "Kriging says {prediction}"'
    lesson = FIRST_STEP.replace(WEIGHTS, WEIGHTS + more)
    assert assign(tmp_path, lesson=lesson, ids=["a"]) == 0
    assert "Step 1 would show an answer, so this is hidden: headline" in capsys.readouterr().err
    step = step_of(tmp_path, "a", 0)
    assert "Kriging says" not in json.dumps(step) and "Hidden in homework" in json.dumps(step)
    assert step["open"] == step["covered"] and step["packs"] == [None]
    assert '"prediction"' not in json.dumps(step["document"])


def test_a_tab_that_prints_the_number_is_found_out():
    asking = (
        '[[step]]\ntitle = "t"\ntext = "."\nquestion = "?"\nanswer = "."\nnumber = "m1"\ntolerance = 0.01'
    )
    lesson = parse_lesson(f'format = 2\ntitle = "t"\nset.replicates = 100\n{asking}'.encode())
    assert "finding" in telltales(lesson, silent)[0].covered


def test_words_that_quote_an_answer_have_a_blank_for_it(tmp_path, capsys):
    lesson = SAME_DATA.replace("The shading is", "Around {prediction} is").replace(
        "narrows", "is {prediction}"
    )
    assert assign(tmp_path, lesson=lesson, ids=["a"]) == 0
    said, step = capsys.readouterr().err, json.dumps(step_of(tmp_path, "a", 1), ensure_ascii=False)
    assert "Step 2 would quote an answer, so its words have a blank for {prediction}" in said
    assert "Around … is" in step and "It is …" in step
    assert "Step 2 would show an answer, so this is hidden: band" in said and '"lower"' not in step


@pytest.mark.parametrize(
    ("old", "new", "covered", "kept"),
    [
        ("", "", [[], ["band"], []], []),  # the middle of the band is the prediction
        ("drag =", "set.view.draws = 2\ndrag =", [[], [], []], []),
        (WEIGHTS, "", [["band", "prediction"], ["band"], []], []),
        (WEIGHTS, 'curves = ["prediction"]', [[], [], []], ["prediction"]),
        ("panels = []", 'panels = ["kriged"]', [[], ["band"], ["kriged"]], []),
        ('"prediction"\ntolerance = 1', '"margin"\ntolerance = 0.1', [[], ["band"], []], []),
    ],
)
def test_a_plot_that_gives_an_answer_is_covered_unless_reading_it_is_the_task(old, new, covered, kept):
    found = telltales(parse_lesson(SAME_DATA.replace(old, new).encode()), silent)
    assert [step.covered for step in found] == covered and found[0].kept == kept


def test_a_number_that_is_the_same_for_everyone_is_named(tmp_path, capsys):
    assert (
        assign(tmp_path, lesson=FIRST_STEP.replace('number = "prediction"', 'number = "m1"'), ids="ab") == 0
    )
    assert "Step 1 would mark a neighbour's number right 100%" in capsys.readouterr().err


def test_data_on_which_the_right_choice_would_be_wrong_are_passed_over(monkeypatch):
    lesson = parse_lesson(LESSON.replace("after.margin > margin", "value_1 > 58").encode())
    found = [
        numbers(version_for(lesson, "secret", name, silent), 1).values["value_1"].value for name in "abcd"
    ]
    assert min(found) > 58 and len(set(map(float, found))) == 4
    monkeypatch.setattr("explorer.homework.versions.ATTEMPTS", 3)
    with pytest.raises(InputError, match="'value_1 > 580' is false"):
        version_for(parse_lesson(lesson.source.replace("> 58", "> 580").encode()), "secret", "a", silent)


def test_assigning_again_keeps_everyones_data_and_never_loses_a_key(tmp_path, capsys):
    assert assign(tmp_path, ids=["a"], lesson=FIRST_STEP) == 0
    first, course = key_in(tmp_path)["students"][0], course_of(tmp_path, "a")
    assert assign(tmp_path, ids=["new", "a"], lesson=FIRST_STEP.replace("Your six", "The six")) == 0
    assert key_in(tmp_path)["students"][1] == first | {"columns": {"name": "Name 1"}}
    assert course_of(tmp_path, "a")["homework"] == course["homework"]
    kept = (tmp_path / "key.json").read_bytes()
    (tmp_path / "notes.json").write_text("{}")
    assert assign(tmp_path, key="notes.json") == 2 and "is not a key" in capsys.readouterr().err
    for old, new in (("Homework 1", "Homework 2"), ("range = 4.0", "range = 3.0")):
        assert assign(tmp_path, ids=["a"], lesson=FIRST_STEP.replace(old, new)) == 2
        assert "Choose another --key" in capsys.readouterr().err
    assert (tmp_path / "key.json").read_bytes() == kept


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"key": "site/key.json"}, "key.json' is inside the site's folder"),
        ({"out": ".", "key": "../key.json"}, "snow.toml' is inside the site's folder"),
        ({"key": "class.csv"}, "--key would write over"),
        ({"ids": ["a", "A"]}, "Rows 2 and 3 of the roster have the same id"),
        ({"ids": ["a", ""]}, "Row 3 of the roster has no id"),
        ({"ids": []}, "this one has 0"),
        ({"lesson": LESSON.partition("question")[0]}, "asks no question"),
        ({"lesson": LESSON.replace("margin > margin", "margin < margin")}, "is false"),
    ],
)
def test_what_cannot_be_assigned_is_refused_before_anything_is_written(tmp_path, capsys, options, reason):
    assert assign(tmp_path, **options) == 2
    assert reason in capsys.readouterr().err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["class.csv", "snow.toml"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_roster_is_read_as_spreadsheets_save_it(encoding):
    text = 'Name\t id \r\n"Müller, A"\t007\r\n\t\r\nB\t1.10\r\n'
    assert read_roster(text.encode(encoding)) == {"007": {"Name": "Müller, A"}, "1.10": {"Name": "B"}}
    assert list(read_roster("id\nann\nbo\n".encode(encoding))) == ["ann", "bo"]


def test_no_two_ids_share_a_page_or_leave_the_folder():
    pages = [page_of(name) for name in ("a b", "a_b", "a_20b", "a-b", "../a", "李", "é", "e")]
    assert len(set(pages)) == len(pages) and all(Path(page).name == page and page.isascii() for page in pages)


def test_marks_follow_each_students_own_numbers_and_text_stays_text(folder, tmp_path):
    goal, words = by_hand(folder, IDS[0]), "=HYPERLINK(1)\n<script>alert(1)</script>"
    work = {
        IDS[0]: {"1": f"{goal:.1f} cm".replace(".", ","), "2": "2", "3": words},
        IDS[1]: {"1": f"{by_hand(folder, IDS[1]) + 1.3:.2f}", "2": "2", "3": ""},
        IDS[2]: {"1": "<i>deep", "2": "1"},
    }
    for place, (student, answers) in enumerate(work.items()):
        (tmp_path / f"{place}.json").write_text(handed(folder, student, answers))
    rows, page = mark(folder, tmp_path, tmp_path)
    assert [(row["id"], row["marks"], row["out_of"], row["status"]) for row in rows] == [
        ("007", "3", "3", "marked"),
        ("Ann.Lee@uni.test", "1", "3", "marked"),
        ("'=Zoë <b>", "0", "3", "marked"),
        ("late", "0", "3", "missing"),
    ]
    assert (rows[0]["step_3_words"], rows[3]["name"]) == ("'" + words, "Name 3")
    assert "&lt;script&gt;alert(1)" in page and not re.search("<script|<b>|<i>", page)
    assert re.findall(r"Step (\d)[^<]*</a>.*?(\d+)%", page) == [("1", "33"), ("2", "67")]
    assert mark(folder, tmp_path, tmp_path) == (rows, page)  # its own results are not taken for answers


def test_bad_files_are_named_and_stop_nothing(folder, tmp_path, capsys):
    good = handed(folder, "007", {"2": "2"}, saved="2030-01-02T09:00:00Z")
    bad = {
        "cut.json": (good[:-30], "is damaged"),
        "empty.json": ("", "is damaged"),
        "deep.json": ("[" * 100_000, "is damaged"),
        "typed.json": (handed(folder, "late", {"2": 2}), "is damaged"),
        "photo.jpg": (b"\xff\xd8\xff", "is not a file that a homework page saved"),
        "big.json": (" " * 1_000_001, "is too large"),
        "week-0.json": (handed(folder, "late", {}, assignment="0"), "belongs to another homework"),
        "guest.json": (handed(folder, "late", {}, id="guest"), "is from 'guest', who is not on the roster"),
        "copied.json": (handed(folder, "007", {}, id="late"), "names 'late', but was not saved from"),
        "broken.zip": ("PK", "is a damaged archive"),
    }
    inner = io.BytesIO()
    with zipfile.ZipFile(inner, "w") as archive:
        archive.writestr("renamed.txt", handed(folder, IDS[1], {"2": "2"}).encode("utf-16"))
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("a/newer.json", good)
        archive.writestr("z/older.json", handed(folder, "007", {"2": "1"}))
        archive.writestr("own.zip", inner.getvalue())
        archive.writestr("__MACOSX/._newer.json", "")
        for name, (content, _) in bad.items():
            archive.writestr(f"../{name}", content)
    rows, page = mark(folder, tmp_path, tmp_path / "all.zip", tmp_path / "absent")
    assert [(row["marks"], row["status"]) for row in rows[:2]] == [("1", "doubled"), ("1", "marked")]
    said = capsys.readouterr().err
    for name, (_, fault) in bad.items():
        assert f"{name} {fault}" in said and name in page
    assert all(part in said for part in ("007 has 2 files", "late is missing", "absent cannot be read"))
    assert "MACOSX" not in said
