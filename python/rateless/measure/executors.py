"""Where jobs run: in processes on this machine, or on a Dask cluster."""

import asyncio
import contextlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor

_CONNECT_TIMEOUT_S = 10


@contextlib.contextmanager
def local(workers: int | None = None) -> Iterator[Executor]:
    """A pool of `workers` processes: by default, one for each core that this process may use."""
    count = workers or len(os.sched_getaffinity(0))
    # Forking this process could copy a lock that one of its threads holds.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([f"{__package__}.runner"])
    pool = ProcessPoolExecutor(count, context, initializer=_start_worker)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


@contextlib.contextmanager
def cluster(address: str) -> Iterator[Executor]:
    """The workers of the Dask scheduler at `address`. Each needs this module installed."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise OSError("a cluster needs Dask: install python3-distributed") from None
    try:
        asyncio.run(_knock(address))  # a Client that fails to connect is slow and noisy to close
        client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        try:
            yield client.get_executor(pure=False)
        except (ImportError, KilledWorker) as error:
            reason = f"the cluster cannot run the jobs; has every worker gr-rateless? {error}"
            raise OSError(reason) from None


async def _knock(address: str) -> None:
    from distributed.comm.core import connect

    await (await connect(address, timeout=_CONNECT_TIMEOUT_S)).close()


def _start_worker() -> None:
    # Ctrl-C reaches the whole process group, and only the parent should act on it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
