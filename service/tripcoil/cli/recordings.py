"""Commands on recordings."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tripcoil.cli.options import Encoding, Json, Rate, RecordingPath, SettingsPath
from tripcoil.cli.printing import describe_event, plain, print_json, print_table, warn

if TYPE_CHECKING:
    from tripcoil_protocols.recordings import Recording


def read(path: Path, encoding: str | None, rate_hz: float | None) -> "Recording":
    from tripcoil_protocols.recordings import read_recording

    recording = read_recording(path, encoding=encoding, rate_hz=rate_hz)
    for warning in recording.warnings:
        warn(warning if str(path) in warning else f"{path}: {warning}")
    return recording


def inspect(
    path: RecordingPath,
    at: Annotated[
        float | None,
        typer.Option(help="Seconds from the first sample. Default: the end of the second cycle."),
    ] = None,
    frequency: Annotated[
        float | None, typer.Option(min=10, max=500, help="Hertz, if not as the file says.")
    ] = None,
    encoding: Encoding = None,
    rate: Rate = None,
    as_json: Json = False,
) -> None:
    """Show a recording's channels, and their phasors over the cycle that ends at a time."""
    from tripcoil.bench.inspection import inspect_recording

    found = inspect_recording(read(path, encoding, rate), str(path), at, frequency)
    if as_json:
        print_json({"recording": str(path), **found})
        return
    rate_text = f"{found['sample_rate_hz']:g} a second" if found["sample_rate_hz"] else "uneven"
    print(plain(" ".join(filter(None, [found["station"], found["device"], found["start"]]))))
    print(f"{found['samples']} samples ({rate_text}) over {found['duration_s']:g} s")
    print(f"The {found['frequency_hz']:g} Hz fundamental at {found['at_s']:g} s:\n")
    rows = [
        (each["number"], each["name"], "no value", "", "")
        if each["rms"] is None
        else (
            each["number"],
            each["name"],
            f"{each['rms']:.6g}",
            each["unit"],
            f"{each['angle_deg']:.1f}°",
        )
        for each in found["analog"]
    ]
    print_table([">No.", "Channel", ">RMS", "Unit", ">Angle"], rows)
    if changing := [each for each in found["digital"] if each["changes_s"]]:
        print(f"\nOf {len(found['digital'])} digital channels, these change:\n")
        times = (", ".join(f"{t:.4f}" for t in each["changes_s"][:6]) for each in changing)
        print_table(["Channel", "At (s)"], zip((e["name"] for e in changing), times, strict=True))


def replay(
    settings_path: SettingsPath,
    paths: Annotated[
        list[str], typer.Argument(metavar="RECORDING...", help="COMTRADE, CSV or a capture.")
    ],
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Draw waveforms, states and characteristics, as .png, .svg or .pdf. "
            "With several recordings or bays, their names are added to the file's.",
        ),
    ] = None,
    encoding: Encoding = None,
    rate: Rate = None,
    as_json: Json = False,
) -> None:
    """Run every bay on each recording, from a fresh state and at full speed."""
    from tripcoil.bench.replay import Replay
    from tripcoil.bench.replay_plot import Plotter
    from tripcoil.settings.loading import load_settings

    settings = load_settings(settings_path, "replay")
    plotter = Plotter(plot, several_recordings=len(paths) > 1) if plot else None
    for path in paths:
        recording = read(Path(path), encoding, rate)
        if recording.frequency_hz in (50, 60) and recording.frequency_hz != settings.frequency_hz:
            warn(f"{path} is of a {recording.frequency_hz:g} Hz system, unlike the settings")
        run = Replay(settings, recording, path)
        for warning in run.recording.warnings[len(recording.warnings) :]:
            warn(f"{path}: {warning}")
        events, pictures = plotter.run(run, plain(Path(path).stem)) if plotter else (run.run(), [])
        if as_json:
            for event in events:
                print_json({"recording": path, **event})
            continue
        tripped = any(event["kind"] == "trip" for event in events)
        print(plain(f"{path}: {recording.duration_s:g} s, {'tripped' if tripped else 'no trip'}"))
        for event in events:
            print(f"{event['t']:9.4f} s  {describe_event(event)}")
        for picture in pictures:
            print(plain(f"Drawn in {picture}"))
