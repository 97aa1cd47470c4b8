"""One bay in service: feeds it, and sends each of its outputs where it belongs."""

import json
import math
import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from tripcoil.daemon.messages import BayReport, Recorded
from tripcoil.daemon.revisions import Revision
from tripcoil.daemon.worker.uplink import Uplink
from tripcoil.relay import metering
from tripcoil.relay.aligner import Aligner, Block
from tripcoil.relay.bay import Bay
from tripcoil.relay.board import Capture, Contact, Event, Output, SignalChange
from tripcoil.settings.topics import Topics
from tripcoil_protocols.timestamps import iso

if TYPE_CHECKING:
    from tripcoil.daemon.worker.goose_out import GooseOut

REPEAT_ON_S, REPEAT_OFF_S, REPEAT_SIGNAL_S = 0.1, 1.0, 0.25
REPORT_S = 0.5


@dataclass(frozen=True)
class Outlets:
    publish: Callable[[str, bytes], bool]
    uplink: Uplink
    drive: Callable[[str, Contact], None]
    """Sets a bay's coil, if the output has one."""
    signal: Callable[["Runner", SignalChange], None]
    """Hands a signal to the bays in this worker that read it."""


def _opening(name: str, active: bool, elements: tuple[str, ...]) -> str:
    """The start of a contact's JSON. Names need no escaping, and the json module, which is out of
    the processor's cache when a trip comes, would take as long as the decision did."""
    key, value = "close" if name == "close" else "trip", "true" if active else "false"
    listed = '"' + '", "'.join(elements) + '"' if elements else ""
    return f'{{"{key}": {value}, "elements": [{listed}]'


