"""Judges each published plan by the planning rules, from the input events and the output alone.

A rule is a function of the book and the plan that yields its breaches in words. A new one joins RULES.
"""

from collections import Counter, defaultdict
from itertools import combinations, groupby

from tests.checker import billets, chemistry, draws, furnace, overruling, shift, shop, steadiness, timetable
from tests.checker.book import Book
from tests.checker.rules import exact, kg, whole


def breaches(rules, events, seen=None):
    """`events` are input and output together, in the order in which the daemon took and made them.

    `seen` counts the plans that the rarer rules applied to.
    """
    return breaches_in(Book(rules, Counter() if seen is None else seen), events)


def breaches_in(book, events):
    """The same, into a book that the caller keeps for its account."""
    for event in events:
        type, data = event["type"], event["data"]
        if type == "plan.published":
            book.open(event)
            yield from (f"plan {data['plan']}: {words}" for words in _judge(book, data))
            book.close(data)
        elif type in ("work-order.issued", "work-order.revised", "work-order.cancelled"):
            yield from _unforced(book, data["number"])
            book.hear(event)
        else:
            book.take(event)


def _unforced(book, number):
    if number in book.begun:
        yield f"heat {number} changed after it was started"
    elif number in book.locked and number in book.sent and number not in book.overruling.edits:
        named = {line[name] for line in book.sent[number]["lines"] for name in ("order", "prescription")}
        if not named & book.touched and number not in book.furnace.disturbed:
            yield f"heat {number} is locked, and changed although nothing in it did"


def _judge(book, plan):
    if overdrawn := draws.overdrawn(book, plan):
        return overdrawn
    if sorted(plan["casting_order"]) != sorted(book.held):
        return ["the casting order does not list exactly the work orders that are not started"]
    if plan["stale_groups"]:
        return []  # It says itself that it keeps outdated work orders.
    # The other rules look up every line's order and prescription.
    rules = RULES + (DATED_RULES if book.rules.caster else [_sequence])
    return [*overruling.edits(book), *furnace.steel(book), *_lines(book), *draws.breaches(book, plan)] or [
        words for rule in rules for words in rule(book, plan)
    ]


def _lines(book):
    for number, sheet in book.held.items():
        codes = [line["order"] for line in sheet["lines"]]
        if (
            not (codes or "charge" in sheet)
            or len(set(codes)) < len(codes)
            or any(line["quantity_t"] <= 0 for line in sheet["lines"])
        ):
            yield f"heat {number} is empty, or has an empty or double line"
        for line in sheet["lines"]:
            order = book.orders.get(line["order"])
            if not order or order["prescription"] not in book.prescriptions:
                yield f"heat {number} holds {line['order']}, which is unknown, cancelled or waiting"
            elif any(line[name] != order[name] for name in ("prescription", "delivery_date")):
                yield f"heat {number} shows {line['order']} with another prescription or date"
            elif (sheet.get("billet") or "") != (order.get("billet") or ""):
                yield f"heat {number} holds {line['order']}, which is of another billet"


def _parts(book, plan=None):
    """Each order's kilograms by heat, and with a plan by lot too."""
    parts = defaultdict(dict)
    for (lot, code), weight in draws.reserved(plan or {}).items():
        parts[code][f"lot {lot}"] = weight
    for number, sheet in book.held.items():
        for line in sheet["lines"]:
            parts[line["order"]][number] = kg(line["quantity_t"])
    return dict(parts)


def _chemistry(book, _plan):
    for number, sheet in book.held.items():
        if "charge" in sheet:
            continue
        members = book.members(sheet)
        for one, other in combinations(members, 2):
            for words in chemistry.objections(book.rules, one, other):
                yield f"in heat {number}, {one['code']} and {other['code']} {words}"
        limits, cover = chemistry.common(*map(chemistry.windows, members)), chemistry.cover(members)
        if chemistry.common(chemistry.printed(sheet)) != limits:
            yield f"heat {number} has wrong limits"
        if sheet["cover_prescription"] != cover["code"]:
            yield f"heat {number} should have the cover {cover['code']}"
        if set(sheet["chemical_limitations"]) != {e for e in limits if limits[e] != chemistry.windows(cover).get(e)}:
            yield f"heat {number} has wrong chemical limitations"


