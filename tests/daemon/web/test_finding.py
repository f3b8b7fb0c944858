import pytest

from heatplan.daemon.queries.finding import mentions


@pytest.mark.parametrize(
    ("name", "typed"),
    [
        ("Müller", "muller"),
        ("Müller", "MUELLER"),
        ("Muller", "müller"),
        ("Mu\u0308ller", "mueller"),
        ("Štore Steel", "steel store"),
        ("Łódź", "lodz"),
        ("Großmann", "grossmann"),
        ("Đaković", "dakovic"),
        ("İzmir", "izmir"),
    ],
)
def test_a_name_is_found_however_its_accents_are_typed(name, typed):
    assert mentions([name], typed)


def test_every_word_must_be_found_within_one_term():
    assert not mentions(["Müller"], "miller")
    assert not mentions(["Müller", "A1"], "muller a2")
    assert not mentions(["Mül", "ler"], "muller")
