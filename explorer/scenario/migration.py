"""The door for saved scenarios. No other module knows of an earlier format."""

from contextlib import suppress
from typing import Any

import numpy as np

from explorer.scenario.document import FORMAT
from explorer.scenario.survey import example_targets
from kernels import InputError
from kernels.design.error_scale import ErrorScale

WAS_WIDENED = (
    "This fit was saved with one chosen model and widened intervals. It now averages over the models that "
    "were compared, which is what the widening imitated."
)
DEFAULTS_OF_FORMAT_1 = {"estimator.information": "expected", "design.criterion": "m_star"}


def _has_example_targets(document: dict[str, Any]) -> bool:
    """Whether the targets are the five that a survey was given when it was read."""
    try:
        samples, targets = (np.array(document[name], dtype=float) for name in ("samples", "targets"))
        # Samples that were only planned came later, and so had no part in them.
        measured = [value is not None for value in document.get("values") or [0] * len(samples)]
        with np.errstate(all="ignore"):
            examples = example_targets(samples[measured]) if any(measured) else np.empty(0)
            return examples.shape == targets.shape and np.allclose(examples, targets, rtol=1e-12, atol=0)
    except (KeyError, TypeError, ValueError, IndexError, OverflowError):
        return False


def panels_for_more_samples(panels: Any) -> Any:
    """The errors against the number of samples were a setting of the panel "errors", and are now a panel."""
    return (
        [
            {"errors": "errors_by_samples"}.get(name, name) if isinstance(name, str) else name
            for name in panels
        ]
        if isinstance(panels, list)
        else panels
    )


def _with_laboratory(document: dict[str, Any]) -> dict[str, Any]:
    """Kept designs are kept scenes that hold only samples. They were judged where the design was."""
    design, view = document["design"], document.get("view", {})
    if not (isinstance(design, dict) and isinstance(view, dict)):
        return document
    design, view, panels = dict(design), dict(view), view.get("panels")
    kept = {"kept": design.pop("kept")} if "kept" in design else {}
    if view.get("tab") == "compare" or (isinstance(panels, list) and "designs" in panels):
        view |= {"over": design.get("over", "region"), "planning": True, "target": None}
    if view.get("sweep") == "samples":
        del view["sweep"]
        if panels:
            view["panels"] = panels_for_more_samples(panels)
        elif view.get("tab", "explore") == "explore":
            view["tab"] = "more_samples"
    return document | kept | {"design": design, "view": view}


def _with_design(document: dict[str, Any]) -> dict[str, Any]:
    """A drawn polygon is the last of the parts, and the wanted error is in the values' own units."""
    if not isinstance(design := document["design"], dict):
        return document
    design, parts = dict(design), design.get("parts", [])
    if (polygon := design.pop("polygon", None)) and isinstance(parts, list):
        design["parts"] = [*parts, [polygon]]
    wanted, transform = design.get("wanted_error"), document.get("transform")
    if transform in ("log", "sqrt") and isinstance(wanted, int | float) and 0 < wanted < 1e30:
        with suppress(TypeError, ValueError, OverflowError), np.errstate(all="ignore"):
            scale = ErrorScale.of(transform, np.array(document.get("values") or [], dtype=float))
            design["wanted_error"] = float(scale.rmse(wanted)) ** 2
    return document | {"design": design}


def _without_the_choice(fit: dict[str, Any]) -> dict[str, Any]:
    """Format 1 chose one model, and could widen its intervals. That factor imitated an average."""
    kept = {name: one for name, one in fit.items() if name not in ("candidates", "widening", "reason")}
    widening, listed, notes = fit.get("widening", 1), fit.get("candidates"), fit.get("notes", [])
    if not (isinstance(widening, int | float) and widening > 1 and isinstance(notes, list)):
        return kept
    compared = [one for one in listed if isinstance(one, dict)] if isinstance(listed, list) else []
    keys = {"family": "family", "transform": "transform", "anisotropy": "anisotropic"}
    varied = [part for part, key in keys.items() if len({str(one.get(key) or "") for one in compared}) > 1]
    return kept | {"open": varied or list(keys), "notes": [*notes[:9], WAS_WIDENED]}


def _from_format_1(document: dict[str, Any]) -> dict[str, Any]:
    """A part of the wrong shape is left as it is, for the schema to name."""
    document = document | {"format": 2}
    for path, default in DEFAULTS_OF_FORMAT_1.items():
        name, field = path.split(".")
        if isinstance(part := document.get(name, {}), dict):
            document[name] = {field: default} | part
    document = _with_design(document)
    if isinstance(fit := document.get("fit"), dict):
        document["fit"] = _without_the_choice(fit)
    if _has_example_targets(document):
        document["example_targets"] = True
    return _with_laboratory(document)


def migrated(document: Any) -> Any:
    """Return a scenario's plain data in today's format, with the meaning that it had when it was saved."""
    version = document.get("format") if isinstance(document, dict) else None
    if (
        isinstance(version, bool)
        or not isinstance(version, int | float)
        or not abs(version) < 1e6
        or version % 1
    ):
        return document
    if version == 1:
        return _from_format_1(document)
    if version != FORMAT:
        advice = "upgrade Kriging Explorer to open it" if version > FORMAT else f"it should be {FORMAT}"
        raise InputError(f"format is {version:g}, and this release reads formats up to {FORMAT}: {advice}.")
    return document | {"format": FORMAT}
