"""Commands that drive a live relay."""

import enum
import signal
import sys
import tempfile
from pathlib import Path
from typing import Annotated, Any

import typer

from tripcoil.cli.options import Encoding, Json, Rate, RecordingPath, SettingsPath
from tripcoil.cli.printing import plain, print_event, print_json, warn
from tripcoil.cli.recordings import read
from tripcoil_protocols.errors import InputError


class Transport(enum.StrEnum):
    MQTT = "mqtt"
    MODBUS = "modbus"


def demo(
    once: Annotated[bool, typer.Option("--once", help="End after the first fault.")] = False,
    example: Annotated[
        str, typer.Option(help="The plant and its relay: line, transformer, motor and so on.")
    ] = "feeder",
    manual: Annotated[
        bool, typer.Option("--manual", help="Apply faults only from the dashboard's buttons.")
    ] = False,
    transport: Annotated[Transport, typer.Option(help="How samples travel.")] = Transport.MQTT,
    embedded_broker: Annotated[
        bool, typer.Option("--embedded-broker", help="Use it even if Mosquitto is installed.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Start a broker, a simulated plant and the relay, and apply faults."""
    from tripcoil.bench.demo import Demo, DemoError, example_files

    def say(text: str) -> None:
        print(text, file=sys.stderr if as_json else sys.stdout, flush=True)

    files = example_files(example)
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    folder = Path(tempfile.mkdtemp(prefix="tripcoil-demo-"))
    try:
        running = Demo(*files, folder, say, print_json if as_json else print_event)
        running.run(transport, once=once, manual=manual, embedded=embedded_broker)
    except KeyboardInterrupt:
        say("\nThe demo has ended.")
    except DemoError as error:
        sys.exit(str(error))


def play(
    settings_path: SettingsPath,
    path: RecordingPath,
    stream: Annotated[str | None, typer.Option(help="Needed if there are several.")] = None,
    maps: Annotated[
        list[str] | None,
        typer.Option(
            "--map",
            metavar="CHANNEL=SOURCE",
            help="Feed a stream channel from a recorded one, by name or position, or from none. "
            "Repeat it, or use commas: IA=1,IB=2.",
        ),
    ] = None,
    test: Annotated[bool, typer.Option("--test", help="Flag the frames as test data.")] = False,
    encoding: Encoding = None,
    rate: Rate = None,
    as_json: Json = False,
) -> None:
    """Send a recording to a running relay in real time, and show the events that it gives."""
    import asyncio

    from tripcoil.bench import playback
    from tripcoil.bench.link import sample_stream
    from tripcoil.settings.loading import load_settings

    settings = load_settings(settings_path, "run")
    if stream is None and len(settings.streams) > 1:
        raise InputError(f"{settings_path}: choose --stream from {', '.join(settings.streams)}")
    stream = stream or next(iter(settings.streams))
    rate_hz = sample_stream(settings, settings_path, stream).sample_rate_hz
    pairs = [pair.partition("=") for each in maps or () for pair in each.split(",")]
    if not all(name and source for name, _, source in pairs):
        raise InputError("--map takes CHANNEL=SOURCE, such as IA=1")
    recording = read(path, encoding, rate)
    try:
        mapping = {name: source for name, _, source in pairs}
        samples = playback.stream_samples(settings, settings_path, stream, recording, mapping)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    online = False

    def hear(topic: list[str], message: Any) -> None:
        nonlocal online
        if topic[0] == "status":
            online |= message.get("state") == "online"
        elif topic[0] == "events":
            (print_json if as_json else print_event)(message)

    if not as_json:
        print(plain(f"Playing {path} into {stream}: {recording.duration_s:g} s at {rate_hz:g} Hz"))
    asyncio.run(playback.play(settings, settings_path, stream, samples, hear, test=test))
    if settings.mqtt and not online:
        warn(f"no relay of the station {settings.station} was online")
