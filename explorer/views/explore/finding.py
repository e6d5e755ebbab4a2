"""The first screen's headline: what the reported error is worth here, and the three numbers."""

from markupsafe import Markup

from explorer.analysis.scene.region import focus
from explorer.analysis.study import Study
from explorer.views.explore.why import main_cause
from explorer.views.panels import Panel
from explorer.views.style.formats import number, percent
from explorer.views.style.words import named, tile
from kernels import InputError
from kernels.models.transforms import TRANSFORMS


def finding(study: Study) -> Markup:
    notes, study = study.notes(), focus(study)
    m1, m2, plug_in, kind, why = study.pick(study.kriging.m1), "–", "–", "", ""
    try:
        errors = study.errors
        bias, coverage = (
            study.picked(errors.relative_bias, "plug_in"),
            study.picked(errors.mean, "plug_in_coverage"),
        )
        size = f"{abs(bias.value):.0%} too {'small' if bias.value < 0 else 'large'}"
        size = "that is about right" if abs(bias.value) < max(0.005, 2 * float(bias.se)) else size
        sentence = (
            f"Kriging reports an error variance {size} here; its 95% interval covers {coverage.value:.0%}."
        )
        sentence = sentence if m1 > 0 else "The target is on a sample, so kriging makes no error."
        m2, plug_in = (number(study.picked(errors.mean, name)) for name in ("m2", "plug_in"))
        detail = (
            f"{study.where.capitalize()}: bias {percent(bias, True)}, coverage {percent(coverage)}, "
            f"from {errors.replicates:,} simulated data sets."
        )
        why = main_cause(study, bias) if m1 > 0 else ""
    except InputError as error:
        sentence, detail, kind = str(error), f"{study.where.capitalize()}.", "caution"
    if study.scenario.values is not None and study.scenario.transform:
        detail += f" The errors are of the {TRANSFORMS[study.scenario.transform].noun}."
    figures = {"m1": number(m1), "m2": m2, "plug_in": plug_in}
    tiles = Markup().join(tile(key, named(key), value) for key, value in figures.items())
    small = Markup('<div class="detail">{}<br><span class="caution">{}</span> {}</div>').format(
        detail, " ".join(notes), why
    )
    return Markup('<h1 class="{}">{}</h1><div class="tiles">{}{}</div>').format(kind, sentence, tiles, small)


FINDING = Panel("finding", "The finding", finding, "headline", lesser=True)
