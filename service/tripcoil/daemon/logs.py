"""Structured logs on standard error: JSON lines, or plain ones on a terminal."""

import json
import logging
import sys

from tripcoil_protocols.timestamps import iso

log = logging.getLogger("tripcoil")


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        fields = dict(getattr(record, "fields", {}))
        if record.exc_info:
            fields["exception"] = self.formatException(record.exc_info)
        time, message = iso(round(record.created * 1e9)), record.getMessage()
        if sys.stderr.isatty():
            details = (f"{key}={json.dumps(value, default=str)}" for key, value in fields.items())
            return " ".join([time, f"{record.levelname:<7}", message, *details])
        line = {"time": time, "level": record.levelname.lower(), "message": message}
        return json.dumps(fields | line | {"process": record.processName}, default=str)


def configure_logs() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    log.setLevel(logging.INFO)
    # The broker's state is reported once, as an alarm, and not at each attempt to connect.
    logging.getLogger("mqtt").setLevel(logging.CRITICAL)
