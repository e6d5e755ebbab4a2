"""The page that `kriging-explorer reproduce` writes: five papers recomputed, in one file."""

import itertools
from collections.abc import Iterator, Sequence

from bokeh.settings import settings

from explorer.report import chelliah, cox, gotway_cressie, thiart, zimmerman_cressie
from explorer.report.blocks import Chapter, Figure, badge, counted, legend, mark, verdict_box
from explorer.report.plots import serialised
from explorer.report.verdicts import REACH, Finding, Verdict, plainly, tally
from explorer.report.work import Work
from explorer.scenario.scenes import ASSETS
from kernels.base import Progress, part_of, silent

# Each module has `compute` and `render`. The number is its share of the time.
PAPERS = ((zimmerman_cressie, 0.14), (gotway_cressie, 0.02), (thiart, 0.7), (chelliah, 0.02), (cox, 0.03))

INTRODUCTION = """
<p>Kriging has three errors. <b>m1</b> is its mean squared error when the covariance parameters θ are known.
<b>m2</b> is the error that is really made when θ is estimated from the same data. <b>m1(θ̂)</b>, the
plug-in, is what software reports. This report recomputes what five papers say about those errors and about
kriging's rivals, and sets each printed number beside ours.</p>
"""
RULES = f"""
<h2 id="rules">How the verdicts are reached</h2>
<ul>
<li><b>A number</b> {mark(Verdict.AGREES)} when its gap from ours is within the allowance:
{REACH} √(our standard error² + the paper's²), plus half a unit in its last printed place. Otherwise it
{mark(Verdict.DIFFERS)}. Chance alone fails about 3 simulated numbers in 1,000.</li>
<li><b>A claim in words</b> is put as a bound on something that we measure. It agrees when our value is
inside the bound by {REACH} standard errors, and differs when it is outside by as many.</li>
<li>A check is {mark(Verdict.UNDECIDED)} when the simulation is too noisy to tell.</li>
<li><b>A result</b> is reproduced when all its checks agree, and not contradicted when the rest are undecided.
Once a check differs, it is partly reproduced if another agrees, and otherwise not reproduced.</li>
<li><b>A reading</b> is our guess at a step that a paper leaves unstated. <b>We found each by trying several
against the printed numbers</b>, so an agreement under it shows that the table can come out, and is no
independent test. The verdicts follow the readings. Each is stated where it is used, and the result of the
plain method, as the paper words it, stands beside ours.</li>
<li>± is one standard error, rounded up. A number without it comes from a formula, not a simulation.
The papers' figures are redrawn from their descriptions in the text.</li>
</ul>
"""
EMBED = """
for (const item of document.querySelectorAll("script.plot"))
  Bokeh.embed.embed_item(JSON.parse(item.textContent))
"""


def _summary(chapters: Sequence[Chapter]) -> str:
    checks = [c for chapter in chapters for finding in chapter.findings for c in finding.checks]
    counts = tally(checks)
    rows = []
    for chapter in chapters:
        link = f'<a href="#{chapter.anchor()}">{chapter.authors}</a>'
        rows.append(f'<tr><th colspan="3" scope="rowgroup">{link} <span>{chapter.subject}</span></th></tr>')
        rows += (
            f'<tr><td><a href="#{chapter.anchor(finding)}">{finding.title}</a></td>'
            f"<td>{counted(finding.checks)}</td><td>{badge(finding)}</td></tr>"
            for finding in chapter.findings
        )
    return (
        f'<h2 id="summary">Summary</h2><p>Of {counts.total()} checks, {counts[Verdict.AGREES]} agree (✓), '
        f"{counts[Verdict.DIFFERS]} differ (✗) and {counts[Verdict.UNDECIDED]} are undecided (?), "
        f'by <a href="#rules">the rules below</a>. {sum(bool(check.plain) for check in checks)} of them '
        "follow a reading of ours of how a table was made. With the plain methods in their place, "
        f"{tally(plainly(checks))[Verdict.DIFFERS]} would fail.</p>"
        f'<table class="summary">{"".join(rows)}</table>'
    )


def _figure(figure: Figure, names: Iterator[str]) -> str:
    panels = "".join(
        f"<div><h4>{plot.title}</h4>"
        f'<div class="canvas" id="{name}" role="img" aria-label="{plot.title}"></div>'
        f'<script type="application/json" class="plot">{serialised(plot, name)}</script></div>'
        for plot, name in zip(figure.plots, names, strict=False)
    )
    return (
        f'<figure><div class="panels of-{figure.columns}">{panels}</div>{legend(figure.legend)}'
        f"<figcaption>{figure.caption}</figcaption></figure>"
    )


def _chapter(chapter: Chapter, names: Iterator[str]) -> str:
    parts = [f'<h2 id="{chapter.anchor()}">{chapter.authors} <span>{chapter.subject}</span></h2>']
    for block in chapter.blocks:
        if isinstance(block, Figure):
            parts.append(_figure(block, names))
        elif isinstance(block, Finding):
            parts.append(verdict_box(block, chapter.anchor(block)))
        else:
            parts.append(block)
    return "<section>" + "\n".join(parts) + "</section>"


def page(chapters: Sequence[Chapter], progress: Progress = silent) -> str:
    names, sections = (f"plot{i}" for i in itertools.count()), []
    for done, chapter in enumerate(chapters, 1):
        sections.append(_chapter(chapter, names))
        progress(done / len(chapters))
    style = (ASSETS / "report.css").read_text(encoding="utf-8")
    # Bokeh's own Resources would add the scripts that Panel registers, which are not inline.
    bokeh = (settings.bokehjs_path() / "js" / "bokeh.min.js").read_text(encoding="utf-8")
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Five papers on kriging's error, recomputed</title><link rel="icon" href="data:,">
<style>{style}</style></head>
<body><main><header><p>Kriging Explorer</p><h1>Five papers on kriging's error, recomputed</h1></header>
{INTRODUCTION}{_summary(chapters)}{RULES}{"".join(sections)}
<footer>Made by <code>kriging-explorer reproduce</code>.
The seeds are fixed, so a rerun gives the same numbers.</footer>
</main><script>{bokeh}</script><script>{EMBED}</script></body></html>
"""


def build_report(progress: Progress, workers: int = 1, effort: float = 1.0) -> str:
    """One HTML page that needs no other file. `effort` scales the number of simulated data sets."""
    work, chapters, done = Work(progress, workers, effort), [], 0.0
    for paper, share in PAPERS:
        chapters.append(paper.render(paper.compute(work.stage(done, done + share))))
        done += share
        progress(done)
    return page(chapters, part_of(progress, done, 1))
