"""A Dask cluster as an Executor."""

from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager, suppress
from typing import Any

from cepac.evaluate.workers import check_version
from cepac.messages import InputError, Place

_PATIENCE_SECONDS = 8


@contextmanager
def connecting(address: str) -> Iterator[Executor]:
    """The executor of a scheduler that answers, and whose workers have this version of cepac."""
    place = Place.of(argument=f"--scheduler {address}")
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install cepac with its cluster extra: pip install '.[cluster]'"
        ) from None
    try:
        client = Client(address, timeout=_PATIENCE_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, AssertionError) as error:
        raise InputError(
            f"no Dask scheduler answers there ({error}). Start one with "
            "`dask scheduler`, and give the address that it prints, as in tcp://HOST:8786.",
            place=place,
        ) from None
    try:
        _check_workers(client, address, place)
        yield client.get_executor(pure=False)
    except InputError:
        raise
    except Exception as error:
        # What a client raises once it has lost its scheduler depends on what it was doing.
        if client.status == "running" and not isinstance(
            error, CancelledError | KilledWorker | OSError
        ):
            raise
        raise InputError(
            f"the cluster has failed ({error!r}). Look at its logs, "
            "start it again and repeat the command.",
            place=place,
        ) from None
    finally:
        with suppress(Exception):  # a finished result must outlive the cluster
            client.close()


def _check_workers(client: Any, address: str, place: Place) -> None:
    """Refuse a cluster without workers, or with one that has another version of cepac."""

    def installed_version() -> str:  # nested, so that it travels whole to a worker without cepac
        try:
            import cepac
        except ImportError:
            return "not installed"
        try:
            from cepac._code_version import code_version
        except ImportError as error:
            return f"{getattr(cepac, '__version__', 'unknown')}: {error}"
        return code_version()

    try:
        client.wait_for_workers(1, timeout=_PATIENCE_SECONDS)
    except TimeoutError:
        raise InputError(
            f"it has no workers. Start some with `dask worker {address}`, "
            "or wait until queued ones have started.",
            place=place,
        ) from None
    for worker, version in client.run(installed_version, on_error="ignore").items():
        check_version(f"The worker at {worker}", version)
