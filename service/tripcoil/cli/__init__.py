"""The `tripcoil` command. Each command imports what it needs when it runs, to start quickly."""

import io
import os
import sys

from tripcoil_protocols.errors import InputError


def main() -> None:
    # The matrices are tiny: a BLAS thread pool would only spin, and would not survive a fork.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # for a terminal that lacks Ω or °
    from tripcoil.cli.app import app

    try:
        app()
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
