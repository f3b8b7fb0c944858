"""The simulated plant with a yard, in whole billets, with each order's own terms, prices, tundish lives and washes."""

from tests.checker.rules import Rules, kg
from tests.yard_world import YARD_PLANT, YardWorld

BILLET_PLANT = YARD_PLANT | {
    "planning": YARD_PLANT["planning"] | {"yield": 0.9, "carry_over": {"Cr": 0.35}, "wash_cost": 20},
    "billets": {"180": {"kg_per_m": 250, "length_m": 6}, "140": {"kg_per_m": 150, "length_m": 5}},
}
_RULES = Rules.of(BILLET_PLANT)
_LENGTHS = [None, None, 4, 5, 6]


class BilletWorld(YardWorld):
    """Its crew and its yard report billets, tonnes, or both."""

    def _order_fields(self):
        chance = self.random
        return super()._order_fields() | {
            "billet_length_m": chance.choice(_LENGTHS),
            "yield": chance.choices([None, 0.85, 1], [80, 10, 10])[0],
            "tolerance": chance.choices([None, 0, 0.15], [80, 10, 10])[0],
            "single_heat": chance.random() < 0.1,
        }

    def _prescription(self, code):
        published, chance = super()._prescription(code), self.random
        data, carbon = published["data"], published["data"]["elements"]["C"]
        data |= {"cost_per_t": chance.choice([None, 0, 0.1, 0.5]), "tundish_heats": chance.choice([None, None, 2, 8])}
        if chance.random() < 0.5:
            carbon["aim"] = round(carbon["customer_min"] + 0.02, 2)
        return published

    def _event(self, type, **data):
        if type == "stock.drawn" and "billets" in data:
            data = self._in_billets_or_tonnes(data, _RULES.step(self._steel_of(data)))
        elif type == "stock.counted" and data.get("billet"):
            data = self._in_billets_or_tonnes(data, _RULES.step(data)) | {"billet_length_m": data["billet_length_m"]}
        elif type in ("heat.cast", "heat.corrected"):
            self._note_lots(data["number"])
        return super()._event(type, **data)

    def _steel_of(self, draw):
        return self.orders[draw["order"]]["data"] | {"billet_length_m": draw["billet_length_m"]}

    def _in_billets_or_tonnes(self, data, step):
        data = {name: value for name, value in data.items() if name not in ("billets", "billet_length_m")}
        if step == 1 or (luck := self.random.random()) < 0.3:
            return data
        billets = max(1, round(kg(data.pop("quantity_t")) / step))
        return data | {"billets": billets} | ({"quantity_t": billets * step / 1000} if luck < 0.6 else {})

    def _counted(self, lot, quantity_t, **steel):
        length = {"billet_length_m": self.random.choice(_LENGTHS)} if "billet" in steel else {}
        return super()._counted(lot, quantity_t, **steel, **length)

    def _note_lots(self, number):
        """The yard also counts, and draws from, the lots of a heat's other lengths."""
        sheet = self._sheets[number][-1]
        for line in sheet["lines"] if "rest" in sheet else ():
            if line["billet_length_m"] != sheet["rest"]["billet_length_m"] and self.random.random() < 0.3:
                self._counts.setdefault(f"{number}-{line['billet_length_m']:g}m", 0)

    def _finish(self):
        sheet, report = self._running[0] if self._running else None, super()._finish()
        return self._counting(report, sheet) if report and report["type"] == "heat.cast" else report

    def _correct(self):
        report = super()._correct()
        return report and self._counting(report, next(s for s in self._cast if s["number"] == report["data"]["number"]))

    def _counting(self, report, sheet):
        """The last billets of a light heat are missing, and they may be of any length."""
        data, luck = report["data"], self.random.random()
        if "rest" not in sheet or luck < 0.3:
            return report
        steps = [kg(x["quantity_t"]) // x["billets"] for x in sheet["lines"] for _ in range(x["billets"])]
        left = kg(data.get("weight_t", sheet["weight_t"]))
        steps += [kg(sheet["rest"]["billet_weight_t"])] * 100
        data["billets"] = sum((left := left - step) >= 0 for step in steps)
        if luck < 0.65:
            data.pop("weight_t", None)
        return report

    def _edit(self):
        """Mostly in whole billets."""
        edit = super()._edit()
        planned = {x["order"]: x for x in self._sheets[edit["data"]["number"]][-1]["lines"]} if edit else {}
        for line in edit["data"]["lines"] if edit and self.random.random() < 0.9 else ():
            step = kg(planned[line["order"]]["quantity_t"]) // planned[line["order"]].get("billets", 1)
            if "billets" in planned[line["order"]]:
                line["quantity_t"] = max(1, kg(line["quantity_t"]) // step) * step / 1000
        return edit
