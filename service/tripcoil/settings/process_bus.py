"""What Sampled Values and GOOSE need of the settings as a whole."""

from collections.abc import Iterator, Sequence

from tripcoil.model import Place, SettingError, unknown
from tripcoil.relay.bay_settings import BaySettings
from tripcoil.relay.goose import HOST, GooseSettings, check_identifier
from tripcoil.settings.station import Settings
from tripcoil.settings.streams import SvStream
from tripcoil_protocols.iec61850 import LE_CHANNELS, missing_extra


def bus_users(settings: Settings) -> list[Place]:
    """Where the settings call for IEC 61850."""
    streams = settings.streams.items()
    places: list[Place] = [
        ("streams", n, "transport") for n, s in streams if isinstance(s, SvStream)
    ]
    for name, bay in settings.bays.items():
        if bay.goose:
            places.append(("bays", name, "goose"))
        places += [("bays", name, "inputs", n, "goose") for n, i in bay.inputs.items() if i.goose]
    return places


def check_process_bus(settings: Settings) -> Iterator[SettingError]:
    if (users := bus_users(settings)) and (lack := missing_extra()):
        yield SettingError(lack, *users[0])
    sources: dict[tuple[str, str], str] = {}
    for name, stream in settings.streams.items():
        if isinstance(stream, SvStream):
            first = sources.setdefault((stream.interface, stream.sv_id), name)
            if first != name:
                message = f"the stream {first} has this svID too; bays can share one stream"
                yield SettingError(message, "streams", name, "sv_id")
    publishers: dict[str, str] = {}
    for name, bay in settings.bays.items():
        if bay.goose:
            problems = [*_check_members(bay, bay.goose), *_check_hosts(bay, bay.goose)]
            references = [bay.goose.reference(host) for host in bay.hosts or [""]]
            for other in {publishers.setdefault(each, name) for each in references} - {name}:
                problems.append(SettingError(f"the bay {other} publishes this too", "gocb_ref"))
            yield from (each.under("bays", name, "goose") for each in problems)


def captured_names(settings: Settings, streams: Sequence[str], names: Sequence[str]) -> list[str]:
    """A capture's `svID.IA` as a bay with these streams knows it. Other names stay as they are."""
    known = {}
    for position, name in enumerate(streams):
        if isinstance(stream := settings.streams.get(name), SvStream):
            prefix = f"{name}." if position else ""
            for captured, own in zip(LE_CHANNELS, stream.channels, strict=False):
                known[f"{stream.sv_id}.{captured}"] = prefix + own
    return [known.get(name, name) for name in names]


def _check_members(bay: BaySettings, goose: GooseSettings) -> Iterator[SettingError]:
    outputs = ["trip", "close", *bay.outputs]
    for key, names, known in (
        ("output", goose.outputs, outputs),
        ("signal", goose.signals, bay.signals()),
    ):
        for n, name in enumerate(names):
            if name not in known:
                yield SettingError(unknown(key, name, known), f"{key}s", n)
            elif name in names[:n]:
                yield SettingError(f"{name!r} is given twice", f"{key}s", n)


def _check_hosts(bay: BaySettings, goose: GooseSettings) -> Iterator[SettingError]:
    if len(bay.hosts) > 1 and HOST not in goose.gocb_ref:
        message = f"must hold {HOST}, since each of the bay's hosts publishes its own"
        yield SettingError(message, "gocb_ref")
    if not bay.hosts and HOST in goose.gocb_ref:
        yield SettingError(f"holds {HOST}, but the bay has no hosts", "gocb_ref")
    for host in bay.hosts:
        try:
            check_identifier(goose.reference(host))
        except ValueError as error:
            yield SettingError(str(error), "gocb_ref")
