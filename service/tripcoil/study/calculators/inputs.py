"""A calculator's inputs carry their meaning and their range, for Python and the command alike."""

import functools
from collections.abc import Callable
from typing import NamedTuple, ParamSpec, TypeVar

from tripcoil_protocols.errors import InputError

Keywords = ParamSpec("Keywords")
Result = TypeVar("Result")


class Is(NamedTuple):
    """Annotates an input."""

    meaning: str
    least: float = 1e-9
    most: float = 1e9


def calculator(function: Callable[Keywords, Result]) -> Callable[Keywords, Result]:
    """Refuses each number that is outside its range."""

    @functools.wraps(function)
    def checked(*args: Keywords.args, **given: Keywords.kwargs) -> Result:
        problems = []
        for key, value in given.items():
            (about,) = getattr(function.__annotations__.get(key), "__metadata__", [None])
            if about and isinstance(value, int | float) and not about.least <= value <= about.most:
                problems.append(
                    f"{key} must be from {about.least:g} to {about.most:g}, not {value}"
                )
        if problems:
            raise InputError("\n".join(problems))
        return function(*args, **given)

    return checked


def one_of(**given: object) -> None:
    if sum(value is not None for value in given.values()) != 1:
        raise InputError(f"give exactly one of {', '.join(given)}")


def ratio_of(text: str) -> tuple[float, float]:
    """Primary and secondary."""
    from tripcoil.measurement.wiring import split_ratio

    try:
        return split_ratio(text)
    except ValueError as error:
        raise InputError(str(error)) from None


def turns_of(text: str) -> float:
    primary, secondary = ratio_of(text)
    return primary / secondary
