"""Where every kilogram is: with an order, or in a lot.

A heat is shared out as docs/explanation/yard.md says. That fixes what its orders have together, but which of several
loses or gains depends on ties and on the deadline of the moment, which no input tells. So a weight is known as a span.

Billets widen the spans of a light or heavy heat, since it loses and gains them whole. The lots of its other lengths
count among its orders here: they hold what is left of those lines.
"""

from collections import Counter, defaultdict

from tests.checker.lots import Count, Lot, Span, as_reported, lots_of
from tests.checker.rules import exact, kg, whole


class Account:
    def __init__(self, rules, firm_kg):
        """`firm_kg` tells what the next shift is to make of an order, which no gain replaces."""
        self._rules, self._keeps_yard, self._firm_kg = rules, rules.keeps_yard, firm_kg
        self.pours = defaultdict(dict)
        """For each order, what it has from each heat, in the order of their starts."""
        self.heats, self.wanted = {}, Counter()
        self.drawn = defaultdict(Counter)
        """For each order, by lot."""
        self.lots = defaultdict(Lot)
        self.reserved = Counter()
        """By lot and order: what is left of the last plan's draws."""
        self._kept = {}
        """By order and heat. An order that is raised takes back only what is still there, and still its steel."""

    def made(self, code):
        return Span.total(self.pours[code].values()).plus(self.drawn[code].total())

    def start(self, sheet, void):
        for line in sheet["lines"]:
            self.pours[line["order"]][sheet["number"]] = Span().plus(
                kg(line["quantity_t"]) * (line["order"] not in void)
            )

    def abort(self, sheet):
        for line in sheet["lines"]:
            del self.pours[line["order"]][sheet["number"]]

    def cast(self, sheet, report, good, steel):
        """Also for a correction."""
        number = sheet["number"]
        lot = self.lots[number] if self._keeps_yard else Lot()
        lot.heat = self.heats[number] = heat = as_reported(self._rules, sheet, report, good)
        weight = heat.weight
        for code, billets in lots_of(self._rules, sheet).items() if self._keeps_yard else ():
            self.lots[code].as_cast = self.lots[code].as_cast or steel | billets
        if lot.count and not lot.count.weight:
            # The count has overtaken the report, and holds this steel already.
            held, _ = self._shares(number, Span(-heat.doubt, heat.doubt).plus(weight - lot.count.drawn).within(0))
            lot.count = lot.count._replace(weight=weight, held=held, doubt=heat.doubt)
        self._share_out(number)

    def order(self, data, wanted):
        code = data["order"]
        before, made = self.wanted[code], self.made(code)
        self.wanted[code] = wanted
        for number, own in self.pours[code].items() if wanted > before <= made.most else ():
            if number in self.heats:
                line = self._kept.get((code, number), Span().plus(self.heats[number].good[code]))
                self._kept[code, number] = own if before <= made.least else own.hull(line)
                if self._is_its_steel(self.heats[number], data):
                    self._take_back(code, number, before, is_sure=before <= made.least)
        self._give_up_surplus(code, needs_less=wanted < before)

    def _is_its_steel(self, heat, order):
        line = heat.sheet | next(line for line in heat.sheet["lines"] if line["order"] == order["order"])
        return len({(x["prescription"], x.get("billet"), self._rules.length(x)) for x in (line, order)}) == 1

    def _take_back(self, code, number, wanted, *, is_sure):
        """What it had given up as it wanted only so much."""
        heat, own = self.heats[number], self.pours[code]
        line, lot = heat.lines(heat.lots[code])[code], self.lots[heat.lots[code]] if self._keeps_yard else Lot()
        elsewhere = Span.total(own[n] for n in own.keys() & self.heats.keys() - {number}).plus(self.drawn[code].total())
        if elsewhere.most + line > wanted:
            is_sure &= elsewhere.least + line > wanted
            most = own[number].plus(*lot.held) if lot.drawn or lot.count else Span(line, line)
            self._kept[code, number] = most if is_sure else most.hull(self._kept[code, number])
            self._share_out(number, is_sure=is_sure)

    def count(self, data):
        lot = self.lots[data["lot"]]
        if not lot.count or data["revision"] > lot.count.revision:
            stood = (lot.heat.weight, lot.heat.held, Span(), lot.heat.doubt) if lot.heat else (0, lot.given)
            lot.count = Count(data["revision"], kg(data["quantity_t"]), lot.drawn, *stood)
            known = ("billet", "billet_length_m", "family", "extra_machinability", "analysis")
            lot.counted |= {name: data[name] for name in known if data.get(name) is not None}

    def draw(self, data):
        lot, weight = self.lots[data["lot"]], kg(data["quantity_t"])
        lot.drawn += weight
        self.drawn[data["order"]][data["lot"]] += weight
        number, is_cast = data["lot"].partition("-")[0], lot.heat or lot.given
        is_overdrawn = is_cast and lot.balance.most < 0
        if is_cast and lot.balance.least < 0:
            self._share_out(number, is_sure=is_overdrawn)
        self.reserved[key := (data["lot"], data["order"])] -= weight
        self._give_up_surplus(data["order"], needs_less=bool(self.reserved[key]), but=is_overdrawn and number)

    def _give_up_surplus(self, code, *, needs_less, but=None):
        cast = [number for number in reversed(self.pours[code]) if number in self.heats]
        surplus = Span.total(self.pours[code][n] for n in cast).plus(self.drawn[code].total() - self.wanted[code])
        for number in cast if needs_less or surplus.most > 0 else ():
            if number != but:
                self._share_out(number, is_sure=needs_less or surplus.least > 0)

    def _share_out(self, number, *, is_sure=True):
        """Anew, from all that is known. Where the spans leave open whether that is due, both outcomes count."""
        heat = self.heats[number]
        lot = self.lots[number] if self._keeps_yard else Lot(heat)
        held, shares = self._shares(number, lot.for_its_orders)
        heat.held = held if is_sure else held.hull(heat.held)
        for code in heat.others:
            other, given = self.lots[code] if self._keeps_yard else Lot(), shares.pop(code)
            other.given = given if is_sure else given.hull(other.given)
            if count := other.count:
                then = count.held or other.given  # A count that has overtaken the report holds this steel already.
                other.count = count._replace(held=then, moved=then.minus(other.given))
        for code, own in shares.items():
            self.pours[code][number] = own if is_sure else own.hull(self.pours[code][number])
        lot.count = lot.count and lot.count._replace(moved=heat.held.minus(lot.count.held))

    def _shares(self, number, available):
        """What the heat's orders have of so much steel: together, and each."""
        heat, claims, with_gain = self.heats[number], {}, {}
        gain, slack = max(0, heat.weight - heat.planned), max(heat.steps.values()) - 1
        gain += heat.doubt + slack if gain or heat.doubt else 0
        for code, good in heat.good.items():
            others = {other: own for other, own in self.pours[code].items() if other != number}
            needs = Span().plus(self.wanted[code] - self.drawn[code].total())
            claim = self._kept.get((code, number), Span(good, good)).within(0, good)
            if self._keeps_yard:
                # A heat that is under way may yet fail, and does not count.
                claim = claim.at_most(needs.minus(Span.total(others[n] for n in others.keys() & self.heats)).within(0))
                claim = Span(*(whole(end, heat.steps[heat.lots[code]]) for end in claim))
            lacks = needs.minus(Span.total(others.values())).plus(-self._firm_kg(code))
            claims[code], with_gain[code] = claim, Span(*map(max, claim, lacks.at_most(claim.plus(gain * bool(good)))))
        if slack:
            return self._in_billets(heat, available, claims, with_gain, gain)
        claimed = Span.total(claims.values())
        held = available.at_most(Span.total(with_gain.values())).at_most(claimed.plus(gain))
        lost, gained = max(0, claimed.most - available.least), max(0, held.most - claimed.least)
        loose = {
            code: Span(max(0, own.least - lost), min(with_gain[code].most, own.most + gained))
            for code, own in claims.items()
        }
        # Each has what the others leave.
        least, most = Span.total(loose.values())
        return held, {
            code: Span(max(own.least, held.least - most + own.most), min(own.most, held.most - least + own.least))
            for code, own in loose.items()
        }

    def _in_billets(self, heat, available, claims, with_gain, gain):
        """Every length that is cut for an order is there, unless the heat is light or a lot is overdrawn."""
        slack, usual, shares = max(heat.steps.values()) - 1, heat.lines(heat.sheet["number"]), {}
        lines = sum(sum(heat.lines(lot).values()) for lot in heat.others)
        claimed = Span.total(claims[code] for code in usual).plus(lines)
        # What was lost when the billets were cut stays lost, whatever an order of another length gives up later.
        most = lines + sum(usual.values()) if heat.others else claimed.most
        lost = most - available.least + slack if most > available.least else 0
        for code, step in heat.steps.items():
            own, lot = heat.lines(code), self.lots[code] if self._keeps_yard else Lot()
            wanted, gone = Span.total(claims[each] for each in own), 0
            if code in heat.others:
                left = Span().plus(sum(own.values())).minus(wanted)
                found = lot.count.found + lot.count.drawn - (lot.count.held or Span()).most if lot.count else 0
                gone = max(0, lot.drawn - found)
                most = max(left.most, min(gone, sum(own.values()))) + gain
                shares[code] = Span(max(0, left.least - lost), most).in_steps(step)
                gone = max(0, gone - left.least)
            for each in own:
                shares[each] = Span(max(0, claims[each].least - lost - gone), with_gain[each].most).in_steps(step)
        most = min(claimed.most + gain, max(available.most, lines + gain if heat.others else 0))
        least = min(claimed.least, available.least - slack) if lost else claimed.least
        return Span(max(0, least - lost * bool(heat.others)), most), shares

    def discrepancies(self, orders, lots):
        """Against the daemon's own books, as the JSON of their records by code."""
        has = Counter()
        for code in sorted(orders.keys() | self.pours.keys() | self.drawn.keys()):
            record = orders.get(code, {})
            pours = {number: pour["kg"] for number, pour in record.get("pours", {}).items()}
            has.update(pours)
            for number in pours.keys() | self.pours[code].keys():
                if not (span := self.pours[code].get(number, Span())).holds(pours.get(number, 0)):
                    yield f"order {code} should have {span.least} to {span.most} kg of heat {number}"
            if record.get("drawn", {}) != self.drawn[code]:
                yield f"order {code} has drawn {dict(self.drawn[code])}"
        for number, heat in self.heats.items():
            has[number] += sum(lots.get(code, {}).get("cast_kg", 0) for code in heat.others)
            yield from self._billets(heat, orders, lots)
        for code in sorted(lots.keys() | self.lots.keys()):
            cast, counted, drawn = (lots.get(code, {}).get(f"{name}_kg", 0) for name in ("cast", "counted", "drawn"))
            lot = self.lots[code]
            weight, doubt = (lot.heat.weight, lot.heat.doubt) if lot.heat else (has[code] + cast * bool(lot.given), 0)
            if abs(cast + has[code] - weight) > doubt:
                yield f"heat {code} weighed {weight} kg, but orders have {has[code]} and its lot {cast}"
            scrap = max(0, cast + counted) % lot.heat.steps[code] if lot.heat and cast else 0
            if not (lot.rest.holds(cast) and lot.balance.holds(cast + counted - scrap - drawn) and drawn == lot.drawn):
                yield f"lot {code} should hold {lot.balance.least} to {lot.balance.most} kg, with {lot.drawn} drawn"

    def _billets(self, heat, orders, lots):
        """Each that the crew has counted is with an order or in a lot."""
        number = heat.sheet["number"]
        parts = [
            (lot, orders.get(code, {}).get("pours", {}).get(number, {}).get("kg", 0)) for code, lot in heat.lots.items()
        ]
        parts += [(code, lots.get(code, {}).get("cast_kg", 0)) for code in heat.others]
        if any(weight % heat.steps[lot] for lot, weight in parts):
            yield f"heat {number} has given a part of a billet"
        parts.append((number, lots.get(number, {}).get("cast_kg", 0)))
        if heat.billets not in (None, found := sum(weight // heat.steps[lot] for lot, weight in parts)):
            yield f"heat {number} was cut into {heat.billets} billets, but orders and lots have {found}"

    def in_words(self, orders, lots):
        left = sum(lot.get("cast_kg", 0) for lot in lots.values())
        cast = left + sum(
            p["kg"] for order in orders.values() for p in order.get("pours", {}).values() if p.get("cast")
        )
        counted, drawn = (sum(lot.get(name, 0) for lot in lots.values()) for name in ("counted_kg", "drawn_kg"))
        figures = [exact(each) / 1000 for each in (cast, cast - left, left, counted, drawn, left + counted - drawn)]
        return (
            "{} heats of {} t: {} t went to their orders and {} t to the yard;"
            " counts made that {:+} t, {} t were drawn, and {} t are left, scrap included"
        ).format(len(self.heats), *figures)