def _weights(book, _plan):
    rules = book.rules
    for number, sheet in book.held.items():
        weight = kg(sheet["weight_t"]) if "charge" in sheet else rules.weight(book.members(sheet))
        ordered = sum(kg(line["quantity_t"]) for line in sheet["lines"])
        if ordered > weight:
            yield f"heat {number} is overfilled"
        if (kg(sheet["weight_t"]), kg(sheet["non_planned_t"])) != (weight, weight - ordered):
            yield f"heat {number} has a wrong weight or non-planned rest"
        own = ((book.orders[line["order"]], kg(line["quantity_t"])) for line in sheet["lines"])
        if sheet.get("absorbable") and weight - ordered > sum(rules.tolerance_of(order) * part for order, part in own):
            yield f"the orders of heat {number} cannot absorb its rest"
        if number not in book.pinned() and not any(book.is_due(line["order"]) for line in sheet["lines"]):
            yield f"heat {number} holds no due order"


def _later_orders(book, _plan):
    """They only fill a heat, and never change how it is made."""
    for number, sheet in book.held.items():
        due = book.members({"lines": [line for line in sheet["lines"] if book.is_due(line["order"])]})
        if due and number not in book.pinned():
            members = book.members(sheet)
            if len({any(member.get("extra_machinability") for member in own) for own in (due, members)}) > 1:
                yield f"a later order makes heat {number} extra-machinability"
            if shop.route(book.rules, due) != shop.route(book.rules, members):
                yield f"a later order adds a stage to the route of heat {number}"


def _orders(book, plan):
    if plan["deadline"] != book.deadline:
        yield f"the deadline should be {book.deadline}"
    all_parts, with_a_short = _parts(book, plan), set()
    room = {number: kg(sheet["non_planned_t"]) for number, sheet in book.held.items()}
    room |= {f"lot {code}": rest.least for code, rest in draws.left(book, plan).items()}
    for code, order in book.orders.items():
        if order["prescription"] not in book.prescriptions:
            continue
        parts, wanted = all_parts.get(code, {}), book.wanted(code)
        planned, (least_made, most_made) = sum(parts.values()), book.made(code)
        small, missing = wanted <= kg(book.rules.unsplittable_up_to_t), wanted - most_made - planned
        step = book.rules.step(order)
        if order.get("single_heat") and len(parts) + bool(least_made) > 1:
            yield f"order {code} must come from a single heat"
        if book.waits(code) and not planned:
            continue
        small = small or order.get("single_heat")
        if planned and planned > whole(wanted - least_made, step):
            yield f"order {code} is cast above its quantity"
        if small and len(parts) > 1:
            yield f"order {code} is small but split"
        # What a locked, frozen or firm heat holds, or leaves, is no choice of the plan's.
        free = [part for number, part in parts.items() if number not in book.pinned()]
        if free and min(free) < min(kg(book.rules.smallest_part_t), missing + sum(free)):
            yield f"order {code} has a sliver of {min(free)} kg"
        if free and not book.is_due(code) and book.is_too_far_off(code):
            yield f"order {code} is too far off to fill a heat"
        if missing <= 0:
            continue
        if not book.is_due(code):
            if small and planned:
                yield f"order {code} is small, later and partly cast"
        elif missing > book.rules.tolerated(order):
            yield f"order {code} is due, and lacks {missing} kg"
        elif not parts.keys() <= book.shift.ever_firm:
            if any(room[place] >= step for place in parts):
                yield f"order {code} is short in a heat with room"
            if with_a_short & parts.keys():
                yield f"order {code} is short in a heat with another short order"
            with_a_short |= parts.keys()


