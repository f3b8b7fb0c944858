"""What the events so far say: the orders, the prescriptions, and the steel that is cast or in the yard."""

from datetime import date

from tests.checker.account import Account
from tests.checker.calm import Calm
from tests.checker.caster import Steel
from tests.checker.chemistry import common, windows
from tests.checker.floor import Floor
from tests.checker.rules import exact, kg
from tests.checker.word import Word, lines_of


class Book:
    def __init__(self, rules, seen):
        self.rules, self.seen, self.deadline = rules, seen, rules.deadline
        self.floor, self.calm = Floor(rules), Calm(rules)
        self.orders, self.prescriptions = {}, {}
        """Those in force."""
        self.word, self._closed = Word(), {}
        self.held = {}
        """The work orders that are neither started nor cancelled."""
        self.begun, self.locked = {}, set()
        self.under_way = set()
        """The heats that have begun a step, and so are changed only as far as their orders force."""
        self.account = Account(rules.keeps_yard)
        self.touched = set()
        """The orders and prescriptions that an event has named since the last plan."""
        self._seen, self._revisions, self._sheets, self._last_published = set(), {}, {}, {}
        self._aborted, self._reports, self._good = set(), {}, {}
        self._set_deadline, self._rolled, self._due = None, "", set()

    def made(self, code):
        return self.account.made(code)

    def wanted(self, code):
        order = self.orders.get(code) or self._closed.get(code)
        return kg(order["quantity_t"]) if order else 0

    def is_due(self, code):
        order, caster = self.orders[code], self.rules.caster
        if order["delivery_date"] <= self.deadline or not caster:
            return order["delivery_date"] <= self.deadline
        deadline = date.fromisoformat(self.deadline)
        today = caster.day(max(past.free for own in self.floor.casters.values() for past in own.pasts(self)))
        needed = caster.day(caster.cast_by(order) - 1)
        cannot_wait = order.get("cast_by") or caster.lead_days > max(0, (deadline - today).days)
        return (needed - today).days < 3 or bool(cannot_wait and needed <= deadline)

    def is_too_far_off(self, code):
        days = (date.fromisoformat(self.orders[code]["delivery_date"]) - date.fromisoformat(self.deadline)).days
        return days > self.rules.fill_ahead_days

    def members(self, sheet):
        return [self._last_published[code] for code in sorted({line["prescription"] for line in sheet["lines"]})]

    def steel(self, sheet, caster):
        return Steel.of(caster, sheet, self.members(sheet))

    def pinned(self):
        return self.locked | self.calm.ever_frozen() | self.under_way

    def roll(self, plan):
        """No input tells the day. So a deadline that rolls is taken from the plan, as long as it never goes back."""
        if not (self._set_deadline or self.rules.deadline):
            self._rolled = max(self._rolled, plan["deadline"])
            if self.deadline != self._rolled:
                self.seen["after the deadline rolled"] += 1
                self.deadline, self.calm.only_times, self.calm.on_time = self._rolled, False, False
        if self.rules.caster:
            # A new day can make an order due by its cast-by time, although the deadline stands.
            was_due, self._due = self._due, set(filter(self.is_due, self.orders))
            self.calm.only_times &= self._due <= was_due

    def close(self, plan):
        if self.rules.caster:
            self.calm.close(plan)
            self.floor.published(plan)

    def take(self, event):
        """An input event that was not rejected, in the plain form that tests/world.py sends."""
        if (identity := (event["source"], event["id"])) not in self._seen:
            self._seen.add(identity)
            if self.rules.caster:
                self._note_times(event)
            if event["type"] in ("heat.started", "heat.aborted", "heat.cast", "heat.entered", "work-order.unlocked"):
                self.word.place = None
            if event["type"] not in ("caster.stopped", "heat.entered"):
                getattr(self, "_" + event["type"].replace(".", "_").replace("-", "_"))(event["data"])

    def _note_times(self, event):
        type, data, floor = event["type"], event["data"], self.floor
        number = data.get("number")
        reports = floor.reports_on(data) if type.startswith("heat.") else None
        if reports and ("time" in event or "at" in data):
            floor.now = max(floor.now, self.rules.caster.time_of(event))
        name = reports and reports.caster.name
        is_next = type == "heat.started" and self.calm.is_next(name, self.held.get(number), data["revision"])
        on_time = is_next and floor.is_at_rest(reports) and self.calm.is_on_time(name, event)
        if type == "caster.stopped":
            floor.stopped(data)
        elif type == "heat.entered":
            if sheet := self.begun.get(number) or self.held.get(number):
                floor.enter(event, self.members(sheet))
        elif type == "heat.aborted":
            reports.aborted(event)
        elif type == "heat.cast" or (type == "heat.started" and number not in self._aborted):
            sheet = self.begun.get(number) or self._sheets[number, data["revision"]]
            reports.reported(event, sheet, self.steel(sheet, reports.caster), on_time and name in self.calm.goes_on)
        if is_next and [heat.sheet["number"] for heat in reports.last] == [number]:
            self.calm.begin_next(name, on_time=on_time)
        else:
            self.calm.take(event, is_begun=number in self.begun)

    def hear(self, event):
        """A work-order event of the output."""
        sheet = event["data"]
        self.calm.changed.append(sheet["number"])
        if event["type"] == "work-order.cancelled":
            self.held.pop(sheet["number"], None)
        else:
            self.held[sheet["number"]] = self._sheets[sheet["number"], sheet["revision"]] = sheet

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
        before = self._closed.pop(data["order"], None)
        if before and before["prescription"] == data.get("prescription") and before["quantity_t"] >= data["quantity_t"]:
            self._order_closed(data)
        self.account.share_anew(data["order"], self.wanted(data["order"]))

    def _order_closed(self, data):
        if order := self.orders.pop(data["order"], None):
            self._closed[data["order"]] = order
            self.touched.add(data["order"])

    def _work_order_edited(self, data):
        self.word.edits[data["number"]] = lines_of(data)
        self.locked.add(data["number"])

    def _work_order_moved(self, data):
        self.word.place = data["after"], data["number"], data.get("caster")
        self.locked.add(data["number"])

    def _prescription_published(self, data):
        if self._revise(self.prescriptions, "code", data, in_force=True):
            self._last_published[data["code"]] = data

    def _prescription_withdrawn(self, data):
        self._revise(self.prescriptions, "code", data, in_force=False)

    def _deadline_set(self, data):
        self._set_deadline = data["deadline"]
        self.deadline = data["deadline"] or self.rules.deadline

    def _work_order_locked(self, data):
        self.locked.add(data["number"])

    def _work_order_unlocked(self, data):
        self.locked.discard(data["number"])

    def _heat_started(self, data):
        number = data["number"]
        if number not in self.begun and number not in self._aborted:
            self.begun[number] = sheet = self._sheets[number, data["revision"]]
            self._release(number)
            self.account.start(sheet)
            self._touch(sheet)

    def _heat_cast(self, data):
        number = data["number"]
        self._aborted.discard(number)
        self._heat_started(data)
        self._report(number, self._reports.get(number, {}) | data)

    def _heat_corrected(self, data):
        self._report(data["number"], self._reports[data["number"]] | {"weight_t": data["weight_t"]})

    def _report(self, number, report):
        if report == self._reports.get(number):
            return
        is_judged = number in self._reports and report.get("analysis") == self._reports[number].get("analysis")
        self._reports[number], sheet = report, self.begun[number]
        analysis, members = report.get("analysis", {}), self.members(sheet)
        if not is_judged:
            # A prescription that changes afterwards does not change the verdict.
            lines = sheet["lines"]
            self._good[number] = {
                x["order"]: kg(x["quantity_t"]) * self._meets(x["prescription"], analysis) for x in lines
            }
        good = self._good[number]
        steel = {
            "billet": sheet.get("billet"),
            "family": members[0].get("family"),
            "extra_machinability": any(member.get("extra_machinability") for member in members),
            "analysis": analysis,
            "limits": common({e: (exact(each["min"]), exact(each["max"])) for e, each in sheet["limits"].items()}),
        }
        weight = kg(report.get("weight_t", sheet["weight_t"]))
        self.account.cast(sheet, weight, good, {code: self.wanted(code) for code in good}, steel)
        self._touch(sheet)
        if self.rules.keeps_yard and self.account.lots[number].held.most:
            self.calm.only_times = False  # Its lot may spare another heat.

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
        self.account.share_anew(data["order"], self.wanted(data["order"]))
        self.touched.add(data["order"])

    def _release(self, number):
        self.locked.discard(number)
        self._touch(self.held.pop(number, {"lines": ()}))

    def _touch(self, sheet):
        self.touched.update(line["order"] for line in sheet["lines"])

    def _meets(self, code, analysis):
        limits = windows(self._last_published[code], to_melt=False)
        return all(limits[e][0] <= exact(value) <= limits[e][1] for e, value in analysis.items() if e in limits)
