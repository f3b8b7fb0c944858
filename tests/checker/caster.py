"""What one caster has reported of its heats. Times are seconds since 1970."""

from dataclasses import dataclass
from typing import NamedTuple

from tests.checker.chemistry import common, windows

_OVERTAKEN_SECONDS = 86_400
"""A report that is older still may be taken to correct the caster's clock."""


class Steel(NamedTuple):
    """What the caster needs to know of a heat. Of the one before its start, family and billet may be unknown."""

    family: str | None
    billet: str | None
    machinable: bool | None = None
    seconds: int = 0
    limits: dict | None = None
    lives: tuple = (None,)
    """What each of its prescriptions says of a tundish."""

    @classmethod
    def of(cls, caster, sheet, members):
        steel = cls(
            members[0].get("family") or "",
            sheet.get("billet") or "",
            any(member.get("extra_machinability") for member in members),
            60 * max(map(caster.minutes, members)),
            common(*map(windows, members)),
            tuple(member.get("tundish_heats") for member in members),
        )
        charge = sheet.get("charge")
        return steel._replace(family=charge.family, machinable=charge.machinable) if charge else steel


class Past(NamedTuple):
    """What a timetable starts from."""

    free: int
    steel: Steel
    taken: int
    """The fewest heats that the tundish can have taken, or 0 if there is none."""


@dataclass
class Heat:
    sheet: dict
    steel: Steel
    start: int
    end: int
    """Expected, until it has ended."""
    ended: bool
    taken: int


class Reports:
    def __init__(self, caster):
        self.caster = caster
        self._heats = {}
        self.last = []
        """The caster's last heat. Where reports overlap, there are several that it may be."""

    def knows(self, number):
        return number in self._heats

    def pasts(self, book):
        if not self.last:
            yield Past(book.floor.start, Steel(self.caster.last_family, self.caster.last_billet), 0)
        for heat in self.last:
            # Its prescriptions may have been revised since it began.
            yield from (
                Past(heat.end, steel, heat.taken) for steel in (heat.steel, book.steel(heat.sheet, self.caster))
            )

    def reported(self, event, sheet, steel, goes_on):
        """A start or a cast. With `goes_on`, it surely went through the tundish of the heat before it."""
        at, ended = self.caster.time_of(event), event["type"] == "heat.cast"
        if known := self._heats.get(sheet["number"]):
            if ended and not known.ended:
                known.start, known.end, known.ended = min(known.start, at), at, True
            return
        start, taken = at - steel.seconds * ended, 1 + (min(heat.taken for heat in self.last) if goes_on else 0)
        new = self._heats[sheet["number"]] = Heat(sheet, steel, start, start + steel.seconds, ended, taken)
        if all(at >= (heat.end if ended else heat.start) for heat in self.last):
            self.last = [new]
        elif not all(0 < heat.start - at < _OVERTAKEN_SECONDS for heat in self.last):
            self.last.append(new)

    def aborted(self, event):
        if (heat := self._heats.get(event["data"]["number"])) and not heat.ended:
            at = self.caster.time_of(event)
            heat.start, heat.end, heat.ended, heat.taken = min(heat.start, at), at, True, 0