def _sequence(book, plan):
    order = [number for number in plan["casting_order"] if number not in book.furnace.charges]
    chain_of = {number: frozenset([number]) for number in order}
    for parts in _parts(book).values():
        chain = frozenset().union(*(chain_of.get(number, ()) for number in parts))
        chain_of |= dict.fromkeys(chain, chain)
    chains = [chain for chain, _ in groupby(order, chain_of.get)]
    if len(set(chains)) < len(chains):
        yield "the heats of a split order are not together"
    lines = [[line for number in chain for line in book.held[number]["lines"]] for chain in chains]
    # Heats that go on with what the shop has begun come first, whatever their dates.
    charged = {line["order"] for number in book.furnace.charges for line in book.held[number]["lines"]}
    fresh = [own for own in lines if not any(book.account.pours[x["order"]] or x["order"] in charged for x in own)]
    dates = [min(line["delivery_date"] for line in own) for own in fresh]
    if dates != sorted(dates):
        yield "the heats do not go by their earliest delivery date"


def _score(book, plan):
    rules, score, parts = book.rules, plan["score"], _parts(book, plan)
    fewest, most = (sum(len(own) - (not book.made(code)[end]) for code, own in parts.items()) for end in (0, 1))
    non_planned = sum(kg(sheet["non_planned_t"]) for sheet in book.held.values())
    early = sum(sum(own.values()) for code, own in parts.items() if not book.is_due(code))
    terms = [
        (rules.extra_part_cost, score["extra_parts"]),
        (rules.non_planned_cost, exact(non_planned) / 1000),
        (rules.early_cost, exact(early) / 1000),
        (rules.shortfall_cost, exact(score["short_t"])),
        (rules.yard_cost, exact(score.get("yard_t", 0))),
        # The rules in billets.py vouch for these two.
        (1, exact(score.get("upgrade_cost", 0))),
        (rules.wash_cost, score.get("washes", 0)),
    ]
    if rules.caster:
        # The timetable's own rules vouch for these figures.
        terms += [
            (rules.sequence_cost, score["sequences"]),
            (rules.billet_change_cost, score["billet_changes"]),
            (1, exact(score["transition_cost"])),
            (rules.late_cost, sum(late.priority * late.tonne_days for late in timetable.late_lines(book, plan))),
        ]
    objective = sum(exact(cost) * amount for cost, amount in terms)
    if not fewest <= score["extra_parts"] <= most:
        yield f"the score should have {fewest} to {most} extra parts"
    if (kg(score["non_planned_t"]), kg(score["early_t"])) != (non_planned, early):
        yield f"the score should have {non_planned} kg non-planned and {early} kg early"
    least, most = _short_kg(book, parts)
    if not least <= kg(score["short_t"]) <= most:
        yield f"the score should have {least} to {most} kg short"
    if abs(exact(score["objective"]) - objective) > 1e-5:
        yield f"the objective should be {objective}"
    if exact(plan["lower_bound"]) - objective > 1e-5:
        yield "the lower bound is above the objective"


def _short_kg(book, parts):
    """The least and the most. An order that is in no work order any more may be finished, and then does not count."""
    least = most = 0
    for code, order in book.orders.items():
        if order["prescription"] in book.prescriptions and book.is_due(code):
            left, made = book.wanted(code) - sum(parts.get(code, {}).values()), book.made(code)
            least += max(0, left - made[1]) * (code in parts)
            most += whole(max(0, left - made[0]), book.rules.step(order))
    return least, most


RULES = [_chemistry, _weights, _later_orders, _orders, _score, overruling.places]
RULES += [furnace.listing, furnace.turns, shift.listing, billets.counts, billets.prices, billets.aims]
DATED_RULES = [timetable.breaches, shop.breaches, steadiness.places, steadiness.revisions, furnace.notice, shift.upsets]
DATED_RULES += [billets.washes]
