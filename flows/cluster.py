"""Dask: a scheduler at the config's address, or a local cluster on loopback that only its run can use."""

import logging
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from typing import Any

from dodson.config.operations import ExecutionConfig
from dodson.errors import ConfigError, DodsonError

_LOOK_SECONDS = 0.5
# A cluster that is starting, or a scheduler that is loading libraries, is slow to answer.
_LEAST_PATIENCE = 60


@contextmanager
def connected(execution: ExecutionConfig) -> Iterator[Any]:
    """A `distributed.Client`."""
    if find_spec("prefect_dask") is None:
        raise ConfigError('runner = "dask" needs the dask extra. In a clone of Dodson: pip install ".[dask]"')
    from distributed import Client, KilledWorker

    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with ExitStack() as stack:
        where = execution.address or stack.enter_context(_local_cluster(execution.workers))
        try:
            client = stack.enter_context(Client(where, set_as_default=False))
            client.wait_for_workers(
                1, timeout=execution.wait_seconds if execution.address else _LEAST_PATIENCE
            )
        except (OSError, ValueError) as error:
            raise DodsonError(
                f"The Dask scheduler at {execution.address} or its workers do not answer: {error}"
            ) from None
        try:
            yield client
        except KilledWorker:
            raise DodsonError(
                "One partition killed several Dask workers. Lower execution.partition_rows."
            ) from None
        except CancelledError:
            raise DodsonError("The Dask scheduler has gone, or dropped the run's work. Run again.") from None


def await_future(client: Any, future: Any, execution: ExecutionConfig) -> None:
    """Dask itself would wait for ever for a worker, while the run held the lock."""
    deadline = time.monotonic() + execution.wait_seconds
    while not _ends_soon(future):
        if _has_workers(client, execution.wait_seconds):
            deadline = time.monotonic() + execution.wait_seconds
        elif time.monotonic() > deadline:
            raise DodsonError(
                f"Dask has had no worker that answers for {execution.wait_seconds:g} seconds. "
                "Start its workers, or raise execution.wait_seconds; then run again."
            )


def _ends_soon(future: Any) -> bool:
    for _ in range(10):
        if future.done():
            return True
        time.sleep(_LOOK_SECONDS / 10)
    return False


def _has_workers(client: Any, seconds: float) -> bool:
    try:
        return client.scheduler is not None and bool(
            client.nthreads(callback_timeout=max(seconds, _LEAST_PATIENCE))
        )
    except OSError:
        return False


@contextmanager
def _local_cluster(workers: int) -> Iterator[Any]:
    """Dask runs any code that it is sent, so the cluster has TLS keys of its own, and no web pages."""
    import dask
    from distributed import LocalCluster

    with (
        dask.config.set({f"distributed.{part}.http.routes": [] for part in ("scheduler", "worker")}),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,  # A worker values one partition at a time, and its kernels use all cores.
            memory_limit=0,
            host="127.0.0.1",
            security=True,
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        ) as cluster,
    ):
        yield cluster
