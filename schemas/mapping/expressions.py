"""JMESPath, made strict and bounded.

The language has no loop, no recursion and no I/O. What it would pass over in silence is an error here: a field that
is not there, text compared with a number, an index into what is no list.
"""

import difflib
import inspect
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from typing import Any

import jmespath
from jmespath.exceptions import JMESPathError, JMESPathTypeError
from jmespath.functions import Functions
from jmespath.visitor import TreeInterpreter

from heatplan.schemas.fields import MAX_REVISION
from heatplan.schemas.mapping.functions import FUNCTIONS, equal, ranks, shown, text
from heatplan.schemas.mapping.sap import FLAGS, is_unset_limit
from heatplan.schemas.reading.connect import Opaque, variable_scale
from heatplan.schemas.reading.document import Repeated

MAX_STEPS = 200_000
"""For all expressions on one record. An order takes about twenty."""
MAX_LENGTH = 2000
UNAVAILABLE = Opaque("was left out of the change event, as it is large and unchanged; use REPLICA IDENTITY FULL")

Node = Any
"""Of the library's syntax tree: a dict with `type`, `children` and often `value`."""
Lookups = Mapping[str, Mapping[str, object]]

_CHARACTERS_PER_STEP = 100
_OF_THE_LIBRARY = ("starts_with", "ends_with", "length", "not_null", "to_array", "map", "merge", "keys", "values")
_OF_THE_EVALUATOR = {
    "if": (3,), "optional": (1,), "lookup": (2, 3), "record": (0,), "key": (0,), "envelope": (0,), "header": (1,),
}  # fmt: skip
_OVER_A_LIST = ("projection", "filter_projection", "flatten", "index_expression")
_CONDITION_AT = {"not_expression": 0, "and_expression": 0, "filter_projection": 2}
"""The operand that the library would take for true if it is 0 or 'N'."""
_SCALARS = frozenset({str, int, bool, Decimal})
_PLAIN = _SCALARS | {type(None), list}


class UnavailableError(ValueError):
    """An expression has read a column that the database's log left out."""


class Expression:
    """Raises a ValueError for one that can be seen to be wrong without a record."""

    def __init__(self, source: str) -> None:
        if len(source) > MAX_LENGTH:
            raise ValueError(f"is longer than {MAX_LENGTH:,} characters")
        try:
            self.tree = _checked(dict(jmespath.compile(source).parsed))
        except JMESPathError as error:
            place = getattr(error, "lex_position", getattr(error, "lexer_position", 0))
            advice = "write text as 'A', a number as `1`, and a name with other signs than letters in double quotes"
            raise ValueError(f"is no JMESPath expression at character {place + 1} of {source}; {advice}") from None
        except RecursionError:
            raise ValueError("is nested too deeply") from None
        self.names = frozenset(node["value"] for node in _nodes(self.tree) if node["type"] == "field")
        """The fields that it reads, at any depth."""
        is_plain = self.tree["type"] == "field" and self.tree["value"] not in FLAGS
        self.column: str | None = self.tree["value"] if is_plain else None

    def last_name(self) -> str | None:
        """Of the field whose value it passes on as it stands, at any depth."""
        node = self.tree
        while node["type"] == "subexpression":
            node = node["children"][-1]
        return node["value"] if node["type"] == "field" else None

    def named_in(self, function: str) -> set[str]:
        """The first arguments of its calls to `lookup` or `header`."""
        calls = (node for node in _nodes(self.tree) if node["type"] == "function_expression")
        return {call["children"][0]["value"] for call in calls if call["value"] == function}


def _nodes(node: Node) -> Iterator[Node]:
    yield node
    for child in node["children"]:
        if isinstance(child, dict):
            yield from _nodes(child)


