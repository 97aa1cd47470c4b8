"""Binary inputs: from a channel, an MQTT topic, a Modbus bit, GOOSE, or another bay."""

from typing import Literal, Self

from pydantic import Field, model_validator

from tripcoil.elements.timing import DefiniteTimer
from tripcoil.measurement.source import Source
from tripcoil.measurement.window import Samples
from tripcoil.measurement.wiring import ChannelKey
from tripcoil.model import Model, Name, SettingError
from tripcoil.relay.board import Board
from tripcoil.relay.goose import GooseInput


class InputSettings(Model):
    """A binary input, from exactly one of `channel`, `topic`, `device` and `goose`."""

    channel: ChannelKey | None = None
    """A channel of the stream, on above 0.5; in a recording, also a digital channel."""
    stream: Name | None = None
    """Where the channel is, if not in the bay's stream."""
    topic: str | None = Field(None, pattern=r"^[^#+\x00]+$", max_length=200)
    """A whole MQTT topic that carries true/false, on/off or 1/0."""
    timeout_s: float | None = Field(None, ge=0.05, le=86400)
    """The topic is lost after this long without a message. Retained messages are then ignored."""
    device: Name | None = None
    """One of the station's Modbus `devices`."""
    table: Literal["discrete", "coil"] = "discrete"
    """Which of the device's tables holds the bit."""
    address: int | None = Field(None, ge=0, le=65535)
    """Of the bit, counted from 0: discrete input 10001 is address 0."""
    goose: GooseInput | None = None
    """A state in a GOOSE message. It is lost when the time allowed to live passes."""
    inverted: bool = False
    """The signal is on while the contact is off."""
    debounce_s: float = Field(0, ge=0, le=10)
    """A change must last this long to count."""
    when_lost: Literal["hold", "on", "off"] = "hold"
    """The signal while the input is lost, or not yet heard. `NAME.lost` is then on."""

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        origins = self.channel, self.topic, self.device, self.goose
        if sum(each is not None for each in origins) != 1:
            raise SettingError("give exactly one of channel, topic, device and goose")
        if (self.device is None) != (self.address is None):
            raise SettingError("device and address go together")
        if self.timeout_s and not self.topic:
            raise SettingError("timeout_s is for a topic", "timeout_s")
        return self


OTHER_BAY = InputSettings.model_construct(when_lost="off")
"""How a signal such as `feeder1/50P.pickup` is taken."""
LOST_ALARM_S = 1.0


class BinaryInput:
    def __init__(self, name: str, settings: InputSettings, source: Source, board: Board) -> None:
        self.name = name
        self.settings = settings
        self.raw: bool | None = None
        self._board = board
        self._debounce = DefiniteTimer(settings.debounce_s)
        self._lost = DefiniteTimer(LOST_ALARM_S)
        self._inverted = settings.inverted
        if settings.channel is not None:
            self._column: int | None = source.find(settings.channel, settings.stream)
        elif (column := source.column(name, digital=True)) is not None:
            # One of our own records, which holds the signal as the bay saw it.
            self._column, self._inverted, self._debounce = column, False, DefiniteTimer(0)
        else:
            self._column = None

    @property
    def recorded(self) -> bool:
        return self._column is not None

    def step(self, samples: Samples | None, row: int, elapsed_s: float) -> None:
        board, name = self._board, self.name
        if self._column is not None:
            level = float("nan") if samples is None else float(samples[row, self._column])
            self.raw = level > 0.5 if level == level else None
        lost = self.raw is None
        board.set(f"{name}.lost", lost)
        alarmed = self._lost.expired(lost, elapsed_s)
        board.alarm(f"input {name}", f"binary input {name} is lost" if alarmed else None)
        if not lost:
            value = self.raw != self._inverted
        elif self.settings.when_lost == "hold":
            value = board.signals[name]
        else:
            value = self.settings.when_lost == "on"
        if self._debounce.expired(value != board.signals[name], elapsed_s):
            self._debounce.reset()
            board.set(name, value)
            board.event("input", input=name, active=value)
