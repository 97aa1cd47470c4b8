"""How large a recording may be. Each limit is checked before the memory is taken."""

from tripcoil_protocols.errors import InputError

MAX_FILE_BYTES = 256 * 2**20
MAX_CONFIG_BYTES = 4 * 2**20
MAX_CHANNELS = 10_000
MAX_SAMPLES = 10_000_000
MAX_ANALOG_VALUES = 32_000_000
MAX_DIGITAL_VALUES = 256_000_000
MIN_RATE_HZ = 1e-6
MAX_RATE_HZ = 1e12
MAX_MAGNITUDE = 1e30
"""No measurement is this large: instruments write such values to mean overrange or missing."""


def most_samples(analog: int, digital: int) -> int:
    return min(
        MAX_SAMPLES, MAX_ANALOG_VALUES // max(analog, 1), MAX_DIGITAL_VALUES // max(digital, 1)
    )


def check_size(samples: int, analog: int, digital: int = 0) -> None:
    if analog + digital > MAX_CHANNELS:
        raise InputError(f"{analog + digital:,} channels are over the limit of {MAX_CHANNELS:,}")
    if samples > (limit := most_samples(analog, digital)):
        raise InputError(
            f"{samples:,} samples are over the limit of {limit:,} for this many channels; "
            "export a shorter stretch or fewer channels"
        )