class Runner:
    """With `test`, it is the bay's twin for flagged frames, and has no way to a real output."""

    def __init__(
        self, name: str, revision: Revision, topics: Topics, outlets: Outlets, *, test: bool = False
    ) -> None:
        self.name, self.test = name, test
        self._outlets = outlets
        settings = revision.settings
        self.bay = Bay(settings.bays[name], settings.frequency_hz, settings.source_of(name))
        self.bay.board.time_ns = time.time_ns()
        self.bay.board.on_contact = self._switch
        self.published: frozenset[str] = frozenset()
        self.goose: GooseOut | None = None
        self.report_due = 0.0
        self._repeat_due: dict[str, float] = {}
        self._next_repeat = 0.0
        self._idled = -math.inf
        self._alignment: object = None
        self._adopt(revision, topics)

    def apply(self, revision: Revision, topics: Topics) -> None:
        settings = revision.settings
        new = settings.bays[self.name], settings.frequency_hz, settings.source_of(self.name)
        if new != (self.bay.settings, self.bay.now.nominal_hz, self.bay.now.source):
            self.bay.apply(*new)
            self.emit(self.bay.board.take_outputs())
        self._adopt(revision, topics)

    def feed(self, position: int, block: Block, synchronised: bool) -> None:
        """`position` is the stream's among the bay's streams."""
        if self._aligner is None:
            if outputs := self.bay.feed(*block):
                self.emit(outputs)
            return
        for joined in self._aligner.add(position, block, synchronised):
            self.emit(self.bay.feed(*joined))

    def idle(self, now: float, heard: float) -> None:
        """Its stream has been silent since `heard`."""
        elapsed_s, self._idled = now - max(self._idled, heard), now
        if self._aligner:
            self._aligner.clear()
        self.emit(self.bay.idle(elapsed_s, time.time_ns()))

    def retire(self) -> None:
        """Leaves no output on, and no alarm standing."""
        self.emit(self.bay.finish())
        board = self.bay.board
        if self.goose:
            self.goose.release()
        for name in self.published:
            self._publish_signal(name, False)
        for name in list(board.alarms):
            board.alarm(name, None)
        for each in self.bay.switching.contacts():
            if each.active:
                self._switch(Contact(each.name, False, (), board.index, board.time_ns))
        self.emit(board.take_outputs())

    def alarm(self, name: str, message: str | None) -> None:
        board = self.bay.board
        if board.alarms.get(name) != message:
            board.alarm(name, message)
            self.emit(board.take_outputs())

    def obey(self, action: str, group: int | None) -> str | None:
        bay = self.bay
        actions: dict[str, Callable[[], str | None]] = {
            "open": bay.switching.open,
            "close": bay.switching.close,
            "reset": bay.switching.reset,
            "record": bay.trigger_record,
            "group": lambda: bay.select_group(group or 0),
        }
        if action == "close" and bay.now.settling:
            return "the bay has no samples, and so no protection"
        if action == "reset":
            self.alarm("saved state", None)
            self.alarm("internal error", None)
        self.report_due = 0.0
        return actions[action]()

    def emit(self, outputs: list[Output]) -> None:
        for each in outputs:
            self.report_due = 0.0
            if isinstance(each, SignalChange):
                if self.goose:
                    self.goose.signal(each)
                self._outlets.signal(self, each)
                if each.name in self.published:
                    self._publish_signal(each.name, each.value)
            elif isinstance(each, Event):
                self._outlets.uplink.event(self.name, each, self.test)
            elif isinstance(each, Capture):
                number, settings = self._revision.number, self._settings_for_record()
                self._outlets.uplink.record(Recorded(self.name, each, number, settings, self.test))

    def repeat(self, now: float) -> None:
        """Says each state again, so that a lost message or a new subscriber is soon put right."""
        if now < self._next_repeat:
            return
        due = self._repeat_due
        contacts = self.bay.switching.contacts()
        for contact in contacts:
            if now >= due.get(contact.name, 0):
                self._publish_contact(contact)
        for name in self.published:
            if now >= due.get(f"signal {name}", 0):
                self._publish_signal(name, self.bay.board.signals[name])
        self._next_repeat = min(due.values())

    def report(self, now: float) -> BayReport:
        self.report_due = now + REPORT_S
        bay = self.bay
        report = {
            "time": iso(bay.board.time_ns),
            **metering.states(bay),
            "invalid_samples": bay.now.mixer.invalid_samples,
            "measurements": metering.measure(bay),
        }
        return BayReport(self.name, report, bay.save())

    def _adopt(self, revision: Revision, topics: Topics) -> None:
        self._revision, self._topics = revision, topics
        self._contact_topics: dict[str, str] = {}
        self._repeat_due.clear()
        self._next_repeat = 0.0
        settings = self.bay.settings
        widths = [len(revision.settings.streams[name].channels) for name in settings.streams()]
        alignment = widths, self.bay.now.source.rate_hz, settings.align_wait_s
        if alignment != self._alignment:
            self._alignment = alignment
            self._aligner = Aligner(*alignment) if len(widths) > 1 else None

    def _switch(self, contact: Contact) -> None:
        if self.goose:
            self.goose.switch(contact)
        if self._publish_contact(contact) and contact.active:
            # A local broker tends to be woken on this CPU, where it would wait for the whole frame.
            os.sched_yield()
        self.report_due = 0.0
        if not self.test:
            self._outlets.drive(self.name, contact)

    def _publish_contact(self, contact: Contact) -> bool:
        name, moment = contact.name, iso(contact.time_ns or self.bay.board.time_ns)
        if name not in self._contact_topics:
            self._contact_topics[name] = self._topics.contact(self.name, name, test=self.test)
        opening = _opening(name, contact.active, contact.elements)
        state = f'{opening}, "index": {contact.index}, "time": "{moment}"}}'
        repeat_s = REPEAT_ON_S if contact.active else REPEAT_OFF_S
        return self._publish(name, self._contact_topics[name], state, repeat_s)

    def _publish_signal(self, name: str, value: bool) -> None:
        topic = self._topics.of_bay("signals", self.name, name, test=self.test)
        self._publish(f"signal {name}", topic, json.dumps(value), REPEAT_SIGNAL_S)

    def _publish(self, key: str, topic: str, state: str, repeat_s: float) -> bool:
        """What could not be sent is not kept: the state at the next attempt goes in its place."""
        sent = self._outlets.publish(topic, state.encode())
        self._repeat_due[key] = time.monotonic() + (repeat_s if sent else 0.02)
        self._next_repeat = min(self._next_repeat, self._repeat_due[key])
        return sent

    def _settings_for_record(self) -> dict[str, Any]:
        """A settings file of this bay alone, on which the record replays."""
        settings, bay = self._revision.settings, self.bay.settings
        wanted = {
            "version": True,
            "frequency_hz": True,
            "station": True,
            "streams": set(bay.streams()),
            "bays": {self.name},
        }
        given = settings.model_dump(mode="json", exclude_unset=True, include=wanted)  # type: ignore[arg-type]
        if self.bay.group != 1:
            given["bays"][self.name].setdefault("group_when", {}).setdefault(
                str(self.bay.group), "true"
            )
        return given
