"""What is wrong with a field of a request, in heatplan's words and not in those of its validation library."""

from collections.abc import Mapping
from typing import Any

_BY_TYPE = {
    "missing": "is required",
    "extra_forbidden": "is not a known field",
    "string_too_short": "is blank",
    "string_too_long": "must have at most {max_length} characters",
    "too_short": "must have at least {min_length} entries",
    "too_long": "must have at most {max_length} entries",
    "greater_than": "must be above {gt}",
    "greater_than_equal": "must be at least {ge}",
    "less_than": "must be below {lt}",
    "less_than_equal": "must be at most {le}",
    "union_tag_invalid": "kind: must be one of {expected_tags}",
    "union_tag_not_found": "kind: is required",
    "value_error": "{error}",
}
_BY_KIND = {
    "string": "text",
    "int": "a whole number",
    "float": "a number",
    "decimal": "a number",
    "bool": "true or false",
    "date": "a day of the calendar, such as 2009-10-19",
    "list": "a list",
    "tuple": "a list",
    "dict": "an object",
    "model": "an object",
}


def cause_of(detail: Mapping[str, Any]) -> str:
    """Of one of pydantic's errors. A form sends null for a field that was left empty."""
    if detail.get("input", "") is None:
        return _BY_TYPE["missing"]
    if words := _BY_TYPE.get(detail["type"]):
        return words.format_map(detail.get("ctx", {}))
    kind = _BY_KIND.get(detail["type"].partition("_")[0])
    return f"must be {kind}" if kind else str(detail["msg"]).replace("Input should", "must")
