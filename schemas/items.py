"""What the parts of an order are called. Files and events alike join them to its code: `4100/10/2`."""

ITEMS = """item, item no, item number, order item, sales order item, sales document item, line, line no, line number,
    order line, line item, position, pos, posnr, auftragsposition, pozicija, postavka, poste, posizione, posición,
    pozycja, položka, позиция"""
SCHEDULE_LINES = "schedule line, schedule line no, schedule line number, sched line, sline, einteilung, etenr"