def _checked(node: Node) -> Node:
    """A copy, as the library keeps the trees that it has parsed."""
    children = [_checked(child) if isinstance(child, dict) else child for child in node["children"]]
    node = node | {"children": children}
    if node["type"] == "literal":
        node["value"] = _exact(node["value"])
    elif node["type"] == "function_expression":
        _check_call(node["value"], children)
    elif node["type"] in _OVER_A_LIST:
        children[0] = {"type": "list", "children": [children[0]]}
    if (place := _CONDITION_AT.get(node["type"])) is not None:
        children[place] = {"type": "condition", "children": [children[place]]}
    return node


def _exact(value: object) -> object:
    """A float as the figure that its sender wrote, which is its shortest spelling."""
    return Decimal(repr(value)) if type(value) is float and abs(value) <= MAX_REVISION else value


def _check_call(name: str, arguments: list[Node]) -> None:
    known = [*FUNCTIONS, *_OF_THE_EVALUATOR, *_OF_THE_LIBRARY]
    if name not in known:
        raise ValueError(
            f"there is no function {name}; did you mean {difflib.get_close_matches(name, known, 1, 0)[0]}?"
        )
    if not _takes(name, len(arguments)):
        raise ValueError(f"{name} does not take {len(arguments)} arguments")
    if name in ("lookup", "header") and (arguments[0]["type"], type(arguments[0].get("value"))) != ("literal", str):
        raise ValueError(f"the first argument of {name} must be a name in single quotes")


def _takes(name: str, count: int) -> bool:
    if name in _OF_THE_EVALUATOR:
        return count in _OF_THE_EVALUATOR[name]
    if name in _OF_THE_LIBRARY:
        signature = Functions.FUNCTION_TABLE[name]["signature"]
        return count == len(signature) or (count > len(signature) and bool(signature[-1].get("variadic")))
    try:
        inspect.signature(FUNCTIONS[name]).bind(*range(count))
    except TypeError:
        return False
    return True


