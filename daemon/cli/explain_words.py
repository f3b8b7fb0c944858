"""The answers of `heatplan explain` as lines of text."""

from collections.abc import Iterator

from heatplan.scheduling.reasons.terms import billets
from heatplan.scheduling.words import counted, listed, plain
from heatplan.schemas.lots import LotReasons
from heatplan.schemas.reasons import Filling, Placement, Sharing, Waiting
from heatplan.schemas.what_if import DATED_FIGURES, RARE_FIGURES, WhatIfAnswer

Answer = Placement | Sharing | Filling | Waiting | LotReasons | WhatIfAnswer


def lines_of(answer: Answer) -> Iterator[str]:
    match answer:
        case Placement():
            yield f"Order {answer.order}"
            yield from (f"  {reason}" for reason in answer.reasons)
        case Sharing():
            yield f"They {'can' if answer.can_share else 'cannot'} share a heat."
            yield from (f"  {reason}" for reason in answer.reasons)
        case Waiting():
            yield f"Heat {answer.number}"
            yield from (f"  {reason}" for reason in answer.reasons)
        case LotReasons():
            verdict = f" {'suits' if answer.suits else 'does not suit'} {answer.order}." if answer.order else ""
            yield f"Lot {answer.lot}{verdict}"
            yield from (f"  {reason}" for reason in answer.reasons)
        case Filling(non_planned_t=0):
            yield f"Heat {answer.number} is full."
        case Filling():
            size = f", in billet {answer.billet}" if answer.billet else ""
            yield f"Heat {answer.number} has {plain(answer.non_planned_t)} t non-planned. Sales could offer{size}:"
            for offer in answer.offers:
                name = f"{offer.prescription} ({offer.grade})" if offer.grade else offer.prescription
                narrows = f", which narrows {', '.join(offer.narrows)}" if offer.narrows else ""
                cut = f" in {billets(offer.billets, offer.billet_length_m or 0)}" if offer.billets else ""
                cost = f", at an upgrade cost of {plain(offer.upgrade_cost)}" if offer.upgrade_cost else ""
                yield f"  {plain(offer.ordered_t or offer.quantity_t)} t of {name}{cut}{cost}{narrows}"
            missing = counted(answer.near_miss_count, "order") if answer.near_miss_count else "no order"
            yield f"One narrow miss keeps out {missing}."
            for miss in answer.near_misses:
                yield f"  {plain(miss.quantity_t)} t of {miss.order}, by {miss.clash.words}"
            yield from answer.reasons
        case WhatIfAnswer():
            yield answer.words
            yield from answer.notes
            for draw in answer.draws:
                yield f"{plain(draw.quantity_t)} t of {draw.order} would be drawn from lot {draw.lot}."
            scope = "in the whole plan" if answer.dated else "in the groups concerned"
            yield f"  {scope:<24}{'without':>12}{'with it':>12}{'difference':>12}"
            for name, extra in answer.extra:
                without, with_change = (plain(getattr(score, name)) for score in (answer.without, answer.with_change))
                if (name in DATED_FIGURES and not answer.dated) or (
                    name in RARE_FIGURES and without == with_change == "0"
                ):
                    continue
                yield f"  {name:<24}{without:>12}{with_change:>12}{('+' if extra > 0 else '') + plain(extra):>12}"
            if answer.disturbed:
                yield f"Revised or cancelled: {listed(answer.disturbed, 12)}."
            if answer.disturbed_draws:
                yield f"Draws changed: {listed([f'{d.order} from lot {d.lot}' for d in answer.disturbed_draws], 12)}."
            if not answer.optimal:
                yield "These figures come from a short search; a longer one may find others."
