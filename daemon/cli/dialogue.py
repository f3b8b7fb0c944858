"""Asks at a terminal what the files leave open, and offers to save the answers. It writes to standard error."""

import re
import sys
import tomllib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from heatplan.daemon.cli.output import columns, write_output
from heatplan.daemon.errors import BadInputError, CommandError
from heatplan.schemas.files import Answers, Book, Choice, FileErrors, Question, merged
from heatplan.schemas.files.options import KINDS

T = TypeVar("T")

_NEEDED = {"quantity_t": "quantity", "delivery_date": "delivery date", "placed_date": "day on which it was placed"}
_NEW_SETTINGS = Path("heatplan.toml")


def can_ask() -> bool:
    return bool(sys.stdin and sys.stdin.isatty() and sys.stderr.isatty())


def ask(errors: FileErrors) -> dict[str, Any]:
    """One round. A file's columns go first, since its other questions may then lapse."""
    answers: dict[str, Any] = {}
    for kind in KINDS:
        questions = [question for question in errors.questions if question.kind == kind]
        if of_columns := {question.letter: question for question in questions if question.letter}:
            chosen = _ask_columns(kind, of_columns, errors.missing.get(kind, []))
        else:
            chosen = [_choose(question.text, question.choices) for question in questions]
        for choice in chosen:
            answers = merged(answers, choice.answers)
    return answers


def offer_to_save(answers: Answers, config: Path | None, book: Book | None) -> None:
    """`book` is what the files give with these answers. Without one, they still have errors."""
    for kind in KINDS:
        if book and any(name.startswith(kind) for name in answers) and (rows := book.first_rows(kind, 3)):
            _say(
                "",
                f"The {kind} file is now read like this:",
                *columns([[*rows[0]], *([*r.values()] for r in rows)], ()),
            )
    path, yes_or_no = config or _NEW_SETTINGS, {"": True, "y": True, "yes": True, "n": False, "no": False}
    _say("", *(book.summary if book else ["The files have errors that no answer mends. They follow below."]))
    if _answer(f"Save these answers in {path}, for the next export? [Y/n]", lambda t: yes_or_no.get(t.lower())):
        try:
            _save(answers, path)
        except (OSError, ValueError, CommandError) as error:
            _say(f"They could not be saved ({error}). These flags say the same:", Choice("", answers).flags)
        else:
            _say("Saved." if config else f"Saved. Give --config {path} from now on.")


def _ask_columns(kind: str, questions: dict[str, Question], missing: Sequence[str]) -> list[Choice]:
    rows = [(letter, each.title, " | ".join(each.samples)) for letter, each in questions.items()]
    _say("", f"These columns of the {kind} file are not understood:", *columns(rows, ()), "")
    left, chosen = dict(questions), list[Choice]()

    def letters(text: str) -> list[str] | None:
        by_title = {each.title.casefold(): letter for letter, each in left.items()}
        typed = [by_title[text.casefold()]] if text.casefold() in by_title else re.split(r"[\s,]+", text.upper())
        return [text.upper()] if text.upper() in left else [*dict.fromkeys(typed)] if {*typed} <= left.keys() else None

    for field in missing:
        if not any(choice.field == field for each in left.values() for choice in each.choices):
            continue
        guess = next((letter for letter, q in left.items() if q.suggested and q.suggested.field == field), "")
        prompt = f"Which column holds the {_NEEDED.get(field, field)}? " + (
            f"[{guess}]" if guess else "Type its letter:"
        )
        question = left.pop(_answer(prompt, lambda text: letters(text or guess))[0])  # noqa: B023
        fitting = [choice for choice in question.choices if choice.field == field] or question.choices
        chosen.append(fitting[0] if len(fitting) == 1 else _choose(_about(question), fitting, question.suggested))
    if left:
        guess = " ".join(
            letter
            for letter, each in left.items()
            if each.suggested and each.suggested.field not in ("ignore", *missing)
        )
        _say(f"Which of the {'other ' * bool(chosen)}columns bear on the plan, such as a unit, a status or a limit?")
        prompt = f'Type their letters, or "none". The rest are ignored.{f" [{guess}]" * bool(guess)}'
        for letter in _answer(prompt, lambda text: [] if text.lower() == "none" else letters(text or guess)):
            question = left.pop(letter)
            chosen.append(_choose(_about(question), question.choices, question.suggested))
    return [*chosen, *(question.choices[0] for question in left.values())]


def _about(question: Question) -> str:
    return f"What does column {question.letter} ({question.title}) hold? {' | '.join(question.samples)}"


def _choose(text: str, choices: Sequence[Choice], guess: Choice | None = None) -> Choice:
    """An element is typed, as a list of them all would fill the screen."""
    listed = [choice for choice in choices if not choice.field[:1].isupper() or choice is guess]
    by_text = {choice.field.lower(): choice for choice in choices if choice not in listed}
    _say("", text, *columns([(str(number), choice.label) for number, choice in enumerate(listed, 1)], (0,)))
    prompt = "Type a number" + ", or an element such as Mn" * bool(by_text) + ":"
    by_text |= {str(number): choice for number, choice in enumerate(listed, 1)}
    if guess in listed:
        prompt, by_text[""] = f"{prompt} [{listed.index(guess) + 1}]", guess
    return _answer(prompt, lambda typed: by_text.get(typed.lower()))


def _answer(prompt: str, read: Callable[[str], T | None]) -> T:
    while True:
        print(prompt, end=" ", file=sys.stderr, flush=True)
        if not (line := sys.stdin.readline()):
            _say("")
            raise BadInputError("the questions were not answered, so nothing was done")
        if (found := read(line.strip())) is not None:
            return found
        _say("That is not one of the answers. Ctrl-C stops.")


def _say(*lines: str) -> None:
    print(*lines, sep="\n", file=sys.stderr, flush=True)


def _save(answers: Answers, path: Path) -> None:
    """The file keeps its comments and its other settings."""
    import tomlkit

    text = path.read_text("utf-8-sig") if path.exists() else ""
    document: Any = tomlkit.parse(text)
    before = tomllib.loads(text).get("files", {})
    section = document.setdefault("files", tomlkit.table())
    for name, value in merged(before, answers).items():
        if isinstance(value, dict) and name in before:
            section[name].update({title: said for title, said in value.items() if said != before[name].get(title)})
        elif value != before.get(name):
            section[name] = value
    tomllib.loads(saved := tomlkit.dumps(document))
    write_output(path, saved.encode())
