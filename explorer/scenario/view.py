"""The part of a scenario that chooses what the page shows."""

from typing import Annotated, Literal

from pydantic import Field

from explorer.limits import MAX_DRAWS, MAX_PANELS
from explorer.scenario.fields import Flag, Index, Name, Number, Part, entries, one_of
from kernels.prediction import INTERVALS


class ViewPart(Part):
    tab: Name = "explore"
    panels: Annotated[tuple[Name, ...], entries(MAX_PANELS)] = ()
    layout: Name = "custom"
    target: Index | None = None
    sweep: Literal["ratio", "range", "nugget", "samples"] = "ratio"
    relative: Flag = False
    m_star: Flag = False
    risk: Literal["beta_part", "total"] = "beta_part"
    direction: Literal["intercept", "x_slope", "y_slope", "equal", "best", "worst"] = "intercept"
    surface: Literal["m1", "m2", "bias", "coverage", "gain"] = "m1"
    draws: Annotated[Index, Field(ge=1, le=MAX_DRAWS)] = 1
    error_bar: Annotated[str, one_of(*INTERVALS)] = "posterior"
    level: Annotated[Number, Field(ge=0.5, le=0.999)] = 0.95
    threshold: Number | None = None
    robust: Flag = False
    by_direction: Flag = False
