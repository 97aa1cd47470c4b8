"""The quality of IEC 61850-7-3, with its bits numbered as Sampled Values carry them."""

VALIDITY, INVALID, QUESTIONABLE = 0x3, 0x1, 0x3
OUT_OF_RANGE, INACCURATE = 0x8, 0x200
DETAILS = 0x3FC
SUBSTITUTED, TEST, OPERATOR_BLOCKED = 0x400, 0x800, 0x1000
CLIPPED = QUESTIONABLE | OUT_OF_RANGE


def is_usable_sample(quality: int) -> bool:
    """A clipped sample is kept, or the heaviest faults would block their own protection."""
    if quality & (SUBSTITUTED | OPERATOR_BLOCKED):
        return False
    return not quality & VALIDITY or quality & (VALIDITY | DETAILS) & ~INACCURATE == CLIPPED
