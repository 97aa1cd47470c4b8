"""Assembles a recording from the parts of a COMTRADE record."""

from codecs import BOM_UTF8
from pathlib import Path

from tripcoil_protocols import text
from tripcoil_protocols.errors import InputError
from tripcoil_protocols.recordings.comtrade.combined import Section, split_sections
from tripcoil_protocols.recordings.comtrade.config import Config, parse_config
from tripcoil_protocols.recordings.comtrade.data import parse_ascii, parse_binary
from tripcoil_protocols.recordings.comtrade.timing import sample_times, trigger_offset_s
from tripcoil_protocols.recordings.comtrade.values import correct_skew, scale_to_primary
from tripcoil_protocols.recordings.files import PADDING, companion, decode_lines, naming, read_bytes
from tripcoil_protocols.recordings.limits import MAX_CONFIG_BYTES
from tripcoil_protocols.recordings.recording import Channel, Recording


def read_pair(cfg: Path, dat: Path, encoding: str | None) -> Recording:
    warnings: list[str] = []
    with naming(cfg):
        lines = decode_lines(read_bytes(cfg, MAX_CONFIG_BYTES), encoding, warnings)
        config = parse_config(lines, warnings)
    try:
        hdr = companion(cfg, ".hdr")
        notes = read_bytes(hdr, MAX_CONFIG_BYTES) if hdr and hdr.stat().st_size else b""
    except (OSError, InputError) as error:
        warnings.append(f"the .hdr file was not read: {error}")
        notes = b""
    with naming(dat):
        header = _header(notes, encoding, warnings)
        return _recording(config, Section(read_bytes(dat), 1), header, warnings)


def read_combined(data: bytes, encoding: str | None) -> Recording:
    warnings: list[str] = []
    if b"\0" in data[:8]:
        # An editor saved the whole file as UTF-16, markers and all.
        data, encoding = text.decode(data, encoding).encode(errors="replace"), "utf-8"
    sections = split_sections(data)
    cfg = sections["CFG"]
    if len(cfg.content) > MAX_CONFIG_BYTES:
        raise InputError(f"the CFG section is over the limit of {MAX_CONFIG_BYTES // 2**20} MiB")
    config = parse_config(decode_lines(cfg.content, encoding, warnings), warnings, cfg.first_line)
    notes = sections["HDR"].content[:MAX_CONFIG_BYTES] if "HDR" in sections else b""
    return _recording(config, sections["DAT"], _header(notes, encoding, warnings), warnings)


def _header(notes: bytes, encoding: str | None, warnings: list[str]) -> str:
    """Free text is not worth refusing the samples for."""
    try:
        return "\n".join(decode_lines(notes, encoding, [])).strip(PADDING + " \n")
    except InputError as error:
        warnings.append(f"the header text was not read: {error}")
        return ""


def _recording(config: Config, dat: Section, header: str, warnings: list[str]) -> Recording:
    if config.format == "ASCII":
        # Numbers need no code page, and guessing one for damaged data would only take time.
        unicode = b"\0" in dat.content[:8] or dat.content.startswith(BOM_UTF8)
        lines = decode_lines(dat.content, None if unicode else "latin-1", [])
        rows = parse_ascii(lines, config, warnings, dat.first_line)
    else:
        rows = parse_binary(dat.content, config, warnings)
    if len(rows.numbers) != config.samples:
        warnings.append(f"{config.samples:,} samples are declared; read {len(rows.numbers):,}")
    time_s, rate_hz = sample_times(rows, config, warnings)
    scale_to_primary(rows.analog, config, warnings)
    correct_skew(rows.analog, time_s, config, warnings)
    trigger_s = trigger_offset_s(config)
    if not 0 <= trigger_s <= time_s[-1]:
        warnings.append(f"the trigger, at {trigger_s:g} s, is outside the recording")
    return Recording(
        channels=tuple(Channel(channel.name, channel.unit) for channel in config.analog),
        analog=rows.analog,
        digital_names=config.digital_names,
        digital=rows.digital,
        time_s=time_s,
        rate_hz=rate_hz,
        frequency_hz=config.frequency_hz,
        start_ns=config.start.ns - config.utc_offset_ns if config.start else None,
        trigger_s=trigger_s,
        station=config.station,
        device=config.device,
        header=header,
        warnings=tuple(warnings),
    )
