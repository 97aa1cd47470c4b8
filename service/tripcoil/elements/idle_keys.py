"""Refuses a key that is set where it would do nothing."""

from collections.abc import Iterable

from tripcoil.model import Model, SettingError


def refuse_idle_keys(settings: Model, keys: Iterable[str], *, effective: bool, remedy: str) -> None:
    for key in () if effective else keys:
        if getattr(settings, key) != type(settings).model_fields[key].default:
            raise SettingError(f"{key} has no effect without {remedy}", key)
