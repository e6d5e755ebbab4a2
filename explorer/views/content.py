"""What a view can put on the page."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from markupsafe import Markup

from explorer.analysis.study import Study
from explorer.views.quantities import QUANTITIES
from kernels.base import Array
from kernels.moments import Mean
from kernels.region import cell_centres


@dataclass(frozen=True)
class Dots:
    """Markers in the colour of the quantity `key`, with optional error bars of the given half-widths."""

    key: str
    x: Array
    y: Array
    size: Array | float = 9
    x_reach: Array | float = 0
    y_reach: Array | float = 0
    counts: Array = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True)
class Bars:
    key: str
    edges: Array
    heights: Array
    base: float = 0


@dataclass(frozen=True)
class Surface:
    """Values on the cells of a box, rows from the south. NaN marks a cell that has no value."""

    label: str
    box: tuple[float, ...]
    values: Array
    palette: str = "error"
    limits: tuple[float, float] | None = None
    marks: tuple[tuple[float, float, str], ...] = ()


@dataclass(frozen=True)
class Chart:
    """`curves` share `x`, and a Mean gets a band of two standard errors. `threads` are thin lines over `x`.

    `mark` is the current setting. `rules` are (quantity, "x" or "y", position). `y_span` is always in view,
    and the view never grows beyond `y_limits`.
    """

    title: str
    x_label: str
    y_label: str
    x: Array = field(default_factory=lambda: np.empty(0))
    curves: dict[str, Mean | Array] = field(default_factory=dict)
    threads: Array | None = None
    dots: Sequence[Dots] = ()
    bars: Sequence[Bars] = ()
    surface: Surface | None = None
    equal_axes: bool = False
    mark: float | None = None
    rules: Sequence[tuple[str, str, float]] = ()
    x_span: tuple[float, float] | None = None
    y_span: tuple[float, ...] = ()
    y_limits: tuple[float, float] = (-np.inf, np.inf)
    x_ticks: dict[float, str] | None = None
    y_ticks: dict[float, str] | None = None
    note: str = ""

    def marked(self) -> list[str]:
        """The quantities that are drawn as dots or bars."""
        return [dots.key for dots in self.dots] + [bars.key for bars in self.bars]

    def legend(self) -> list[str]:
        keys = [*self.curves, *(["fitted_variogram"] if self.threads is not None else [])]
        keys += [] if self.y_ticks else self.marked()
        return [
            key for key in dict.fromkeys(keys + [rule[0] for rule in self.rules]) if QUANTITIES[key].label
        ]

    def columns(self) -> dict[str, Array]:
        """Every number that is drawn, for export."""
        columns = {self.x_label: self.x} if len(self.x) else {}
        for key, curve in self.curves.items():
            columns |= {key: curve.value, f"{key}_se": curve.se} if isinstance(curve, Mean) else {key: curve}
        columns |= {
            f"fitted_{i}": row for i, row in enumerate(() if self.threads is None else self.threads, 1)
        }
        for dots in self.dots:
            columns |= {f"{dots.key}_x": dots.x, f"{dots.key}_y": dots.y}
            columns |= {f"{dots.key}_pairs": dots.counts} if len(dots.counts) else {}
            for axis, reach in (("x", dots.x_reach), ("y", dots.y_reach)):
                columns |= {f"{dots.key}_{axis}_reach": reach + 0 * dots.x} if np.any(reach) else {}
        for bars in self.bars:
            columns |= {
                f"{bars.key}_from": bars.edges[:-1],
                f"{bars.key}_to": bars.edges[1:],
                f"{bars.key}_height": bars.heights,
            }
        return columns | (surface_columns(self.surface) if self.surface else {})


def surface_columns(surface: Surface) -> dict[str, Array]:
    x, y = cell_centres(surface.box, *surface.values.shape[::-1]).T
    return {"x": x, "y": y, surface.label: surface.values.ravel()}


@dataclass(frozen=True)
class Weights:
    """Kriging weights at the samples, for the target at `target`."""

    samples: Array
    weights: Array
    target: Array


@dataclass(frozen=True)
class Absent:
    """Why a slot has nothing to show."""

    reason: str


Frame = dict[str, Chart | Surface | Weights | Markup | Absent | None]


@dataclass(frozen=True)
class Section:
    """Fills `slots` from a study, at once or in stages. If it raises InputError, they show the reason."""

    slots: tuple[str, ...]
    fill: Callable[[Study], Frame | Iterator[Frame]]


@dataclass(frozen=True)
class View:
    """`controls` name Param controls, and `actions` are buttons as (label, action, argument)."""

    label: str
    group: str
    sections: tuple[Section, ...]
    controls: tuple[str, ...] = ()
    actions: tuple[tuple[str, str, str], ...] = ()
    extra_slots: tuple[str, ...] = ()  # filled by an action, not by a section

    @property
    def slots(self) -> list[str]:
        return [slot for section in self.sections for slot in section.slots] + list(self.extra_slots)


def paragraph(*sentences: str, kind: str = "") -> Markup:
    """Plain text is escaped; Markup passes through."""
    return Markup('<p class="{}">{}</p>').format(kind, Markup(" ").join(filter(None, sentences)))


def strong(text: str) -> Markup:
    return Markup("<strong>{}</strong>").format(text)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Markup:
    """A row with fewer cells than the header lets its last one fill the rest."""
    head = Markup().join(Markup("<th>{}</th>").format(cell) for cell in header)
    body = Markup().join(
        Markup("<tr>{}</tr>").format(
            Markup().join(
                Markup('<td colspan="{}" class="why">{}</td>').format(len(header) - i, cell)
                if i == len(row) - 1 < len(header) - 1
                else Markup("<td>{}</td>").format(cell.replace("± ", "±\N{NO-BREAK SPACE}"))
                for i, cell in enumerate(row)
            )
        )
        for row in rows
    )
    return Markup(
        '<div class="scroll"><table><thead><tr>{}</tr></thead><tbody>{}</tbody></table></div>'
    ).format(head, body)


def named(key: str, dot: bool = False) -> Markup:
    """A quantity's swatch and plain name, with its explanation on hover."""
    quantity = QUANTITIES[key]
    mark = Markup(
        '<circle cx="12" cy="5" r="4.5" fill="{0}"/>'
        if dot
        else '<path d="M0 5H26" stroke="{0}" stroke-width="3" stroke-dasharray="{1}"/>'
    )
    swatch = mark.format(quantity.colour, " ".join(map(str, quantity.dash)))
    return Markup(
        '<span class="key" title="{}"><svg width="26" height="10" aria-hidden="true">{}</svg>{}</span>'
    ).format(quantity.explanation, swatch, quantity.label)


def by_target(title: str, y_label: str, dots: Sequence[Dots], **more: Any) -> Chart:
    """A chart whose x is the number of a target."""
    count = len(dots[0].x)
    ticks = {float(i): str(i) for i in range(1, count + 1)} if count <= 20 else None
    return Chart(title, "Target", y_label, dots=dots, x_span=(0.5, count + 0.5), x_ticks=ticks, **more)


def stacked(means: Iterable[Mean]) -> Mean:
    values, ses = zip(*((mean.value, mean.se) for mean in means), strict=True)
    return Mean(np.array(values), np.array(ses))


def scaled(mean: Mean, factor: Array | float, shift: float = 0) -> Mean:
    return Mean(mean.value * factor + shift, mean.se * np.abs(factor))


def histogram(key: str, draws: Array, low: float, high: float, bins: int = 40) -> Bars:
    """Shares in percent. Draws beyond the ends count in the end bars."""
    counts, edges = np.histogram(np.clip(draws, low, high), bins, (low, high))
    return Bars(key, edges, 100 * counts / max(len(draws), 1))
