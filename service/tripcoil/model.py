"""What every settings model shares: strict keys, lenient spelling, and problems with a place."""

import difflib
import functools
import re
from collections.abc import Iterable, Iterator, Mapping
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError, model_validator
from pydantic.fields import FieldInfo

Place = tuple[str | int, ...]
"""The keys that lead to a value."""


class SettingError(ValueError):
    """A setting that is well formed, yet wrong beside the others."""

    def __init__(self, message: str, *place: str | int) -> None:
        super().__init__(message)
        self.message = message
        self.place: Place = place

    def under(self, *place: str | int) -> "SettingError":
        return SettingError(self.message, *place, *self.place)


class UnknownKeyError(SettingError):
    """The rest can still be checked without this key."""


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """Say that a name is unknown, with the one that was probably meant or else all there are."""
    by_fold = {each.casefold(): each for each in known}
    if close := difflib.get_close_matches(name.casefold(), by_fold, n=1):
        return f"unknown {what} {name!r}; did you mean {by_fold[close[0]]!r}?"
    return f"unknown {what} {name!r}; there is {', '.join(by_fold.values()) or 'none'}"


def _check_name(name: str) -> str:
    if not re.fullmatch(r"[\w-]{1,64}", name):
        raise ValueError(f"{name!r} is no name: use 1 to 64 letters, digits, - and _")
    return name


Name = Annotated[str, AfterValidator(_check_name)]
"""Safe as it stands in a topic, a path and an expression."""


class Model(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _respell(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {
            key: _as_meant(value, *_accepted(cls, key)) if key in cls.model_fields else value
            for key, value in given.items()
        }


def _as_meant(value: Any, choices: dict[str, Any], types: set[object]) -> Any:
    """Take a choice in any letter case, and never read true as the number 1."""
    if isinstance(value, str):
        return choices.get(value.strip().casefold(), value)
    if isinstance(value, bool) and bool not in types:
        return str(value).lower()
    return value


@functools.cache
def _accepted(model: type[Model], field: str) -> tuple[dict[str, Any], set[object]]:
    """A field's literal choices by their folded spelling, and its plain types."""
    choices: dict[str, Any] = {}
    types: set[object] = set()
    for kind in _alternatives(model.model_fields[field].annotation):
        if get_origin(kind) is Literal:
            choices |= {str(each).casefold(): each for each in get_args(kind)}
        types.add(kind)
    return choices, types


def _alternatives(kind: Any) -> list[Any]:
    """The types that an annotation admits, without their unions and constraints."""
    if get_origin(kind) is Annotated:
        return _alternatives(get_args(kind)[0])
    if get_origin(kind) in (Union, UnionType):
        return [each for member in get_args(kind) for each in _alternatives(member)]
    return [kind]


def explain(error: ValidationError, model: type[BaseModel]) -> Iterator[SettingError]:
    """Pydantic's findings in an engineer's words, at the keys as they stand in the file."""
    for found in error.errors():
        place, owner = _follow(model, found["loc"])
        cause = found.get("ctx", {}).get("error")
        if isinstance(cause, SettingError):
            yield cause.under(*place)
        elif found["type"] == "extra_forbidden":
            yield UnknownKeyError(unknown("key", str(place[-1]), _keys(owner)), *place)
        else:
            yield _reword(found, place)


def _reword(found: Mapping[str, Any], place: Place) -> SettingError:
    context, given = found.get("ctx", {}), found["input"]
    tag = context.get("discriminator", "").strip("'")
    match found["type"]:
        case "missing":
            return SettingError("is required", *place)
        case "value_error":
            return SettingError(str(context["error"]), *place)
        case "union_tag_not_found":
            return SettingError("is required", *place, tag)
        case "union_tag_invalid":
            known = re.findall(r"'(.*?)'", context["expected_tags"])
            return SettingError(unknown(tag, str(context["tag"]), known), *place, tag)
        case "literal_error" if isinstance(given, str) and "'" in context["expected"]:
            known = re.findall(r"'(.*?)'", context["expected"])
            return SettingError(unknown("choice", given, known), *place)
        case "model_type" | "model_attributes_type" | "dict_type":
            message = "should be a mapping of keys to values"
        case _:
            message = found["msg"].removeprefix("Input ").split(", unable to")[0]
            message = message.replace("Tuple ", "").replace(" after validation", "")
    if given is None:
        message += ", and is empty"
    elif not isinstance(given, dict | list):
        message += f", not {given!r:.60}"
    return SettingError(message, *place)


def _follow(model: type[BaseModel], location: Place) -> tuple[Place, type[BaseModel]]:
    """A location without pydantic's own steps, and the model that holds its last key."""
    place: list[str | int] = []
    kinds: list[Any] = [model]
    for step in location:
        models = [each for each in kinds if isinstance(each, type) and issubclass(each, BaseModel)]
        containers = [each for each in kinds if get_origin(each) in (dict, list, tuple)]
        if len(models) > 1:
            kinds = [each for each in models if step in _tags(each)]
        elif models:
            model = models[0]
            fields = _keys(model)
            kinds = _alternatives(fields[str(step)].annotation) if step in fields else []
            place.append(step)
        elif step != "[key]" and (len(kinds) < 2 or isinstance(step, int) or type(None) in kinds):
            kinds = _alternatives(get_args(containers[0])[-1]) if containers else []
            place.append(step)
    return tuple(place), model


def _keys(model: type[BaseModel]) -> dict[str, FieldInfo]:
    return {field.alias or key: field for key, field in model.model_fields.items()}


def _tags(model: type[BaseModel]) -> list[object]:
    required = (field for field in model.model_fields.values() if field.is_required())
    return [tag for field in required for tag in get_args(field.annotation)]
