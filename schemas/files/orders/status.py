"""Which rows count. An export may list cancelled, finished and blocked orders among the open ones."""

from functools import partial

from heatplan.schemas.files.cells import Row
from heatplan.schemas.files.counting import Judge, Signs, counting_rows
from heatplan.schemas.files.header import Column
from heatplan.schemas.files.orders import quantities
from heatplan.schemas.files.orders.doubts import DONE, NOT_OURS
from heatplan.schemas.files.report import quoted
from heatplan.schemas.files.table import Table
from heatplan.schemas.files.vocabulary import Hints, key, keys, yes_or_no
from heatplan.schemas.spelling import is_near_miss

_STATUS_NAMES = keys(
    """status, order status, line status, item status, overall status, delivery status, order state, auftragsstatus,
    gesamtstatus, lieferstatus, stanje, statut, stato, estado, stav, статус, состояние, 状态"""
)
_STATUS = Hints("*status* statut stat sts stato estado stanje stav gbstk gbsta lfsta статус *状态*")
_OPEN = keys(
    """open, opened, new, active, released, confirmed, approved, accepted, firm, planned, scheduled, ordered,
    placed, ok, in progress, in process, in production, not delivered, not yet processed, not started, backorder,
    overdue, late, offen, neu, aktiv, freigegeben, bestätigt, in arbeit, in bearbeitung, odprto, odprt, potrjeno,
    ouvert, ouverte, en cours, aperto, confermato, abierto, aberto, otwarte, otevřeno, открыт, новый, в работе"""
)
_STAGE = Hints("state stage phase progress zustand état")
_PARTLY = Hints("partial* partly part teil* delno partiel* parzial* parcial* częściowo частично")
_CANCELLED = keys(
    """cancelled, canceled, cancel, cancld, void, voided, deleted, rejected, withdrawn, storniert, storno, gelöscht,
    abgesagt, annulliert, stornirano, preklicano, annulé, annulée, annullato, cancelado, anulado, anulowane,
    zrušeno, stornováno, geannuleerd, iptal, отменен, отменено, аннулирован, удален, 取消, 已取消"""
)
_ENDED = _CANCELLED | keys(
    """closed, completed, delivered, fully delivered, shipped, dispatched, fulfilled, invoiced, teco, clsd, erledigt,
    abgeschlossen, geschlossen, geliefert, ausgeliefert, zaključeno, zaprto, dobavljeno, clôturé, soldé, livré,
    chiuso, evaso, consegnato, cerrado, entregado, zamknięte, zrealizowane, uzavřeno, закрыт, выполнен, отгружен"""
)
_ENDED_AS_STATUS = _ENDED | keys("complete, done, finished, inactive, fertig, terminé")
_SERVED = _ENDED_AS_STATUS - _CANCELLED - {"inactive"}
_SERVED_FLAGS = _SERVED | keys("is closed, delivery completed, elikz, open, is open, offen")
_STOPPED = Hints(
    """cancel* annulé* annull* anul* storn* deleted deletion reject* withdrawn blocked hold onhold suspended
    gesperrt gelöscht abgesagt preklic* blokiran* bloqu* bloccato zablokowane wstrzymane zrušen* geannuleerd отмен*
    аннулир* заблокир* *取消*"""
)
_STOP_NAME = Hints(
    """block *sperr* *lösch* *absage* delete closed frozen stop stopped void inactive obsolete loekz lvorm abgru
    lifsk elikz endlief* блокир* удал*"""
)
_STOP_FLAGS = _ENDED | keys(
    """is cancelled, is canceled, is deleted, is closed, deletion flag, deletion indicator, delete flag, del flag,
    del ind, cancellation flag, marked for deletion, delivery completed, löschkennzeichen, löschvormerkung, loekz,
    lvorm, elikz"""
)
_REASONS = keys(
    "reason for rejection, rejection reason, cancellation reason, cancel reason, absagegrund, abgru, stornogrund"
)
_GO_FLAGS = keys("active, is active, open, is open, aktiv, offen")
_GO_NAME = Hints("active released approved confirmed valid aktiv freigegeben freigabe")
_NOTHING = keys("none, null, na, not blocked, not rejected, not cancelled")
_QUESTION = "the order is to be cast"


