"""The manual's examples run, and its links lead somewhere."""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import explorer
import kernels
from explorer import cli
from tests.explorer.short_searches import short_searches  # noqa: F401

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
COMMAND = re.compile(
    r"^(kriging-explorer (?:compute|compare|fit|krige|validate|design|check) .*?|python \w+\.py)"
    r"(?: > (\S+))?$",
    re.MULTILINE,
)


def examples(page):
    """Each is (kind, name of a file to write, text). Serving and the report have tests of their own."""
    for kind, title, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title or kind == "python":
            yield "file" if title else kind, title, text
        elif kind == "sh":
            yield from (("command", out, words) for words, out in COMMAND.findall(text))


@pytest.mark.usefixtures("short_searches")
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if any(examples(page))], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch, capsysbinary):
    def run(script):
        """The README's program gets a new interpreter, as a newcomer's would."""
        if page.name == "README.md":
            done = subprocess.run([sys.executable, "-X", "utf8", script], capture_output=True)
            assert done.returncode == 0, done.stderr.decode()
            return done.stdout
        try:
            runpy.run_path(script, run_name="__main__")
        finally:
            explorer.stop()
        return capsysbinary.readouterr().out

    def run_command(words):
        status, printed = cli.main(words), capsysbinary.readouterr()
        assert status == 0, (words, printed.err.decode())
        return printed.out

    monkeypatch.chdir(tmp_path)
    program = ""
    for kind, name, text in examples(page):
        if kind == "python":
            program += text
            continue
        if kind == "file":
            (tmp_path / name).write_bytes(text.encode())
            continue
        command, *words = shlex.split(text, True)
        content = run(*words) if command == "python" else run_command(words)
        if "--out" in words:
            content = (tmp_path / words[words.index("--out") + 1]).read_bytes()
        assert content or command == "python"
        if name:
            (tmp_path / name).write_bytes(content)
    if program:
        (tmp_path / "examples.py").write_bytes(program.encode())
        run("examples.py")


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CHANGELOG.md"], ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    prose = re.sub(r"`[^`]*`", "code", BLOCK.sub("", page.read_text(encoding="utf-8")))
    for name, anchor in re.findall(r"\]\((?!http)([\w./-]*\.\w+|)(?:#([\w-]+))?\)", prose):
        target = page.parent / (name or page.name)
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    contents = (ROOT / "README.md").read_text(encoding="utf-8").partition("## Manual")[2]
    assert set(re.findall(r"\(docs/([\w-]+\.md)\)", contents)) == {page.name for page in PAGES[1:]}


def test_every_public_name_is_documented():
    text = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    of_kernels = text.partition("## Names in `kernels`")[2]
    assert set(re.findall(r"^\| `(\w+)", of_kernels, re.MULTILINE)) == set(kernels.__all__)
    assert all(f"`explorer.{name}(" in text for name in explorer.__all__)
