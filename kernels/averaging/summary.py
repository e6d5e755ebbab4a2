"""What an average says about the model, as a small table and in a sentence."""

from kernels.averaging.members import Average, Share

PARTS = ("transform", "family", "anisotropy")
SETTLED = 0.9  # a choice with this much of the weight is settled
RULED_OUT = 0.02
NARROW = 3.0  # a range is settled if its 90% interval spans no more than this factor


def label(share: Share) -> str:
    return share.name.replace("matern", "Matérn")


def open_parts(average: Average) -> dict[str, list[Share]]:
    """Return each part that was averaged over, with its choices, the most probable first."""
    parts = {part: [share for share in average.shares if share.part == part] for part in PARTS}
    return {
        part: sorted(some, key=lambda share: -share.weight) for part, some in parts.items() if len(some) > 1
    }


def percent(weight: float) -> str:
    return "<1%" if weight < 0.005 else ">99%" if weight > 0.995 else f"{weight:.0%}"


def weight_lines(average: Average) -> list[str]:
    """Return the weights as text, one line a part."""
    return [
        f"  {part + ':':<12}" + ", ".join(f"{label(share)} {percent(share.weight)}" for share in shares)
        for part, shares in open_parts(average).items()
    ]


def _listed(items: list[str], last: str) -> str:
    return f"{', '.join(items[:-1])} {last} {items[-1]}" if len(items) > 1 else items[0]


def stated_ranges(average: Average) -> tuple[float, float] | None:
    """Return the range's 90% interval to two digits, if the range was averaged over."""
    low, high = average.ranges
    return (
        (float(f"{low:.2g}"), float(f"{high:.2g}"))
        if high > low and not average.lead.model.intrinsic
        else None
    )


def verdict(average: Average, unit: str = "") -> str:
    """Say what the data do and do not settle. `unit` follows each length."""
    settled, unsettled = [], []
    for part, shares in open_parts(average).items():
        if shares[0].weight >= SETTLED:
            settled.append(f"the {part} ({label(shares[0])})")
        elif part == "transform" and any(one.name == "none" and one.weight < RULED_OUT for one in shares):
            settled.append("the need for a transform")
            unsettled.append("which transform")
        else:
            unsettled.append(f"the {part}")
    if ends := stated_ranges(average):
        low, high = ends
        span = f"the range (90% between {low:,.12g} and {high:,.12g}{unit})"
        (settled if high <= NARROW * low else unsettled).append(span)
    if not unsettled:
        return f"The data settle {_listed(settled, 'and')}." if settled else ""
    start = f"settle {_listed(settled, 'and')}, but not" if settled else "do not settle"
    return f"The data {start} {_listed(unsettled, 'or')}. The intervals allow for that."