class Evaluator(TreeInterpreter):
    """Evaluates expressions on one record after another."""

    def __init__(self, lookups: Lookups) -> None:
        super().__init__()
        self._lookups = lookups
        self._library = Functions()
        self._visitors: dict[str, Callable[[Node, Any], Any]] = {
            name.removeprefix("visit_"): getattr(self, name) for name in dir(self) if name.startswith("visit_")
        }
        self.begin(None, None, None, {})

    def begin(self, record: object, key: object, envelope: object, headers: Mapping[str, str]) -> None:
        self._around = {"record": record, "key": key, "envelope": envelope}
        self._headers = headers
        self._steps = 0
        self._is_lenient = False
        self.opened: dict[int, dict[str, Any]] | None = None
        """While it is set, it gains each object of which a field is read, by its identity."""

    def evaluate(self, expression: Expression, on: object) -> Any:
        # Most expressions only name a column, and a backlog has millions of them.
        if expression.column and type(on) is dict and type(found := on.get(expression.column)) in _SCALARS:
            self._steps += 1 + (len(found) // _CHARACTERS_PER_STEP if type(found) is str else 0)
            if self._steps <= MAX_STEPS:
                return found
        try:
            return self.paid(self.visit(expression.tree, on))
        except RecursionError:
            raise ValueError("is nested too deeply") from None

    def visit(self, node: Node, value: Any) -> Any:
        self._steps += 1
        if self._steps > MAX_STEPS:
            raise ValueError(f"takes more than {MAX_STEPS:,} steps on this record")
        return self._visitors[node["type"]](node, value)

    def visit_field(self, node: Node, value: Any) -> Any:
        name = node["value"]
        if not isinstance(value, dict):
            if value is None:
                return None
            raise ValueError(f"{shown(value)} has no field {name}")
        if self.opened is not None and value is not self._around["envelope"] and value is not self._around["key"]:
            self.opened[id(value)] = value
        if name not in value:
            if self._is_lenient:
                return None
            raise ValueError(_missing(name, value))
        found = None if name in FLAGS and is_unset_limit(name, value) else value[name]
        if type(found) in _PLAIN:
            return found
        if isinstance(found := variable_scale(found), Opaque):
            raise (UnavailableError if found is UNAVAILABLE else ValueError)(f"{name} {found.cause}")
        if isinstance(found, Repeated):
            raise ValueError(f"{name} is given twice")
        return _exact(found)

    def visit_list(self, node: Node, value: Any) -> Any:
        found = self.visit(node["children"][0], value)
        if found is not None and not isinstance(found, list):
            raise ValueError(f"{shown(found)} is no list")
        return found

    def visit_comparator(self, node: Node, value: Any) -> Any:
        left, right = [_exact(self.paid(self.visit(child, value))) for child in node["children"]]
        is_equal = equal(left, right)
        if node["value"] in ("eq", "ne"):
            return is_equal == (node["value"] == "eq")
        return None if left is None or right is None else self.COMPARATOR_FUNC[node["value"]](*ranks([left, right]))

    def visit_condition(self, node: Node, value: Any) -> bool:
        # What a filter only looks at gives nothing to the event.
        opened, self.opened = self.opened, None
        try:
            return is_true(self.visit(node["children"][0], value))
        finally:
            self.opened = opened

    # A few of these in a row could build what no memory holds, so each is paid for by its size.
    def visit_multi_select_list(self, node: Node, value: Any) -> Any:
        return self.paid(super().visit_multi_select_list(node, value))

    def visit_multi_select_dict(self, node: Node, value: Any) -> Any:
        return self.paid(super().visit_multi_select_dict(node, value))

    def visit_function_expression(self, node: Node, value: Any) -> Any:
        name, children = node["value"], node["children"]
        if name in self._around:
            return self._around[name]
        if name == "if":
            return self.visit(children[1 if is_true(self.visit(children[0], value)) else 2], value)
        if name == "optional":
            was_lenient, self._is_lenient = self._is_lenient, True
            try:
                return self.visit(children[0], value)
            finally:
                self._is_lenient = was_lenient
        arguments = [self.paid(self.visit(child, value)) for child in children]
        try:
            if name in FUNCTIONS:
                return FUNCTIONS[name](*arguments)
            if name == "lookup":
                return self._look_up(*arguments)
            if name == "header":
                return self._headers.get(arguments[0].lower())
            return self._library.call_function(name, arguments)
        except JMESPathTypeError as error:
            raise ValueError(f"{name}: cannot take {shown(error.current_value)}") from None
        except (ArithmeticError, TypeError):
            raise ValueError(f"{name}: cannot take {', '.join(map(shown, arguments))}") from None
        except UnavailableError:
            raise
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None

    def _look_up(self, table: str, key: object, *default: object) -> object:
        if key is None:
            return default[0] if default else None
        if (code := text(key).strip()) in self._lookups[table]:
            return _exact(self._lookups[table][code])
        if not default:
            raise ValueError(f"lookups.{table} has no entry {shown(code)}")
        return default[0]

    def paid(self, value: Any) -> Any:
        """Counts the work that so large a value will make."""
        if type(value) is str:
            self._steps += len(value) // _CHARACTERS_PER_STEP
        elif type(value) in (dict, list):
            self._steps += len(value)
            for each in value.values() if isinstance(value, dict) else value:
                self.paid(each)
        if self._steps > MAX_STEPS:
            raise ValueError(f"takes more than {MAX_STEPS:,} steps on this record")
        return value


def is_true(value: object) -> bool:
    """JMESPath would take 0 and 'false' for true."""
    if value is not None and not isinstance(value, bool):
        raise ValueError(f"{shown(value)} is neither true nor false; compare it with ==")
    return bool(value)


def _missing(name: str, members: Mapping[str, object]) -> str:
    by_lower = {each.lower(): each for each in members}
    if near := difflib.get_close_matches(name.lower(), list(by_lower)[:200], n=1):
        return f"there is no field {name}; did you mean {by_lower[near[0]]}?"
    there = ", ".join(each[:40] for each in list(members)[:30]) or "none"
    return f"there is no field {name} (there are: {there}); if it may be absent, write optional({name})"
