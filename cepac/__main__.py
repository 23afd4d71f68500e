"""Where the `cepac` command starts. It is ready for Ctrl-C before it imports anything slow."""

import os
import signal
import sys
from contextlib import suppress
from types import FrameType


def _stop(number: int, frame: FrameType | None) -> None:
    """Exit at once on Ctrl-C. An exception would be lost if it landed in an h5py finaliser."""
    with suppress(Exception):  # during start-up, the module is missing or half imported
        sys.modules["cepac._unfinished"].discard_all()
    with suppress(OSError):
        os.write(2, b"\nStopped.\n")
    os._exit(128 + number)


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stop)

    import logging

    from cepac.cli import cli

    logging.disable(logging.ERROR)  # Dask would log tracebacks before our one line
    if hasattr(sys.stdout, "reconfigure"):  # a name that the terminal cannot show is no fault
        sys.stdout.reconfigure(errors="backslashreplace")
    cli()


if __name__ == "__main__":
    main()
