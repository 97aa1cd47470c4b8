"""The settings of a bay's GOOSE: the control block that it publishes, and inputs from others."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from tripcoil.model import Model, Name, SettingError

HOST = "{host}"


def _check_interface(name: str) -> str:
    if not re.fullmatch(r"[\w.@-]{1,15}", name, re.ASCII):
        raise ValueError(f"{name!r} is no network interface: give a name such as eth1")
    return name


def check_identifier(text: str) -> str:
    if not re.fullmatch(r"[ -~]{1,129}", text):
        raise ValueError(f"{text!r:.60} is no identifier: use 1 to 129 printable ASCII characters")
    return text


def _check_multicast(address: str) -> str:
    if not re.fullmatch(r"[\da-f][13579bdf]([:-][\da-f]{2}){5}", address, re.ASCII | re.I):
        raise ValueError(f"{address!r} is no multicast address, such as 01-0C-CD-01-00-01")
    return address


Interface = Annotated[str, AfterValidator(_check_interface)]
Identifier = Annotated[str, AfterValidator(check_identifier)]


class GooseSettings(Model):
    """A GOOSE control block. Its data set is the `outputs` and then the `signals`, as booleans."""

    interface: Interface
    """The network interface that it is sent on."""
    gocb_ref: Identifier
    """Such as `F1PROT/LLN0$GO$Trip`. `{host}` stands for the host's name."""
    outputs: list[Name] = Field(["trip"], max_length=18)
    """`trip`, `close`, or any of the bay's further `outputs`."""
    signals: list[str] = Field([], max_length=64)
    """Such as `50P.pickup`."""
    quality: bool = True
    """Each boolean is followed by a quality entry."""
    dataset: Identifier | None = None
    """The data set's reference. By default it is `gocb_ref` without its `GO$`."""
    go_id: Identifier | None = None
    """By default it is `gocb_ref`."""
    conf_rev: int = Field(1, ge=0, le=2**32 - 1)
    """Raise it whenever the data set changes, so that subscribers do not misread it."""
    destination: Annotated[str, AfterValidator(_check_multicast)] = "01-0C-CD-01-00-00"
    """The multicast address."""
    app_id: int = Field(1, ge=0, le=0xFFFF)
    """APPID. YAML takes hexadecimal as `0x0001`."""
    vlan_id: int | None = Field(0, ge=0, le=4094)
    """With 0 the tag gives only a priority, and with null there is no tag."""
    vlan_priority: int = Field(4, ge=0, le=7)
    """Of the tag."""
    min_time_s: float = Field(0.004, ge=0.001, le=0.1)
    """The wait before the first repeat of a change. Each further wait is twice the last."""
    max_time_s: float = Field(1, ge=0.1, le=60)
    """The longest wait between repeats. While an output is on, that is 0.1 s."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if not self.outputs and not self.signals:
            raise SettingError("give outputs or signals to send")
        if self.vlan_id is None and "vlan_priority" in self.model_fields_set:
            raise SettingError("has no effect without a tag: give vlan_id", "vlan_priority")
        return self

    def reference(self, host: str | None) -> str:
        return self.gocb_ref.replace(HOST, host or "")


class GooseInput(Model):
    """One binary state in another device's GOOSE."""

    interface: Interface
    """The network interface that it comes in on."""
    gocb_ref: Identifier
    """The publisher's control block."""
    entry: int = Field(ge=1, le=1000)
    """Its place in the data set, counted from 1. Qualities and times count too."""
    quality: Literal["next", "previous", "none"] = "next"
    """Which entry beside it is its quality, if that entry is a quality at all."""
    conf_rev: int | None = Field(None, ge=0, le=2**32 - 1)
    """Messages with another confRev are refused, since their entries may have moved."""
