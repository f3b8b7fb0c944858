"""The step that matches an export's columns to fields: its answers, its questions and what is remembered."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from pydantic import BaseModel

from heatplan.daemon.plant.inverse import Step, step
from heatplan.daemon.plant.records import MatchingRecord
from heatplan.daemon.plant.state import State
from heatplan.daemon.queries.view import UnknownError
from heatplan.daemon.web.changes.draft import Draft
from heatplan.schemas.files import Book, Choice, FileErrors, Question, merged
from heatplan.schemas.files.options import Answers
from heatplan.schemas.inputs import ColumnsMatched


class Pick(BaseModel):
    """One answer, as the page sends it."""

    header: str
    answers: Answers


class Asked(NamedTuple):
    question: Question
    chosen: Choice | None
    is_a_guess: bool


def remembered(state: State) -> dict[str, Answers]:
    return {header: record.data.answers for header, record in state.matchings.items() if record.open}


def with_picks(answers: Mapping[str, Answers], picks: Sequence[Pick]) -> dict[str, Answers]:
    found = dict(answers)
    for pick in picks:
        found[pick.header] = merged(found.get(pick.header, {}), pick.answers)
    return found


def asked(errors: FileErrors, earlier: Mapping[str, Answers]) -> Iterator[Asked]:
    """What a planner has answered before goes before what heatplan would guess."""
    for question in errors.questions:
        own = earlier.get(question.header, {})
        chosen = next((choice for choice in question.choices if own and merged(own, choice.answers) == own), None)
        yield Asked(question, chosen or question.suggested, is_a_guess=not chosen and bool(question.suggested))


def matchings_of(state: State, book: Book) -> list[MatchingRecord]:
    records = (state.matchings.get(header) for headers in book.headers.values() for header in headers)
    return [record for record in records if record and record.open]


def remembering(state: State, book: Book, names: Mapping[str, str], answers: Mapping[str, Answers]) -> Iterator[Draft]:
    """A change for each header whose answers are new. `names` has each file's name by its kind."""
    known = remembered(state)
    for kind, headers in book.headers.items():
        for header in headers:
            if (own := answers.get(header, {})) != known.get(header, {}):
                data = ColumnsMatched(header=header, kind=kind, file=names[kind], answers=own)
                yield _draft(state, f"match the columns of {names[kind]}", data)


def forget(state: State, header: str) -> Draft:
    if header not in remembered(state):
        raise UnknownError("no answers are remembered for that header")
    data = state.matchings[header].data
    return _draft(state, f"forget the columns of {data.file}", data.model_copy(update={"answers": {}}))


def in_words(answers: Answers) -> Iterator[tuple[str, str]]:
    """Each answer as what it is about, and what was said of that."""
    for name, given in answers.items():
        kind, _, option = name.partition("_")
        if option == "column":
            yield from ((title, field.replace("_", " ")) for title, field in given.items())
        elif option in ("open", "closed"):
            verdict = "count" if option == "open" else "are left out"
            yield from ((title, f"rows with {_quoted(values)} {verdict}") for title, values in given.items() if values)
        elif option == "ignore":
            yield from [("Ignored", ", ".join(given))] if given else []
        else:
            about = option if kind in ("orders", "prescriptions", "stock") else name
            yield about.replace("_", " ").capitalize(), ("no", "yes")[given] if isinstance(given, bool) else str(given)


def _quoted(values: Sequence[str]) -> str:
    return " or ".join(f'"{value}"' for value in values)


def _draft(state: State, words: str, data: ColumnsMatched) -> Draft:
    was = known.data if (known := state.matchings.get(data.header)) else data.model_copy(update={"answers": {}})
    return Draft(words, [_as_step(data)], [_as_step(was)])


def _as_step(data: ColumnsMatched) -> Step:
    return step("columns.matched", **data.model_dump())
