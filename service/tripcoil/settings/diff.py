"""What changed between two settings documents."""

from collections.abc import Iterator
from typing import Any


def changes(old: Any, new: Any, key: str = "") -> Iterator[dict[str, Any]]:
    """Each changed key with its old and new value. None stands for a key that is not given."""
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old | new:
            yield from changes(old.get(name), new.get(name), f"{key}.{name}" if key else name)
        # The first CT set is the default, and elements run in their order.
        order = [[name for name in one if name in other] for one, other in ((old, new), (new, old))]
        if order[0] != order[1] and key.endswith((".currents", ".elements")):
            yield {"key": f"{key} (order)", "old": order[0], "new": order[1]}
    elif old != new:
        yield {"key": key, "old": old, "new": new}
