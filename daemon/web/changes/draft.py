"""A change as the events that make it and those that take it back."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

from pydantic import ValidationError

from heatplan.daemon.plant.inverse import Step
from heatplan.daemon.queries.view import UnanswerableError
from heatplan.daemon.store.change_headers import PART, Account, Part
from heatplan.daemon.store.log import ACCOUNT
from heatplan.scheduling.words import listed
from heatplan.schemas.fields import describe
from heatplan.schemas.inputs import INPUTS, Input

MOST_TOLD = 6


class RefusedError(UnanswerableError):
    """The change breaks a rule, or changes nothing. The message says which."""


@dataclass(frozen=True, slots=True)
class Draft:
    words: str
    """As an order is given: "move heat 0000012 …"."""
    steps: list[Step]
    undo: list[Step] = field(default_factory=list)
    """Without those for orders and lots, which follow from the steps."""
    doubts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    undoes: int | None = None

    def events(self) -> list[tuple[str, Input]]:
        try:
            return [(type, INPUTS[type][1].model_validate(data)) for type, data in self.steps]
        except ValidationError as error:
            raise RefusedError(describe(error)) from None

    def headers(self, change: str, seen: str | None = None, request: str = "") -> list[dict[str, str]]:
        """For each of its events. `change` is an id of its own."""
        part = {PART: Part(change=change, events=len(self.steps), seen=seen).model_dump_json()}
        account = Account(words=self.words, undo=self.undo, undoes=self.undoes, request=request)
        return [*[part] * (len(self.steps) - 1), part | {ACCOUNT: account.model_dump_json()}]

    @classmethod
    def of_all(cls, drafts: Sequence[Self]) -> Self:
        return cls(
            listed([draft.words for draft in drafts], MOST_TOLD),
            [each for draft in drafts for each in draft.steps],
            [each for draft in reversed(drafts) for each in draft.undo],
            [doubt for draft in drafts for doubt in draft.doubts],
            list(dict.fromkeys(note for draft in drafts for note in draft.notes)),
        )
