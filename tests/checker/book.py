"""What the events so far say: the orders, the prescriptions, and the steel that is cast or in the yard."""

from collections import Counter
from datetime import date

from tests.checker.account import Account
from tests.checker.caster import Steel
from tests.checker.chemistry import common, printed, windows
from tests.checker.draws import reserved
from tests.checker.floor import Floor
from tests.checker.furnace import Furnace, is_same_steel, suits
from tests.checker.lots import lots_of
from tests.checker.overruling import Overruling, lines_of
from tests.checker.rules import exact, kg
from tests.checker.shift import Shift
from tests.checker.steadiness import SinceLastPlan


class Book:
    def __init__(self, rules, seen):
        self.rules, self.seen, self.deadline = rules, seen, rules.deadline
        self.floor, self.since = Floor(rules), SinceLastPlan(rules)
        self.orders, self.prescriptions = {}, {}
        """Those in force."""
        self.overruling, self._closed, self._described = Overruling(), {}, {}
        self.furnace, self.shift = Furnace(), Shift()
        self.sent = {}
        """The work orders that are neither started nor cancelled."""
        self.before, self.held = {}, {}
        """The same before the plan that is being judged, and as that plan counts them."""
        self.newest = {}
        """The last revision of each that has gone out, a cancellation's included."""
        self.begun, self.locked = {}, set()
        self.account = Account(rules, self._firm_kg)
        self.touched = set()
        """The orders and prescriptions that an event has named since the last plan."""
        self._seen, self._revisions, self._sheets, self.last_published = set(), {}, {}, {}
        self._aborted, self._reports, self._good, self._void, self._begun_as = set(), {}, {}, {}, {}
        self._set_deadline, self._rolled, self._due = None, "", set()

    def made(self, code):
        return self.account.made(code)

    def wanted(self, code):
        order = self.orders.get(code) or self._closed.get(code)
        return self.rules.need(order) if order else 0

    def waits(self, code):
        """Whether no single heat can give an order what it must have from one. Its steel is known only as a span."""
        order, rules = self.orders[code], self.rules
        if not order.get("single_heat"):
            return False
        weight = rules.weight([self.prescriptions[order["prescription"]]])
        return self.made(code).most > 0 or weight - weight % rules.step(order) < rules.need(order) - rules.tolerated(
            order
        )

    def _firm_kg(self, code):
        firm = (self.shift.listed | self.furnace.reported.keys()) & self.sent.keys()
        sheets = (self.sent[number] for number in firm if self.overruling.edits.get(number) != {})
        own = ((sheet, line) for sheet in sheets for line in sheet["lines"] if line["order"] == code)
        return sum(
            kg(line["quantity_t"])
            for sheet, line in own
            if not (self.furnace.charge_of(sheet) and self._wants_other_steel(sheet, line))
        )

    def is_due(self, code):
        order, caster = self.orders[code], self.rules.caster
        if order["delivery_date"] <= self.deadline or not caster:
            return order["delivery_date"] <= self.deadline
        deadline = date.fromisoformat(self.deadline)
        free = (past.free for own in self.floor.casters.values() for past in own.pasts(self))
        today = caster.day(max(self.floor.now, *free))
        needed = caster.day(caster.cast_by(order) - 1)
        cannot_wait = order.get("cast_by") or caster.lead_days > max(0, (deadline - today).days)
        return (needed - today).days < 3 or bool(cannot_wait and needed <= deadline)

    def is_too_far_off(self, code):
        days = (date.fromisoformat(self.orders[code]["delivery_date"]) - date.fromisoformat(self.deadline)).days
        return days > self.rules.fill_ahead_days

    def members(self, sheet):
        """A charged heat is still made to its cover when that has no line left."""
        codes = {sheet.get("cover_prescription"), *(line["prescription"] for line in sheet["lines"])} - {None}
        return sheet.get("made_to") or [self.last_published[code] for code in sorted(codes)]

    def made_to(self, sheet):
        """What sets a heat's route and times. A line that leaves a charged heat does not change its steel."""
        codes = self.furnace.charged_to.get((sheet.get("number"), sheet.get("revision")))
        return [self.last_published[code] for code in codes] if codes else self.members(sheet)

    def named_in(self, sheet):
        """Its orders, and their prescriptions as they were and as they are."""
        asked = (self.orders[code]["prescription"] for code in lines_of(sheet).keys() & self.orders.keys())
        return {*lines_of(sheet), *(line["prescription"] for line in sheet["lines"]), *asked}

    def steel(self, sheet, caster):
        return Steel.of(caster, sheet, self.made_to(sheet))

    def pinned(self):
        return self.locked | self.since.ever_frozen() | self.shift.ever_firm

    def open(self, event):
        """Make ready to judge a plan."""
        plan = event["data"]
        self.floor.tell_time(event)
        self.since.on_time &= not any(cause["type"] == "time.passed" for cause in plan.get("causes", ()))
        self._roll(plan)
        self.furnace.open(self, plan)
        self.shift.open(self)
        self.since.only_times &= not self.furnace.lifted
        self.held = self.furnace.as_planned(self, plan)

    def _roll(self, plan):
        """No input tells the day. So a deadline that rolls is taken from the plan, as long as it never goes back."""
        if not (self._set_deadline or self.rules.deadline):
            self._rolled = max(self._rolled, plan["deadline"])
            if self.deadline != self._rolled:
                self.seen["after the deadline rolled"] += 1
                self.shift.has_new_deadline = True
                self.deadline, self.since.only_times, self.since.on_time = self._rolled, False, False
        if self.rules.caster:
            # A new day can make an order due by its cast-by time, although the deadline stands.
            was_due, self._due = self._due, set(filter(self.is_due, self.orders))
            self.since.only_times &= self._due <= was_due

    def close(self, plan):
        self.furnace.close(self)
        self.shift.close(plan)
        self.account.reserved = Counter(reserved(plan))
        self.before, self.overruling.moved = dict(self.sent), self.overruling.moved & self.locked
        if not plan["stale_groups"]:
            self.touched.clear()
        if self.rules.caster:
            self.since.close(plan)
            self.floor.published(plan)

    def take(self, event):
        """An input event that was not rejected, in the plain form that tests/world.py sends."""
        if (identity := (event["source"], event["id"])) not in self._seen:
            self._seen.add(identity)
            if event["type"] == "heat.charged" and not self._heat_is_charged(event):
                return
            if event["type"].startswith("stock."):
                event = event | {"data": event["data"] | {"quantity_t": exact(self._nominal_kg(event["data"])) / 1000}}
            self.shift.take(event["type"], event["data"])
            if self.rules.caster:
                self._note_times(event)
            if event["type"].startswith("heat.") or event["type"] == "work-order.unlocked":
                self.overruling.place = None
            if event["type"] not in ("caster.stopped", "heat.entered", "heat.charged"):
                getattr(self, "_" + event["type"].replace(".", "_").replace("-", "_"))(event["data"])

    def _nominal_kg(self, data):
        """Of a count or a draw. Billets weigh what their length says, and tonnes go to the nearest billet."""
        steel = self.lot_steel(data["lot"]) | {name: value for name, value in data.items() if value is not None}
        step = self.rules.step(steel if steel.get("billet") else self._described.get(data.get("order"), {}))
        if data.get("billets") is not None and step > 1:
            return data["billets"] * step
        weight = kg(data["quantity_t"])
        return step * max(weight > 0, round(weight / step))

    def lot_steel(self, code):
        """A lot that is named before its heat is reported has the billets of that work order."""
        number, _, length = code.partition("-")
        sheet = self.begun.get(number) or self.sent.get(number) or {}
        own = {"billet": sheet.get("billet"), "billet_length_m": length.removesuffix("m")}
        planned = self.account.lots[number].as_cast | own if "rest" in sheet else {}
        return planned | self.account.lots[code].steel

    def _note_times(self, event):
        type, data, floor = event["type"], event["data"], self.floor
        number = data.get("number")
        reports = floor.reports_on(data) if type.startswith("heat.") else None
        is_off_the_floor = type in ("heat.aborted", "heat.corrected") and number not in self.begun
        if reports and ("time" in event or "at" in data) and not is_off_the_floor:
            floor.tell_time(event)
        name = reports and reports.caster.name
        is_next = type == "heat.started" and self.since.is_next(name, self.sent.get(number), data["revision"])
        on_time = is_next and floor.is_at_rest(reports) and self.since.is_on_time(name, event)
        if type == "caster.stopped":
            floor.stopped(data)
        elif type == "heat.entered":
            if sheet := self.begun.get(number) or self.sent.get(number):
                floor.enter(event, self.made_to(sheet))
        elif type == "heat.charged":
            floor.charge(event, self.made_to(self.sent[number]))
        elif type == "heat.aborted":
            reports.aborted(event)
        elif type == "heat.cast" or (type == "heat.started" and number not in self._aborted):
            sheet = self.begun.get(number) or self._sheets[number, data["revision"]]
            steel = self.steel(
                sheet | {"charge": self._begun_as.get(number) or self.furnace.charge_of(sheet)}, reports.caster
            )
            reports.reported(event, sheet, steel, on_time and name in self.since.goes_on)
        if is_next and [heat.sheet["number"] for heat in reports.last] == [number]:
            self.since.begin_next(name, on_time=on_time)
        else:
            self.since.take(event, is_begun=number in self.begun)

    def hear(self, event):
        """A work-order event of the output."""
        sheet = event["data"]
        self.since.changed.append(sheet["number"])
        self.newest[sheet["number"]] = sheet["revision"]
        if event["type"] == "work-order.cancelled":
            self.sent.pop(sheet["number"], None)
        else:
            self.sent[sheet["number"]] = self._sheets[sheet["number"], sheet["revision"]] = sheet

    def _revise(self, table, key, data, *, in_force):
        if data["revision"] > self._revisions.get((key, data[key]), -1):
            self._revisions[key, data[key]] = data["revision"]
            self.touched.add(data[key])
            table.pop(data[key], None)
            if in_force:
                table[data[key]] = data
            return True
        return False

    def _order_placed(self, data):
        if self._revise(self.orders, "order", data, in_force="quantity_t" in data):
            self._order_is_new(data)

    _order_changed = _order_cancelled = _order_placed

    def _order_amended(self, data):
        self.orders[data["order"]] = data
        self.touched.add(data["order"])
        self._order_is_new(data)

    def _order_is_new(self, data):
        """A closed one stays so, unless it now asks for more or other steel."""
        self._described |= {data["order"]: data} if "quantity_t" in data else {}
        before = self._closed.pop(data["order"], None)
        if before and before["prescription"] == data.get("prescription") and before["quantity_t"] >= data["quantity_t"]:
            self._order_closed(data)
        self.account.order(data, self.wanted(data["order"]))

    def _order_closed(self, data):
        if order := self.orders.pop(data["order"], None):
            self._closed[data["order"]] = order
            self.touched.add(data["order"])

    def _work_order_edited(self, data):
        self.overruling.edits[data["number"]] = lines_of(data)
        if not data["lines"] and data["number"] not in self.furnace.charges:
            self.before.pop(data["number"], None)  # It leaves the plan now, and so cannot fall due before the next.
        self.shift.edited |= {*lines_of(data), *lines_of(self.sent.get(data["number"], data))}
        self.locked.add(data["number"])

    def _work_order_moved(self, data):
        self.overruling.place = data["after"], data["number"], data.get("caster")
        self.overruling.moved.add(data["number"])
        self.locked.add(data["number"])

    def _prescription_published(self, data):
        if self._revise(self.prescriptions, "code", data, in_force=True):
            self.last_published[data["code"]] = data

    def _prescription_withdrawn(self, data):
        self._revise(self.prescriptions, "code", data, in_force=False)

    def _deadline_set(self, data):
        self._set_deadline = data["deadline"]
        self.deadline = data["deadline"] or self.rules.deadline

    def _work_order_locked(self, data):
        self.locked.add(data["number"])

    def _work_order_unlocked(self, data):
        self.locked.discard(data["number"])

    def _heat_is_charged(self, event):
        """Whether the report is news. Lines that have changed under the same limits since its revision stand."""
        number, caster = event["data"]["number"], self.rules.caster
        if number in self.begun or number in self._aborted or number in self.furnace.reported:
            return False
        sheet, current = self._sheets[number, event["data"]["revision"]], self.sent.get(number)
        self.furnace.report(sheet, caster and caster.time_of(event))
        self.locked.discard(number)
        self.overruling.moved.discard(number)
        if not (current and is_same_steel(current, sheet) and self.overruling.edits.get(number) != {}):
            self._touch(sheet)
            self._touch(current or sheet)
            self.sent[number] = self.before[number] = sheet
            self.since.only_times = False
        self.overruling.edits.pop(number, None)
        return True

    def _heat_started(self, data):
        number = data["number"]
        if number not in self.begun and number not in self._aborted:
            self.begun[number] = sheet = self._sheets[number, data["revision"]]
            self._void[number] = {line["order"] for line in sheet["lines"] if self._wants_other_steel(sheet, line)}
            self._begun_as[number] = self.furnace.charge_of(sheet)
            self._release(number)
            self.account.start(sheet, self._void[number])
            self._touch(sheet)

    def _wants_other_steel(self, sheet, line):
        """Such an order gets none of a heat that was charged before it changed, or is cut to its old length."""
        charge, order = self.furnace.charge_of(sheet), self._described.get(line["order"])
        lengths = {self.rules.length(order or {}), self.rules.length(sheet | line)} - {None}
        return len(lengths) > 1 or (charge and order and not suits(self, charge, order))

    def _heat_cast(self, data):
        number = data["number"]
        self._aborted.discard(number)
        self._heat_started(data)
        self._report(number, self._reports.get(number, {}) | data)

    def _heat_corrected(self, data):
        amount = {name: data.get(name) for name in ("weight_t", "billets")}
        self._report(data["number"], self._reports[data["number"]] | amount)

    def _report(self, number, report):
        if report == self._reports.get(number):
            return
        is_judged = number in self._reports and report.get("analysis") == self._reports[number].get("analysis")
        self._reports[number], sheet = report, self.begun[number]
        analysis, members = report.get("analysis", {}), self.members(sheet)
        if not is_judged:
            # A prescription that changes afterwards does not change the verdict.
            met = {x["order"] for x in sheet["lines"] if self._meets(x["prescription"], analysis)} - self._void[number]
            self._good[number] = {code: weight * (code in met) for code, weight in lines_of(sheet).items()}
        good = self._good[number]
        steel = {
            "billet": sheet.get("billet"),
            "family": members[0].get("family"),
            "extra_machinability": any(member.get("extra_machinability") for member in members),
            "analysis": analysis,
            "limits": common(printed(sheet)),
        }
        self.account.cast(sheet, report, good, steel)
        self._touch(sheet)
        if self.rules.keeps_yard and any(self.account.lots[c].held.most for c in lots_of(self.rules, sheet)):
            self.since.only_times = False  # Its lot may spare another heat.

    def _heat_aborted(self, data):
        number = data["number"]
        self._aborted.add(number)
        self._release(number)
        if sheet := self.begun.pop(number, None):
            self.account.abort(sheet)
            self._touch(sheet)

    def _stock_counted(self, data):
        self.account.count(data)

    def _stock_drawn(self, data):
        self.account.draw(data)
        self.touched.add(data["order"])

    def _release(self, number):
        self.locked.discard(number)
        self.furnace.end(number)
        self.before.pop(number, None)
        self._touch(self.sent.pop(number, {"lines": ()}))

    def _touch(self, sheet):
        self.touched.update(line["order"] for line in sheet["lines"])

    def _meets(self, code, analysis):
        limits = windows(self.last_published[code], to_melt=False)
        return all(limits[e][0] <= exact(value) <= limits[e][1] for e, value in analysis.items() if e in limits)