def open_rows(table: Table, rows: list[Row], *, knows_open_amounts: bool) -> list[Row]:
    _check_sections(table, rows)
    judges = partial(judge_of, knows_open_amounts=knows_open_amounts)
    return counting_rows(table, rows, Signs(_QUESTION, judges, other, NOT_OURS))


def rows_of_history(table: Table, rows: list[Row]) -> list[Row]:
    """An order that has been delivered since was cast all the same."""

    def or_served(judge: Judge) -> Judge:
        return lambda text: key(text) in _SERVED or judge(text)

    def judges(column: Column, texts: set[str]) -> Judge | None:
        if key(column.name) in _SERVED_FLAGS:
            return lambda _: True
        judge = judge_of(column, texts, knows_open_amounts=True)
        return judge and or_served(judge)

    _check_sections(table, rows)
    return counting_rows(table, rows, Signs(_QUESTION, judges, or_served(other), NOT_OURS))


def _check_sections(table: Table, rows: list[Row]) -> None:
    """A list may put its cancelled orders under a heading of their own."""
    records = {row.number for row in rows}
    for row in table.below if rows else []:
        if row.number < rows[-1].number and row.number not in records:
            texts = {cell.text for cell in row.cells if cell.text}
            if len(texts) == 1 and len((text := texts.pop()).split()) < 4 and not other(text.split()[0]):
                cause = f"{quoted(text)} may say that the orders below it are not to be cast"
                table.report.error(cause, "export the open orders alone, or with a status column", row.number)


def judge_of(column: Column, texts: set[str], *, knows_open_amounts: bool) -> Judge | None:
    """None for a column whose name says nothing of whether an order counts."""
    name = key(column.name)
    if name in _STATUS_NAMES:
        return partial(_status, knows_open_amounts)
    if NOT_OURS(column.name):
        return None
    if _STATUS(column.name) or any(is_near_miss(name, known) for known in ("status", "order status")):
        return lambda text: _status(knows_open_amounts, text) or None
    if _STAGE(column.name) and any(key(text) in _ENDED_AS_STATUS for text in texts):
        return lambda text: None if key(text) in _ENDED_AS_STATUS else other(text)
    if name in _REASONS:
        return is_nothing
    # Figures under "Delivered" or "Open" are amounts.
    is_amount = all(quantities.is_figure(text) for text in texts) and (DONE(column.name) or name in ("open", "offen"))
    if is_amount:
        return None
    if name in _STOP_FLAGS:
        return lambda text: True if is_nothing(text) else False if yes_or_no(text) else None
    if name in _GO_FLAGS:
        return yes_or_no
    if _GO_NAME(column.name) and all(yes_or_no(text) is not None for text in texts):
        return lambda text: yes_or_no(text) or None
    is_slip = any(is_near_miss(name, known) for known in _STOP_FLAGS | _REASONS if len(known) > 6)
    is_done = DONE(column.name) and not knows_open_amounts and any(yes_or_no(t) or t[0].isdigit() for t in texts)
    if _STOPPED(column.name) or _STOP_NAME(column.name) or is_done or is_slip:
        return lambda text: is_nothing(text) or None
    return None


def _status(knows_open_amounts: bool, text: str) -> bool | None:
    if not text.strip("-") or key(text) in _OPEN or (knows_open_amounts and _PARTLY(text) and not _STOPPED(text)):
        return True
    return False if key(text) in _ENDED_AS_STATUS and "?" not in text else None


def is_nothing(text: str) -> bool:
    """An empty cell, a no, or the zeros that SAP writes for an empty code or date."""
    return not text.strip("0.-/ ") or yes_or_no(text) is False or key(text) in _NOTHING


def other(text: str) -> bool | None:
    return None if key(text) in _ENDED or _STOPPED(text) else True
