"""A panel as a picture to save, with the title and legend that the page sets in HTML, and a caption."""

import textwrap
from typing import Any

from bokeh.document import Document
from bokeh.models import Legend, LegendItem, Range1d, Title
from bokeh.plotting import figure

from explorer.app.plots.drawing import blank_figure
from explorer.app.plots.plot import Plot
from explorer.views.charts import Chart
from explorer.views.exports import Table
from explorer.views.style.quantities import FONT, GREY, INK, SLATE

SLIDE, MAP = (1920, 1080), (1500, 1300)  # pixels
SCALE = 2.4  # of the page's lines and type, so that they can be read from the back of a room
TYPE, LETTER, LINE, MARGIN = 26, 14, 44, 40  # pixels: the type's size, a letter's width, a line's height


def _options(size: tuple[int, int], form: str) -> dict[str, Any]:
    backend = "svg" if form == "svg" else "canvas"
    return {"width": size[0], "height": size[1], "sizing_mode": "fixed", "output_backend": backend}


def _item(plot: figure) -> dict[str, Any]:
    plot.update(background_fill_color="white", border_fill_color="white")
    apart = Document()  # `json_item` would copy the page's own callbacks into the picture
    apart.add_root(plot)
    return {"root_id": plot.id, "doc": apart.to_json(deferred=False)}


def picture_of(chart: Chart, caption: str, form: str) -> dict[str, Any]:
    """Return what BokehJS needs to draw the chart as "svg" or "png"."""
    size = MAP if chart.box else SLIDE
    plot = Plot(None, bool(chart.box), **_options(size, form))
    plot.enlarge(SCALE)
    plot.show(chart)
    made, items = plot.figure, []
    made.update(min_border=MARGIN, min_border_left=3 * MARGIN, min_border_right=MARGIN, min_border_top=MARGIN)
    for key in chart.legend():
        drawn = [r for r in made.renderers if chart.entry(r.tags[0]) == key and r.data_source.length]
        if line := [r for r in drawn if r.tags[1] == "curves"][:1] or drawn[:1]:
            items.append(LegendItem(label=chart.label(key), renderers=line))
    if items:
        look = {
            "label_text_font": FONT,
            "label_text_font_size": f"{TYPE}px",
            "glyph_width": 70,
            "spacing": 14,
        }
        made.add_layout(Legend(items=items, border_line_alpha=0, margin=20, **look), "right")
    made.title = Title(text=chart.title, text_font=FONT, text_font_size="38px", text_color=INK, standoff=20)
    letters = size[0] // LETTER
    lines = "\n".join(textwrap.fill(text, letters) for text in (chart.note, caption) if text)
    look = {"text_font": FONT, "text_font_size": "22px", "text_font_style": "normal", "text_line_height": 1.3}
    made.add_layout(Title(text=lines, text_color=SLATE, standoff=20, **look), "below")
    return _item(made)


def picture_of_words(blocks: list[str | Table], title: str, caption: str, form: str) -> dict[str, Any]:
    """Return what BokehJS needs to draw paragraphs and tables. Columns are as wide as their longest texts."""
    texts: list[tuple[float, float, str, str, str]] = []  # x, line, text, alignment and style
    rules, line, width = [], 1.5, SLIDE[0] - 2 * MARGIN
    for block in [*blocks, caption]:
        if isinstance(block, str):
            for part in textwrap.wrap(block, width // LETTER):
                texts.append((0, line, part, "left", "italic" if block is caption else "normal"))
                line += 1
        else:
            whole = [row for row in block if len(row) == len(block[0])]
            letters = [min(max(map(len, column)), 45) + 3 for column in zip(*whole, strict=True)]
            edges = [LETTER * sum(letters[: i + 1]) for i in range(len(letters))]
            width = max(width, edges[-1])
            for number, row in enumerate(block):
                deepest = 1
                for i, cell in enumerate(row):
                    fills_the_rest = i == len(row) - 1 < len(edges) - 1
                    left, start = i == 0 or fills_the_rest, edges[i - 1] + LETTER if i else 0
                    parts = textwrap.wrap(cell, max(10, (width - start) // LETTER) if fills_the_rest else 45)
                    place = (start, "left") if left else (edges[i], "right")
                    style = "normal" if number else "bold"
                    texts += [(place[0], line + j, part, place[1], style) for j, part in enumerate(parts)]
                    deepest = max(deepest, len(parts))
                line += deepest
                rules.append((edges[-1], line - 0.5))
        line += 0.4
    ranges = {"x_range": Range1d(-MARGIN, width + MARGIN), "y_range": Range1d(line, -1)}
    made = blank_figure(
        **_options((width + 2 * MARGIN, round(LINE * (line + 1))), form), **ranges, min_border=0
    )
    made.axis.visible = made.grid.visible = False
    x, y, text, align, styles = zip((0, 0, title, "left", "bold"), *texts, strict=True)
    look = {
        "text_font": {"value": FONT},
        "text_font_size": f"{TYPE}px",
        "text_color": INK,
        "text_baseline": "middle",
    }
    made.text(list(x), list(y), list(text), text_align=list(align), text_font_style=list(styles), **look)
    for end, at in rules:
        made.line([0, end], [at, at], line_color=GREY)
    return _item(made)
