"""A worker's bays and streams: routes each frame, and keeps time where a stream is silent."""

import bisect
import time
from collections.abc import Callable
from pathlib import Path

from tripcoil.daemon.logs import log
from tripcoil.daemon.messages import LATENCY_BOUNDS_S
from tripcoil.daemon.revisions import Revision
from tripcoil.daemon.saved_state import restore_state
from tripcoil.daemon.worker.dealing import foreign_signals
from tripcoil.daemon.worker.runner import Outlets, Runner
from tripcoil.daemon.worker.stream_watch import StreamWatch
from tripcoil.daemon.worker.uplink import Uplink
from tripcoil.relay.aligner import Block
from tripcoil.relay.board import Contact, SignalChange
from tripcoil.settings.topics import Topics
from tripcoil_protocols import frames
from tripcoil_protocols.frames import Frame, FrameError


class Feed:
    """One stream. Frames that are flagged as test data are counted apart, and reach only twins."""

    def __init__(self, watch: StreamWatch) -> None:
        self.watch = watch
        self.test_watch: StreamWatch | None = None
        self.users: list[tuple[Runner, int]] = []


class Protection:
    def __init__(
        self,
        state_dir: Path,
        publish: Callable[[str, bytes], bool],
        drive: Callable[[str, Contact], None],
        uplink: Uplink,
    ) -> None:
        self._state_dir = state_dir
        self._outlets = Outlets(publish, uplink, drive, self._pass_signal)
        self.runners: dict[str, Runner] = {}
        self.twins: dict[str, Runner] = {}
        self.feeds: dict[str, Feed] = {}
        self.on_twin: Callable[[Runner], None] | None = None
        self.idle = time.monotonic()
        """When the worker last had nothing left to read."""
        self.latency_counts = [0] * (len(LATENCY_BOUNDS_S) + 1)
        self.latency_sum_s = 0.0

    def configure(self, revision: Revision, topics: Topics, bays: list[str]) -> None:
        self._revision, self._topics = revision, topics
        settings = revision.settings
        for name in list(self.twins):
            self.twins.pop(name).retire()
        for name in self.runners.keys() - set(bays):
            self.runners.pop(name).retire()
        before, self.feeds = self.feeds, {}
        for name in bays:
            if runner := self.runners.get(name):
                runner.apply(revision, topics)
            else:
                runner = self.runners[name] = Runner(name, revision, topics, self._outlets)
                runner.alarm("saved state", restore_state(self._state_dir, name, runner.bay))
            streams = settings.bays[name].streams()
            for gone in before.keys() - set(streams):
                runner.alarm(f"stream {gone}", None)
            for position, stream in enumerate(streams):
                watch = StreamWatch(settings.streams[stream], time.monotonic())
                if stream in before and before[stream].watch.settings == watch.settings:
                    watch = before[stream].watch
                self.feeds.setdefault(stream, Feed(watch)).users.append((runner, position))
        self._readers: dict[tuple[str, str], list[str]] = {}
        for name in settings.bays:
            for signal in foreign_signals(settings, name):
                self._readers.setdefault(signal, []).append(name)
        for runner in self.runners.values():
            self._connect_signals(runner)

    def take_payload(self, feed: Feed, payload: bytes, retained: bool) -> None:
        now = time.monotonic()
        if retained:
            feed.watch.refuse("retained", "a frame was retained: publish without that flag", now)
            return
        try:
            frame = frames.decode(payload)
        except FrameError as error:
            feed.watch.refuse("malformed", str(error), now)
        else:
            self.take(feed, frame, now)

    def take(self, feed: Feed, frame: Frame, now: float) -> None:
        watch, users = (feed.watch, feed.users) if not frame.test else self._test_route(feed, now)
        wall_s = time.time()
        if not users or not watch.admit(frame, now, wall_s, self.idle):
            return
        time_ns = frame.time_ns
        if not time_ns:
            time_ns = round(1e9 * (wall_s - len(frame.samples) / watch.settings.sample_rate_hz))
        block = Block(frame.samples, frame.first_index, time_ns)
        for runner, position in users:
            try:
                runner.feed(position, block, frame.synchronised)
            except Exception as error:
                self._contain(runner, error)
        spent_s = time.monotonic() - now
        self.latency_counts[bisect.bisect(LATENCY_BOUNDS_S, spent_s)] += 1
        self.latency_sum_s += spent_s

    def set_input(self, bay: str, name: str, value: bool | None) -> None:
        for runner in filter(None, (self.runners.get(bay), self.twins.get(bay))):
            if name in runner.bay.inputs:
                runner.bay.inputs[name].raw = value

    def tick(self, now: float) -> None:
        for feed in self.feeds.values():
            if feed.watch.is_silent(now):
                for runner, position in feed.users:
                    if position == 0:
                        try:
                            runner.idle(now, feed.watch.heard)
                        except Exception as error:
                            self._contain(runner, error)
            if feed.test_watch and feed.test_watch.is_silent(now):
                feed.test_watch = None
                for runner, position in feed.users:
                    if position == 0 and runner.name in self.twins:
                        self.twins.pop(runner.name).retire()
        for runner in (*self.runners.values(), *self.twins.values()):
            runner.repeat(now)

    def report(self, runner: Runner, now: float) -> None:
        try:
            self._outlets.uplink.send(runner.report(now))
        except Exception as error:
            self._contain(runner, error)

    def stop_feeding(self) -> None:
        for feed in self.feeds.values():
            feed.users = []

    def raise_stream_alarms(self, now: float) -> None:
        for name, feed in self.feeds.items():
            trouble = feed.watch.trouble(now)
            for runner, _ in feed.users:
                runner.alarm(f"stream {name}", trouble)

    def _test_route(self, feed: Feed, now: float) -> tuple[StreamWatch, list[tuple[Runner, int]]]:
        """A twin lasts as long as its frames keep coming, so each test starts from rest."""
        users = []
        for runner, position in feed.users:
            if not runner.bay.settings.test_mode:
                continue
            if position == 0 and runner.name not in self.twins:
                twin = Runner(runner.name, self._revision, self._topics, self._outlets, test=True)
                twin.bay.select_group(runner.bay.group)
                for name, each in twin.bay.inputs.items():
                    each.raw = self._input_for_twin(runner, name)
                self.twins[runner.name] = twin
                self._connect_signals(twin)
                if self.on_twin:
                    self.on_twin(twin)
            if runner.name in self.twins:
                users.append((self.twins[runner.name], position))
        if not users:
            feed.watch.refuse("test", "frames are flagged as test data, and test_mode is off", now)
        feed.test_watch = feed.test_watch or StreamWatch(feed.watch.settings, now)
        if feed.test_watch.frames == 0:
            feed.test_watch.heard = now
        return feed.test_watch, users

    def _input_for_twin(self, runner: Runner, name: str) -> bool | None:
        """A signal of another bay in this worker comes from that bay's twin, or else is off."""
        other, _, signal = name.partition("/")
        if signal and other in self.runners:
            return other in self.twins and self.twins[other].bay.board.signals[signal]
        return runner.bay.inputs[name].raw if name in runner.bay.inputs else None

    def _connect_signals(self, runner: Runner) -> None:
        """Signals go straight to readers in this worker, and through the broker to other hosts."""
        bays = self._revision.settings.bays
        read = {name: by for (bay, name), by in self._readers.items() if bay == runner.name}
        hosts = set(bays[runner.name].hosts)
        afar = {name for name, by in read.items() if any(set(bays[n].hosts) - hosts for n in by)}
        runner.published = frozenset({*runner.bay.settings.publish, *afar})
        by_goose = runner.bay.settings.goose_signals()
        runner.bay.board.exported = runner.published.union(read, by_goose)
        for name in read:
            self._pass_signal(runner, SignalChange(name, runner.bay.board.signals[name]))

    def _pass_signal(self, sender: Runner, change: SignalChange) -> None:
        peers = self.twins if sender.test else self.runners
        name = f"{sender.name}/{change.name}"
        for reader in self._readers.get((sender.name, change.name), ()):
            if reader in peers and name in peers[reader].bay.inputs:
                peers[reader].bay.inputs[name].raw = change.value

    def _contain(self, runner: Runner, error: Exception) -> None:
        """A defect in one bay must not stop the others."""
        if "internal error" not in runner.bay.board.alarms:
            log.error("a bay failed", exc_info=error, extra={"fields": {"bay": runner.name}})
            runner.alarm("internal error", f"its protection cannot be trusted: {error!r}")
