"""The base of every group of scenario keys.

A key is declared once, as a field with a description. That declaration validates scenario files
and Python arguments, and gives the key's row in docs/reference/scenario.md.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from math import inf
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    field_validator,
)
from pydantic.fields import FieldInfo


def _as_number(value: Any) -> Any:
    """Read text such as `1e4` or `inf` as the number meant, and refuse true and false."""
    if isinstance(value, bool):
        raise ValueError("must be a number")
    if isinstance(value, str):
        for kind in (int, float):
            try:
                return kind(value)
            except ValueError:
                continue
    return value


Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_as_number)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False), BeforeValidator(_as_number)]
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False), BeforeValidator(_as_number)]
Fraction = Annotated[float, Field(ge=0, le=1), BeforeValidator(_as_number)]
Concentration = Annotated[float, Field(ge=0), BeforeValidator(_as_number)]  # may be infinite
Whole = Annotated[int, Field(ge=0), BeforeValidator(_as_number)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_as_number)]
Point = Annotated[list[Number], Field(min_length=3, max_length=3)]


@dataclass(frozen=True)
class AtLeast:
    """A count's lower limit, which the loader applies: a stored scenario may be under it."""

    ge: int


def _or_endless(value: Any, as_count: ValidatorFunctionWrapHandler) -> Any:
    return inf if value == ".inf" or _as_number(value) == inf else as_count(value)


if TYPE_CHECKING:
    CountOrEndless = float
else:
    CountOrEndless = Annotated[Count, WrapValidator(_or_endless), PlainSerializer(lambda n: n)]


class Settings(BaseModel):
    """An immutable group of keys that refuses unknown ones.

    It is a pydantic model: declare each key as a typed field, with `Field(description=...)` for
    the text that `cogradar list` shows.
    """

    model_config = ConfigDict(extra="forbid", frozen=True)

    @field_validator("*", mode="before")
    @classmethod
    def _in_any_case(cls, value: Any, info: ValidationInfo) -> Any:
        """A word from a fixed list may be written in any letter case."""
        if not isinstance(value, str | list):
            return value
        listed = choices(cls.model_fields[info.field_name or ""].annotation)
        spelt = {word.lower(): word for word in listed if isinstance(word, str)}
        if isinstance(value, str):
            return value if value in listed else spelt.get(value.lower(), value)
        return [cls._in_any_case(item, info) for item in value] if spelt else value


def choices(annotation: Any) -> tuple[Any, ...]:
    """The fixed list of values that a key's type allows, if it has one."""
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return next(filter(None, map(choices, get_args(annotation))), ())


def _group_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and not get_args(annotation):
        return annotation if issubclass(annotation, BaseModel) else None
    return next(filter(None, map(_group_in, get_args(annotation))), None)


def declared_keys(group: type[BaseModel], path: str = "") -> Iterator[tuple[str, FieldInfo]]:
    """Every dotted key with its declaration. The keys of list items leave out the index."""
    for name, field in group.model_fields.items():
        yield path + name, field
        if inner := _group_in(field.annotation):
            yield from declared_keys(inner, f"{path}{name}.")


def least_of(field: FieldInfo) -> float | None:
    """The highest of a key's lower limits: that of its type, of its field, and its `AtLeast`."""
    limits = [getattr(rule, "ge", None) for rule in field.metadata]
    return max((limit for limit in limits if limit is not None), default=None)


def keys_under_limit(group: Any, path: str) -> Iterator[tuple[str, Any, float]]:
    """The dotted key, the value and the lower limit of each value that is under its own."""
    if isinstance(group, list) and group and isinstance(group[0], BaseModel):
        for index, item in enumerate(group):
            yield from keys_under_limit(item, f"{path}{index}.")
    elif isinstance(group, BaseModel):
        for name, field in type(group).model_fields.items():
            value = getattr(group, name)
            if not isinstance(value, int | float):
                yield from keys_under_limit(value, f"{path}{name}.")
            elif (least := least_of(field)) is not None and value < least:
                yield path + name, value, least


def _nearest(parts: list[str], group: type[BaseModel]) -> str:
    """The key with the most similar name. A sibling wins unless another is clearly closer."""
    keys = [key for key, _ in declared_keys(group)]
    parent, name = ".".join(parts[:-1]), parts[-1].lower()
    siblings = {key.rpartition(".")[2]: key for key in keys if key.rpartition(".")[0] == parent}
    anywhere = {key.rpartition(".")[2]: key for key in reversed(keys)}
    close = (siblings, 0.8), (anywhere, 1.0), (siblings, 0.6), (anywhere, 0.8)
    for candidates, cutoff in (*close, (siblings or anywhere, 0.0)):
        if found := get_close_matches(name.rpartition(".")[2], candidates, 1, cutoff):
            break
    return candidates[found[0]]


def explain(error: ValidationError, group: type[BaseModel], path: str = "") -> str:
    """One line on the first problem. A misspelt key comes first, as it often causes the rest."""
    problem = min(error.errors(), key=lambda entry: entry["type"] != "extra_forbidden")
    key = (path + ".".join(map(str, problem["loc"]))).rstrip(".")
    if problem["type"] == "extra_forbidden":
        parts = [part for part in problem["loc"] if isinstance(part, str)]
        if not group.model_fields:
            return f"{key}: unknown key; there are none to set"
        return f"{key}: unknown key; the nearest valid key is {path}{_nearest(parts, group)}"
    if problem["type"] == "missing":
        return f"{key}: is missing"
    if problem["type"] == "model_type":
        return f"{key}: must be a group of keys"
    cause = problem["msg"].removeprefix("Value error, ").replace("Input should", "must")
    given = problem["input"]
    shown = "" if isinstance(given, dict | list) else f", not {str(given)[:40]}"
    return f"{key}: {cause}{shown}"
