import os
import re
import signal
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import pytest

from heatplan.daemon.local.cache import cache_folder
from heatplan.daemon.local.crew import Crew
from heatplan.daemon.local.present import moved_to
from heatplan.daemon.outbox.published import Published
from heatplan.schemas.plan import WorkOrder
from heatplan.schemas.timetable import TimetableRow
from tests.dry import DryPlant, counted
from tests.running import order, prescription
from tests.test_docs import example

DEMO = [sys.executable, "-m", "heatplan.daemon", "demo"]


def options(tmp_path, **environment):
    return {"env": os.environ | {"TMPDIR": str(tmp_path)} | environment, "cwd": tmp_path, "text": True}


def check_story(story):
    _, book, charge, shrink, new, late, breakdown, off_spec, count, draw, *_ = story.split("\n== ")
    assert all(words in book for words in ["invented", "Work order 0000001", "EAF:", "LF:", " x 6 m", "sequences"])
    assert re.search(r"0000001 .* charged", charge)
    assert "Work order 0000001 revision 2" in shrink
    assert "Work order " in new and re.search(r"The next shift, \d+ firm heats?: left alone", new)
    assert all(" 0 work orders issued or revised" in step for step in (charge, late, breakdown, draw))
    assert any(re.search(r"[1-9]\d* heats? at a new time", step) for step in (late, breakdown))
    assert "are planned again" in off_spec
    assert "are reserved for order" in count
    assert "from lot Y-1" in draw


@pytest.mark.usefixtures("needs_local_kafka")
def test_the_demo_runs_on_its_own_services_whatever_the_caller_has_set(tmp_path):
    given = options(tmp_path, HEATPLAN_PLANNING__HEAT_WEIGHT_T="nonsense")
    result = subprocess.run(DEMO, capture_output=True, timeout=400, **given)
    assert result.returncode == 0, result.stderr
    check_story(result.stdout)
    assert "read back from Kafka" in result.stdout
    assert list(tmp_path.iterdir()) == []


@pytest.fixture
def offline(tmp_path_factory):
    """The variables of a machine that lacks Kafka's jars, and whose Maven reaches no repository."""
    folder = tmp_path_factory.mktemp("offline")
    for name, script in {"java": "echo 'version \"21\"'", "mvn": "echo no network; exit 1"}.items():
        (folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / name).chmod(0o755)
    (folder / "heatplan").mkdir()
    for name in ("programs", "kernels"):
        if (cache_folder() / name).exists():
            (folder / "heatplan" / name).symlink_to(cache_folder() / name)
    return {"PATH": str(folder), "JAVA_HOME": "", "XDG_CACHE_HOME": str(folder)}


@pytest.mark.server
def test_without_kafka_the_demo_runs_on_postgresql_alone_and_its_examples_work(tmp_path, offline):
    given = options(tmp_path, **offline)
    with subprocess.Popen([*DEMO, "--keep"], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, **given) as demo:
        try:
            story = ""
            while not story.endswith("heatplan audit verify\n"):
                story += (line := demo.stdout.readline())
                assert line, story
            examples = f"{story.split('In another terminal:')[1]}{example('how-to/board.md', 'sh')}"
            off_spec = re.search(r"Heat (\d+) comes out", story)[1]
            examples += f"\nheatplan explain lot {off_spec}"
            given["env"] |= {"PATH": os.environ["PATH"], "HEATPLAN_SOLVER__MAX_SECONDS": "0.1"}
            result = subprocess.run(["/bin/sh", "-exc", examples], capture_output=True, timeout=300, **given)
        finally:
            demo.send_signal(signal.SIGINT)
            demo.communicate(timeout=60)
    assert (demo.returncode, result.returncode) == (0, 0), result.stdout + result.stderr
    check_story(story)
    # Every prescription limits silicon, so a whole analysis has it.
    assert "Si was not measured" not in result.stdout.split(f"Lot {off_spec}\n")[1]
    assert all(words in story for words in ["no network", "without Kafka", "read back from the outbox"])
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("now", ["2027-01-04T07:00", "2027-01-09T22:59", "2027-03-28T14:30", "2027-10-31T01:30"])
def test_the_book_is_as_urgent_at_any_hour_as_it_was_in_2009(now):
    now = datetime.fromisoformat(now).replace(tzinfo=UTC)
    book = moved_to(now)
    first = min(order.delivery_date for order in book.orders)
    assert timedelta(hours=14) <= now - book.start < timedelta(hours=15)
    assert 30 <= (datetime(*first.timetuple()[:3], tzinfo=book.zone) - book.start) / timedelta(hours=1) + 24 <= 54
    horizon = timedelta(days=int(book.variables["HEATPLAN_PLANNING__HORIZON_DAYS"]))
    assert now.astimezone(book.zone).date() + horizon == first + timedelta(days=11)


def test_the_crew_reports_each_start_and_end_once_the_clock_has_passed_it():
    hours = [datetime(2027, 1, 4, hour, tzinfo=UTC) for hour in range(12)]
    crew = Crew(hours[0])

    def publish(**starts):
        crew.work_orders = dict.fromkeys(starts, WorkOrder.model_construct(revision=1))
        crew.timetable = [
            TimetableRow(number=n, sequence=1, start=hours[h], end=hours[h + 2]) for n, h in starts.items()
        ]

    def work_until(hour):
        return [(type, report.number, report.at.hour) for type, report in crew.work_until(hours[hour])]

    publish(a=1, b=3)
    assert work_until(4) == [("heat.started", "a", 1), ("heat.cast", "a", 3), ("heat.started", "b", 3)]
    assert (work_until(4), work_until(9)) == ([], [("heat.cast", "b", 5)])
    publish(c=6)
    assert work_until(10) == [("heat.started", "c", 9)]


async def test_the_crew_fetches_a_reservation_once_although_an_older_plan_still_lists_it():
    plant, crew = DryPlant(yard=True), Crew(datetime.now(UTC))
    await plant.plan(prescription(), order("A", 10), counted("Y", 12, analysis={"C": 0.45}))
    run = [Published.model_validate(each) for each in plant.output()]
    crew.hear(run)
    assert [(type, draw.lot, draw.quantity_t) for type, draw in crew.fetch(crew.draws)] == [("stock.drawn", "Y", 10)]
    crew.hear(run)
    assert crew.draws == []
