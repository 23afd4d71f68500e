"""Where the `cepac` command starts. It is ready for Ctrl-C before it imports anything slow."""

import os
import signal
import sys
from contextlib import suppress
from types import FrameType


def _stop(number: int, frame: FrameType | None) -> None:
    """Exit at once on Ctrl-C. An exception would be lost if it landed in an h5py finaliser."""
    words = ["Stopped."]
    with suppress(Exception):  # during start-up, the module is missing or half imported
        work = sys.modules["cepac._unfinished"]
        work.discard_all()
        words += [str(note) for farewell in work.farewells if (note := farewell())]
    with suppress(OSError):
        os.write(2, f"\n{' '.join(words)}\n".encode(errors="replace"))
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
