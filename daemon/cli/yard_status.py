"""The yard's part of `heatplan status`."""

from typing import Self

from heatplan.daemon.plant.lots import cut_of
from heatplan.daemon.plant.state import State
from heatplan.scheduling.reasons.terms import billets
from heatplan.scheduling.words import weight
from heatplan.schemas.document import Document
from heatplan.schemas.fields import kilograms, printable, tonnes
from heatplan.schemas.plan import DrawRow


class YardStatus(Document):
    lots: int
    quantity_t: float
    reserved_t: float
    draws: list[DrawRow]

    @classmethod
    def of(cls, state: State) -> Self:
        draws = state.draws()
        return cls(
            lots=sum(lot.kg > 0 for lot in state.lots.values()),
            quantity_t=tonnes(state.yard_kg()),
            reserved_t=tonnes(sum(draw.kg for draw in draws)),
            draws=[DrawRow.of(draw, cut_of(state, state.lots[draw.lot])) for draw in draws],
        )

    def in_words(self) -> list[str]:
        in_all, reserved = (weight(kilograms(each)) for each in (self.quantity_t, self.reserved_t))
        lots = "1 lot" if self.lots == 1 else f"{self.lots:,} lots"
        return [f"{in_all} in {lots}, {reserved} reserved", *map(draw_in_words, self.draws)]


def draw_in_words(draw: DrawRow) -> str:
    cut = f" ({billets(draw.billets, draw.billet_length_m or 0)})" if draw.billets else ""
    return printable(f"order {draw.order} draws {weight(kilograms(draw.quantity_t))}{cut} from lot {draw.lot}")
