"""The part of a scenario that plans a survey."""

from typing import Annotated, Literal

from explorer.limits import MAX_KEPT_DESIGNS, MAX_SAMPLES
from explorer.scenario.fields import Index, Name, Part, Point, Samples, Variance, entries, one_of
from kernels.criteria import CRITERIA


class KeptDesign(Part):
    name: Name
    samples: Samples


class DesignPart(Part):
    criterion: Annotated[str, one_of(*CRITERIA)] = "m_star"
    over: Literal["targets", "region"] = "region"
    locked: Annotated[tuple[Index, ...], entries(MAX_SAMPLES)] = ()
    polygon: Annotated[tuple[Point, ...], entries(200)] = ()
    wanted_error: Variance | None = None
    kept: Annotated[tuple[KeptDesign, ...], entries(MAX_KEPT_DESIGNS)] = ()
