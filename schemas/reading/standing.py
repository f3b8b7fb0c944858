"""Fields which say that an order, a prescription or a heat does not count, although the event's type says it does."""

from heatplan.schemas.reading.strays import FILLER, Stray, plain_of, vocabulary
from heatplan.schemas.reading.values import flag
from heatplan.schemas.spelling import is_near_miss

_CALLED_OFF = vocabulary("""
    cancel cancelled canceled cancellation delete deleted deletion removed void voided withdrawn obsolete rejected
    rejection blocked hold onhold suspended inactive disabled aborted abort scrapped failed storniert storno
    gesperrt loekz loevm lvorm abgru
""")
_OVER = vocabulary("closed completed complete finished fulfilled delivered archived expired retired draft")
_IN_FORCE = vocabulary("active valid enabled released approved open")
_GOING_ON = _IN_FORCE | vocabulary("""
    new created placed ordered entered booked confirmed accepted changed updated modified amended revised published
    current live effective firm planned scheduled ready pending inprogress inprocess processing inproduction started
    partial partiallydelivered ok normal rel crtd offen freigegeben aktiv
""")
_STATUS = vocabulary("status orderstatus linestatus itemstatus overallstatus lifecycle lifecyclestatus gbstk gbsta")
_OPERATION = vocabulary("op operation action change changetype event eventtype")
_NAMES = _CALLED_OFF | _OVER | _IN_FORCE | _OPERATION | _STATUS | {"state"}
_FILLER = FILLER | vocabulary("at on date time by reason marked mark prescription")
_NO_DATE = vocabulary("00000000 00010101 00010101t000000 00010101t000000z")


def check_standing(stray: Stray, instead: str, *, is_heat: bool) -> None:
    """`instead` is the type of event that calls the thing off."""
    if _denies(stray, is_heat=is_heat):
        raise stray.refusal(f"says that this may not count; if so, send {instead}")


def may_bear_on_standing(stray: Stray) -> bool:
    name = stray.core(_FILLER)
    return name in _NAMES or _is_slip(name) or stray.words[-1:] == ("status",)


def _is_slip(name: str) -> bool:
    return any(is_near_miss(name, known) for known in ("cancelled", "withdrawn"))


def _denies(stray: Stray, *, is_heat: bool) -> bool:
    name, said = stray.core(_FILLER), plain_of(str(stray.value))
    ended = _CALLED_OFF if is_heat else _CALLED_OFF | _OVER
    if name in ended or _is_slip(name):
        # When an order is to be complete is a wish, and no report.
        is_a_date = name in _OVER and not isinstance(flag(stray.value), bool) and not name.endswith("ed")
        return flag(stray.value) is not False and said not in _NO_DATE and not is_a_date
    if name in _IN_FORCE:
        return flag(stray.value) is False and not is_heat
    if name in _OPERATION:
        return said == "d" or said in _CALLED_OFF
    if name in _STATUS and not is_heat and stray.words[-1] in (*_STATUS, "code", "value"):
        return said not in _GOING_ON
    if name in _STATUS or name == "state":
        return said in ended
    return stray.words[-1:] == ("status",) and said in _CALLED_OFF and not is_heat
