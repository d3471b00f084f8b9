"""Dask: a scheduler at the config's address, or a local cluster on loopback."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from typing import Any

from dodson.config.operations import ExecutionConfig
from dodson.errors import ConfigError, DodsonError


@contextmanager
def connected(execution: ExecutionConfig) -> Iterator[Any]:
    """A `distributed.Client`."""
    if find_spec("prefect_dask") is None:
        raise ConfigError('runner = "dask" needs the dask extra. In a clone of Dodson: pip install ".[dask]"')
    from distributed import Client, KilledWorker, LocalCluster

    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with ExitStack() as stack:
        # A worker values one partition at a time, and its kernels use all cores.
        options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None, "memory_limit": 0}
        where = execution.address or stack.enter_context(
            LocalCluster(n_workers=execution.workers, silence_logs=logging.CRITICAL, **options)
        )
        try:
            client = stack.enter_context(Client(where, set_as_default=False))
            client.wait_for_workers(1, timeout=60)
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
