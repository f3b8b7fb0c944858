"""A prescription that comes as one row for each element is never in force with only some of them."""

import tomllib

from tests.feeds import feeding, limits_in

WHOLE = {"C": (0.4, 0.5), "S": (0, 0.025)}


def limits(settings="", fields=""):
    return f"""
    [events]
    ignored_fields = ["n"]
    [sources.limits]
    topic = "limits"
    {settings or 'key = "[spec, el]"'}
    [[sources.limits.rules]]
    type = "prescription.element"
    fields = {{code = "spec", element = "el", min = "lo", max = "hi"{fields}}}
    """


COUNTED = limits(fields=', rows = "n"')
QUIET = limits('key = "[spec, el]"\nquiet_seconds = 10')
HEADERS = """
[sources.specs]
topic = "specs"
key = "spec"
rules = [{type = "prescription.header", fields = {code = "spec", family = "grp", rows = "n", version = "v"}}]
"""


def row(element, spec="P", **more):
    low, high = WHOLE[element]
    return {"spec": spec, "el": element, "lo": low or None, "hi": high, "n": 2} | more


async def test_counted_rows_wait_for_the_last_however_long_it_takes_and_across_a_restart(database_url):
    async with feeding(database_url, COUNTED) as feed:
        assert await feed.send("limits", row("C"), row("C")) == ["noted", "repeated"]
        for seconds in (2, 3600, 3600):
            await feed.wait(seconds)
        (alert,) = feed.alerts
        assert alert.message == "prescription P is not whole, as it should have 2 rows and has 1; its orders wait"
        assert limits_in(feed.state, "P") is None
        await feed.send("limits", row("S"))
        feed.use(feed.settings.model_dump(include={"sources"}))
        await feed.wait(2)
        assert limits_in(feed.state, "P") == WHOLE


async def test_uncounted_rows_wait_until_all_rows_are_at_rest(database_url):
    async with feeding(database_url, QUIET) as feed:
        for each in (row("C"), row("C", "Q"), row("S", "Q"), row("S")):
            await feed.send("limits", each)
            await feed.wait(9)
            assert feed.state.prescriptions == {}
        await feed.wait(1)
        assert limits_in(feed.state, "P") == limits_in(feed.state, "Q") == WHOLE


async def test_rows_that_are_deleted_and_written_anew_make_one_change_and_the_last_to_go_withdraws(database_url):
    deletes = [({"spec": "P", "el": element}, None) for element in WHOLE]
    async with feeding(database_url, COUNTED) as feed:
        await feed.send("limits", row("C"), row("S"))
        await feed.wait(2)
        await feed.send("limits", *deletes, row("C", hi=0.45))
        await feed.wait(2)
        assert limits_in(feed.state, "P") == WHOLE
        await feed.send("limits", row("S"))
        await feed.wait(2)
        assert (limits_in(feed.state, "P")["C"], feed.state.prescriptions["P"].revision) == ((0.4, 0.45), 2)
        await feed.send("limits", *deletes)
        await feed.wait(2)
        assert feed.state.prescriptions["P"].withdrawn


async def test_a_row_that_fails_holds_up_its_own_prescription_until_it_is_mended(database_url):
    async with feeding(database_url, QUIET) as feed:
        await feed.send("limits", row("C"), row("S", hi="0.025 (ladle)"), row("C", "Q"), row("S", "Q"))
        await feed.wait(11)
        assert (limits_in(feed.state, "P"), limits_in(feed.state, "Q")) == (None, WHOLE)
        assert [alert.kind for alert in feed.alerts] == ["prescription-incomplete"]
        settings = feed.settings.model_dump(include={"sources"})
        settings["sources"]["limits"]["rules"][0]["fields"]["max"] = "split(hi, ' ')[0]"
        feed.use(settings)
        assert await feed.retry() == ["noted"]
        await feed.wait(11)
        assert limits_in(feed.state, "P") == WHOLE


async def test_the_header_says_which_version_counts_and_takes_the_prescription_with_it(database_url):
    settings = limits('key = "[spec, v, el]"', ', version = "v"') + HEADERS
    async with feeding(database_url, settings) as feed:
        await feed.send("limits", row("C", v=1), row("S", v=1), row("C", v=2, hi=0.45))
        await feed.wait(2)
        assert limits_in(feed.state, "P") is None
        for version, carbon in [(1, (0.4, 0.5)), (2, (0.4, 0.5))]:
            await feed.send("specs", {"spec": "P", "grp": 7, "n": 2, "v": version})
            await feed.wait(2)
            assert limits_in(feed.state, "P")["C"] == carbon
        await feed.send("limits", row("S", v=2))
        await feed.wait(2)
        assert (limits_in(feed.state, "P")["C"], feed.state.prescriptions["P"].data.family) == ((0.4, 0.45), "7")
        await feed.send("specs", ({"spec": "P"}, None))
        await feed.wait(2)
        assert limits_in(feed.state, "P") is None


async def test_two_rows_that_disagree_on_a_limit_are_not_chosen_between(database_url):
    async with feeding(database_url, limits('key = "id"\nquiet_seconds = 1')) as feed:
        await feed.send("limits", row("C", id=1), row("C", id=2, hi=0.6))
        await feed.wait(60)
        assert limits_in(feed.state, "P") is None
        assert "customer_max of C as both 0.5 and 0.6" in feed.alerts[0].message


async def test_a_key_that_two_elements_share_raises_an_alert(database_url):
    async with feeding(database_url, limits('key = "key()"\nquiet_seconds = 1')) as feed:
        await feed.send("limits", (b"P", row("C")), (b"P", row("C", hi=0.45)), (b"P", row("S")))
        (alert,) = feed.alerts
        assert alert.message.startswith("limits/P stood for C and now for S of prescription P")


async def test_rows_on_a_source_s_new_topic_replace_those_of_its_old_one(database_url):
    async with feeding(database_url, QUIET) as feed:
        await feed.send("limits", row("C"), row("S"), row("C", "Q"), row("S", "Q", hi="?"))
        await feed.wait(11)
        settings = feed.settings.model_dump(include={"sources"})
        settings["sources"]["limits"]["topic"] = "moved"
        feed.use(settings)
        await feed.send("limits", row("C", hi=0.45), row("S", "Q"))
        await feed.wait(11)
        assert (limits_in(feed.state, "P"), limits_in(feed.state, "Q")) == (WHOLE | {"C": (0.4, 0.45)}, WHOLE)
        await feed.send("limits", ({"spec": "P", "el": "S"}, None))
        await feed.wait(11)
        assert limits_in(feed.state, "P") == {"C": (0.4, 0.45)}


async def test_an_unused_column_alerts_once_even_after_a_restart(database_url):
    async with feeding(database_url, COUNTED) as feed:
        await feed.send("limits", row("C", obsolete=""), row("S", obsolete="X"))
        feed.use(tomllib.loads(COUNTED))
        await feed.send("limits", row("C", "Q", obsolete="X"), row("S", "Q", obsolete="X"))
        (alert,) = feed.alerts
        assert (alert.kind, "not read: obsolete." in alert.message) == ("unknown-field", True)
