"""From lessons to a folder of pages."""

import re
import tomllib
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from bokeh.settings import settings

from explorer.app.templates import PAGE, render
from explorer.lessons.answers import answer_key, question_keys
from explorer.lessons.checking import FalseClaims, false_claims
from explorer.lessons.course import ORDER, PARTS, lesson_named, listed
from explorer.lessons.format import Lesson
from explorer.limits import PUBLISHED_FRAMES
from explorer.publish.files import Files, replace_site, require_room
from explorer.publish.scripts import joined
from explorer.publish.steps import only_live, step_files
from explorer.scenario.links import TOO_LARGE, Link, pack
from explorer.scenario.scenes import ASSETS
from kernels import InputError
from kernels.base import Option, Progress, part_of, silent

STYLES = ("page.css", "lesson.css", "site/site.css")
CHECKING = 0.15  # of the work on a lecturer's own lesson


class SiteEntry(NamedTuple):
    """A lesson of the site. `file` is where a lecturer's own came from, and None for a built-in one."""

    name: str
    lesson: Lesson
    file: str | None = None

    @property
    def page(self) -> str:
        return f"lesson-{self.name}.html"

    @property
    def title(self) -> str:
        return listed(self.name) if self.file is None else self.lesson.title


def built_in_entry(name: str) -> SiteEntry:
    return SiteEntry(name, lesson_named(name))


def own_entry(file: str, lesson: Lesson) -> SiteEntry:
    """Its page is named after its file, in letters that every server and file system takes."""
    plain = unicodedata.normalize("NFKD", Path(file).stem).encode("ascii", "ignore").decode().lower()
    return SiteEntry("-".join(re.findall("[a-z0-9]+", plain))[:60] or lesson.key[:8], lesson, file)


def _checked_app(url: str) -> str:
    try:
        parts = urlsplit(url)
        if parts.scheme in ("http", "https") and parts.hostname and not re.search(r"[\s#]", url):
            return url
    except ValueError:
        pass
    raise InputError(
        Option("app"), f" takes the address of a live explorer, such as https://example.org/, not {url!r}."
    )


def _live_link(app: str | None, entry: SiteEntry, index: int) -> str | None:
    """The step; or its scene alone, if the lesson is too long for a link."""
    name = entry.name if entry.file is None else "~" + pack(entry.lesson.source)
    fragment = Link(None, name, index + 1).fragment()
    fragment = fragment or Link(entry.lesson.scenes[index][0]).fragment(with_values=True)
    return None if app is None or fragment == TOO_LARGE else f"{app}#{fragment}"


def _require_distinct(entries: Sequence[SiteEntry]) -> None:
    seen: dict[str, SiteEntry] = {}
    for entry in entries:
        if (other := seen.setdefault(entry.page, entry)) is not entry:
            both = " and ".join(repr(one.file or one.name) for one in (other, entry))
            raise InputError(f"{both} would both be {entry.page}: rename one, or give it once.")


def require_true(entries: Sequence[SiteEntry], progress: Progress) -> None:
    """Refuse these lessons if a claim is false. The built-in ones need no check, as the tests have one."""
    faults = []
    for done, entry in enumerate(entries):
        part = part_of(progress, done / len(entries), (done + 1) / len(entries))
        faults += [f"{entry.file}: {fault}" for fault in false_claims(entry.lesson, part)]
    if faults:
        raise FalseClaims(faults, "Nothing was published. ")


def shared_parts(entries: Sequence[SiteEntry], files: Files) -> dict[str, Any]:
    """What every page is made with."""
    bokeh = (settings.bokehjs_path() / "js" / "bokeh.min.js").read_text(encoding="utf-8")
    styles = "\n".join((PAGE / name).read_text(encoding="utf-8") for name in STYLES)
    part_of_course = {name: heading for heading, names in PARTS.items() for name in names}
    return {
        "listing": [(entry, "" if entry.file else part_of_course[entry.name]) for entry in entries],
        "question_keys": question_keys,
        "formerly": {old: entry.lesson.key for entry in entries for old in entry.lesson.former_keys},
        "bokeh": files.add("bokeh.js", bokeh),
        "script": files.add("site.js", joined(PAGE / "site" / "site.js")),
        "styles": files.add("site.css", styles),
        "logo": files.add("logo.svg", (PAGE / "logo.svg").read_text(encoding="utf-8")),
        "glossary": tomllib.loads((ASSETS / "glossary.toml").read_text(encoding="utf-8")),
    }


def publish(
    entries: Sequence[SiteEntry],
    folder: Path,
    app: str | None = None,
    frames: int = PUBLISHED_FRAMES,
    progress: Progress = silent,
) -> list[str]:
    """Write the site, by default of the whole course, and return notes on it."""
    entries, app = entries or [built_in_entry(name) for name in ORDER], app and _checked_app(app)
    _require_distinct(entries)
    require_room(folder, ["index.html", *(entry.page for entry in entries)])
    own = [entry for entry in entries if entry.file is not None]
    checked = CHECKING * len(own) / len(entries)
    require_true(own, part_of(progress, 0, checked))
    files, notes = Files(), []
    shared, progress = shared_parts(entries, files), part_of(progress, checked, 1)
    done, total = 0, sum(len(entry.lesson.steps) for entry in entries)
    for entry, following in zip(entries, [*(entry.name for entry in entries[1:]), None], strict=True):
        steps = []
        for index in range(len(entry.lesson.steps)):
            part = part_of(progress, done / total, (done := done + 1) / total)
            try:
                script, made = step_files(entry.lesson, index, following, frames, part)
            except InputError as error:
                raise InputError(f"{entry.file or entry.title}: ", error.note) from None
            files |= made
            steps.append(
                {
                    "script": script,
                    "key": answer_key(entry.lesson, index),
                    "live": _live_link(app, entry, index),
                }
            )
            where = f"{entry.file or entry.title}, step {index + 1},"
            if only_live(entry.lesson, index):
                notes.append(
                    f"{where} needs more than one control, so on the site it can be seen but not done."
                )
            if app and not steps[-1]["live"]:
                notes.append(f"{where} is too large for a link to the live explorer.")
        course = {
            "title": entry.lesson.title,
            "key": entry.lesson.key,
            "following": following,
            "steps": steps,
            "built_in": [other.name for other in entries if other.file is None],
            "app": app,
        }
        files[entry.page] = render("site/lesson.html", entry=entry, course=course, **shared).encode()
    files["index.html"] = render("site/index.html", app=app, **shared).encode()
    replace_site(folder, files)
    return notes
