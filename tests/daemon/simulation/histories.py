"""Small histories, and the plants that live through them."""

HEADER = "order,prescription,quantity_t,delivery_date,placed_date"
CASTER = "[planning]\nhorizon_days = 7\n[caster]\nstart = 2009-01-05T06:00:00\n"
YARD = f"{CASTER}[stock]\nenabled = true\n"
# B is placed only after A must have been cast.
TWO_ORDERS = ["A,P,30,2009-01-09,2009-01-05", "B,P,20,2009-01-23,2009-01-19"]
