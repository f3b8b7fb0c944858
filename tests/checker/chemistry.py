"""Windows, who may share a heat, and the cover. A prescription is the data of its event."""

from tests.checker.rules import exact

OPEN = exact(0), exact(100)


def windows(prescription, *, to_melt=True):
    """For every element that it lists. Steel that exists is judged by the customer's limits."""
    found = {}
    for element, figures in prescription["elements"].items():
        sources = ("internal", "customer") if to_melt and figures.get("aim") is not None else ("customer", "internal")
        found[element] = tuple(
            next((exact(limit) for source in sources if (limit := figures.get(f"{source}_{end}")) is not None), default)
            for end, default in zip(("min", "max"), OPEN, strict=True)
        )
    return found


def printed(sheet):
    return {element: (exact(limit["min"]), exact(limit["max"])) for element, limit in sheet["limits"].items()}


def common(*all_windows):
    """What the windows leave of each element that one of them limits."""
    left = {}
    for own in all_windows:
        for element, (low, high) in own.items():
            so_far = left.get(element, OPEN)
            left[element] = max(low, so_far[0]), min(high, so_far[1])
    return {element: window for element, window in left.items() if window != OPEN}


def objections(rules, one, other):
    """Why two prescriptions may not share a heat. Windows that overlap pair by pair also overlap all together."""
    if (one.get("family") or "") != (other.get("family") or ""):
        yield "are of different families"
    first, second = windows(one), windows(other)
    for element, (low, high) in common(first, second).items():
        if low >= high:
            yield f"have no common window for {element}"
        elif element not in first or element not in second:
            if low >= rules.residual(element):
                yield f"have {element} as a residual and as an alloy"
        elif (low, high) not in (own := (first[element], second[element])):
            yield from [f"leave too narrow a window for {element}"] * (high - low < rules.narrowest(element, *own))


def cover(prescriptions):
    def rank(prescription):
        limited = common(windows(prescription)).values()
        width = sum(high - low for low, high in limited)
        return not prescription.get("extra_machinability"), -len(limited), width, prescription["code"]

    return min(prescriptions, key=rank)
