"""When a caster or a unit works. Times are seconds since 1970, and a stop is a pair of them."""

from datetime import timedelta

DAY = 86_400
_WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]


def stretches(clock, hours, stops, since, until):
    """The unbroken working time between two moments. `clock` is any caster, for its time zone."""
    shifts = [] if hours else [(since, until)]
    first_day = clock.day(since)
    for text in hours:
        opens_day, opens, _, closes_day, closes = text.split()
        first, last = _WEEKDAYS.index(opens_day), _WEEKDAYS.index(closes_day)
        last += 7 * ((last, closes) <= (first, opens))
        for week in range(-7, (until - since) // DAY + 14, 7):
            days = [first_day + timedelta(days=week + day - first_day.weekday()) for day in (first, last)]
            shifts.append((clock.second(f"{days[0]}T{opens}"), clock.second(f"{days[1]}T{closes}")))
    found = []
    for opens, closes in sorted(shifts):
        if found and opens <= found[-1][1]:
            opens, closes = found[-1][0], max(closes, found.pop()[1])
        found.append((opens, closes))
    for begins, ends in [(float("-inf"), since), *stops, (until, float("inf"))]:
        if begins < ends:
            parts = (part for a, b in found for part in ((a, min(b, begins)), (max(a, ends), b)))
            found = [(a, b) for a, b in parts if a < b]
    return found


def is_working(clock, hours, start, end, stops=()):
    return stretches(clock, hours, stops, start, end) == [(start, end)]
