"""A morning's export must not quietly undo or double what the daemon knows from earlier ones."""

from tests.dry import cast, started
from tests.running import Plant

HEADER = "Order,Item,Prescription,Quantity,Open qty,Due,Status\n"


async def test_an_export_that_disagrees_with_the_plant_is_not_taken_in_silence(database_url, tmp_path):
    steels, export = tmp_path / "steels.csv", tmp_path / "export.csv"
    steels.write_text("code,C\nK,0.4-0.5\n")
    async with Plant(database_url) as plant:

        async def imported(rows):
            export.write_text(HEADER + rows)
            result = await plant.command("import", "--prescriptions", steels, "--orders", export)
            return result.returncode, result.stderr

        assert (await imported("A,10,K,106,106,2009-10-20,open\n"))[0] == 0
        await plant.start()
        first = (await plant.settled(2)).planned()[0]
        await plant.apply(started(first.key), cast(first.key))
        assert (await imported("A,10,K,159,106,2009-10-20,open\n"))[0] == 0
        assert [record.lines for record in (await plant.settled()).planned()] == [{"A": 53_000}] * 2
        for rows, code, words in [
            ("A,10,K,106,106,2009-10-20,open\nA,20,K,5,5,2009-10-20,open\n", 2, "already known as A,"),
            ("A,10,K,106,106,2009-10-20,cancelled\n", 1, "it is closed in the file, but still planned"),
        ]:
            returned, said = await imported(rows)
            assert (returned, words in said) == (code, True), said
