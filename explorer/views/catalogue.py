"""Every view, and the frames that a scenario makes."""

import logging
from collections.abc import Collection, Iterator

from explorer.analysis.study import Study
from explorer.scenario import Scenario
from explorer.views import (
    assumptions,
    bias,
    chelliah,
    cox,
    data_fit,
    data_maps,
    design,
    error_bars,
    estimates,
    example_2,
    explore,
    one_data_set,
    shared,
    shrinkage,
)
from explorer.views.content import Absent, Frame, Section, View
from kernels import InputError

VIEWS: dict[str, View] = {
    "explore": explore.VIEW,
    "error_bars": error_bars.VIEW,
    "bias": bias.VIEW,
    "one_data_set": one_data_set.VIEW,
    "estimates": estimates.VIEW,
    "assumptions": assumptions.VIEW,
    "shrinkage": shrinkage.VIEW,
    "lognormal": cox.LOGNORMAL,
    "rivals": cox.RIVALS,
    "example_2": example_2.VIEW,
    "chelliah": chelliah.VIEW,
    "fit": data_fit.VIEW,
    "maps": data_maps.VIEW,
    "optimise": design.OPTIMISE,
    "compare": design.COMPARE,
    "sample_size": design.SAMPLE_SIZE,
}
UNEXPECTED = (
    "This could not be computed for these numbers. Undo the last change; the server's log has the details."
)


def tab_of(scenario: Scenario) -> str:
    return scenario.view.tab if scenario.view.tab in VIEWS else "explore"


def view_of(scenario: Scenario) -> View:
    view = VIEWS[tab_of(scenario)]
    return data_fit.INVITATION if view.group == "Your data" and scenario.values is None else view


def _sections(study: Study) -> list[Section]:
    """Only what is on the screen. At rest the finding sharpens first, except beside the user's own data."""
    view = view_of(study.scenario)
    common = [section for section in shared.SECTIONS if section.slots[0] not in view.slots]
    view_first = view.group == "Your data" or (study.rough and view.group == "Explore")
    return [*view.sections, *common[::-1]] if view_first else [*common, *view.sections]


def frames(study: Study, without: Collection[str] = ()) -> Iterator[Frame]:
    """The page's content, a part at a time. A part that has no answer holds the reason."""
    for section in _sections(study):
        if all(slot in without for slot in section.slots):
            continue
        study.progress(0)
        try:
            filled = section.fill(study)
            yield from [filled] if isinstance(filled, dict) else filled
        except InputError as error:
            yield dict.fromkeys(section.slots, Absent(str(error)))
        except Exception:
            logging.getLogger(__name__).exception("Could not fill %s", section.slots)
            yield dict.fromkeys(section.slots, Absent(UNEXPECTED))
