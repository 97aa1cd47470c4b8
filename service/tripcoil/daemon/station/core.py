"""What the station knows. The HTTP, MQTT and Modbus faces all read it here."""

import asyncio
import time
from collections import Counter, deque
from typing import Any
from urllib.parse import quote

from tripcoil import __version__
from tripcoil.daemon.messages import (
    Apply,
    BayReport,
    FromWorker,
    Happened,
    Hello,
    Journalled,
    Recorded,
)
from tripcoil.daemon.revisions import Revision, Revisions
from tripcoil.daemon.site import Site
from tripcoil.daemon.station.event_log import EventLog
from tripcoil.daemon.station.records import SUFFIXES, Summary
from tripcoil.daemon.station.storage import Storage
from tripcoil.daemon.station.workers import WorkerLink, Workers
from tripcoil.daemon.worker.dealing import deal
from tripcoil.settings.station import Settings

STALE_S = 2.0


class Station:
    def __init__(self, site: Site) -> None:
        self.site = site
        self.alarms: dict[str, str] = {}
        self.events = EventLog(site.state_dir / "journal.sqlite", self.alarm)
        self.storage = Storage(site, self.alarm)
        self.workers = Workers(site.own.workers, self._hear, self._worker_is)
        self.revisions = Revisions(site.state_dir, site.from_file)
        self.counts: Counter[tuple[str, str, str]] = Counter()
        """Events since the start, by bay, element and kind."""
        self.last_faults: dict[str, dict[str, Any]] = {}
        self.targets: dict[str, list[str]] = {}
        """The elements that have tripped in each bay since it was last reset."""
        self.unannounced: deque[Summary] = deque(maxlen=1000)
        self.peers: dict[str, tuple[float, dict[str, Any]]] = {}
        self.broker_connected = False
        self._reports: dict[str, tuple[float, dict[str, Any]]] = {}
        self._adopt(self.revisions.in_force())

    @property
    def settings(self) -> Settings:
        return self.revision.settings

    @property
    def ready(self) -> bool:
        healths = self.workers.all_health()
        connected = self.broker_connected or self.site.broker is None
        subscribed = not any(each.broker_trouble for each in healths)
        return len(healths) == self.workers.count and connected and subscribed

    def alarm(self, name: str, message: str | None) -> None:
        """Raise one of the station's own alarms, or with no message clear it."""
        if message is None:
            if self.alarms.pop(name, None):
                self.events.note("clear", alarm=name)
        elif name not in self.alarms:
            self.alarms[name] = message
            self.events.note("alarm", alarm=name, message=message)

    async def put_in_force(self, revision: Revision) -> None:
        self._adopt(revision)
        links = list(self.workers.links)
        await asyncio.gather(*(self.workers.ask(n, lambda t: Apply(t, revision)) for n in links))

    def streams(self) -> dict[str, dict[str, Any]]:
        healths = self.workers.all_health()
        return {name: each for health in healths for name, each in health.streams.items()}

    def bay(self, name: str) -> dict[str, Any]:
        """Its last report. While that is stale, nothing in it says what is true now."""
        received, report = self._reports.get(name, (None, {}))
        age_s = None if received is None else round(time.monotonic() - received, 3)
        health = self.workers.health(self.dealt[name])
        stale = age_s is None or age_s > STALE_S or health is None
        own = self.settings.bays[name].streams()
        streams = {each: health.streams.get(each) for each in own} if health else {}
        fed = bool(streams) and all(each and each["up"] for each in streams.values())
        doubted = report.get("alarms", {}).keys() & {"invalid input", "internal error"}
        return {
            **report,
            "stale": stale,
            "age_s": age_s,
            "protected": fed and not stale and not doubted,
            "streams": streams,
            "targets": self.targets.get(name, []),
            "last_fault": self.last_faults.get(name),
        }

    def metering(self, name: str) -> dict[str, Any] | None:
        if name not in self.dealt or (bay := self.bay(name))["stale"]:
            return None
        return {"time": bay["time"], "bay": name, **bay["measurements"]}

    def describe_record(self, summary: Summary) -> Summary:
        """With where to get it."""
        base = f"{self.site.url}/api/v1/records/{quote(summary['id'])}"
        return summary | {"files": {suffix: f"{base}.{suffix}" for suffix in SUFFIXES}}

    def status(self) -> dict[str, Any]:
        site = self.site
        return {
            "state": "online",
            "station": self.settings.station,
            "host": site.host,
            "url": site.url,
            "version": __version__,
            "ready": self.ready,
            "settings": {"revision": self.revision.number, "source": self.revision.source},
            "alarms": dict(self.alarms),
            "bays": {name: _in_brief(self.bay(name)) for name in self.dealt},
        }

    def _worker_is(self, number: int, down: bool) -> None:
        bays = ", ".join(bay for bay, worker in self.dealt.items() if worker == number)
        self.alarm(f"worker {number}", f"it is down; unprotected: {bays}" if down else None)
        if health := self.workers.health(number):
            for name, message in health.alarms.items():
                self.alarm(name, message)

    def confirm_journalled(self) -> None:
        for link in self.workers.links.values():
            link.send(Journalled(self.events.stored_marks.get(_mark(link), 0)))

    def announce_record(self, summary: Summary) -> None:
        test = {"test": True} if summary["test"] else {}
        self.events.note("record", summary["bay"], record=summary["id"], **test)
        self.unannounced.append(summary)

    def _adopt(self, revision: Revision) -> None:
        site = self.site
        self.revision = revision
        self.dealt = deal(revision.settings, site.host, site.own.workers, site.from_file)

    def _hear(self, link: WorkerLink, message: FromWorker) -> None:
        match message:
            case Hello():
                link.send(Apply(0, self.revision))
                self.confirm_journalled()
            case Happened(number, event) if number > self.events.marks.get(_mark(link), 0):
                self.events.mark(_mark(link), number)
                self.events.add(event)
                if not event.get("test"):
                    self._count(event)
            case Recorded():
                self.storage.add_record(message)
            case BayReport(bay, report, state):
                self._reports[bay] = time.monotonic(), report
                self.storage.add_state(bay, state)

    def _count(self, event: dict[str, Any]) -> None:
        self.storage.hurry(event["bay"])
        self.counts[event["bay"], event.get("element", ""), event["kind"]] += 1
        if event["kind"] == "trip":
            targets = self.targets.get(event["bay"], [])
            self.targets[event["bay"]] = list(dict.fromkeys([*targets, event["element"]]))
        elif event["kind"] == "fault":
            self.last_faults[event["bay"]] = event


def _mark(link: WorkerLink) -> str:
    return f"worker {link.hello.run}"


def _in_brief(bay: dict[str, Any]) -> dict[str, Any]:
    currents: dict[str, Any] = next(
        iter(bay.get("measurements", {}).get("currents", {}).values()), {}
    )
    loads = [currents.get(phase, {}).get("fundamental_a") for phase in "ABC"]
    keys = ("protected", "stale", "trip", "targets", "breaker", "group", "alarms")
    return {key: bay.get(key) for key in keys} | {
        "load_a": max((each for each in loads if each is not None), default=None)
    }
