"""A local Dask worker. It reads the scheduler's address from its parent, and ends with it."""

import asyncio
import gc
import logging
import os

from dmc.engine.tasks.processes import take_stream


def main() -> None:
    parent = take_stream(0)
    take_stream(1).close()
    # Imports make many objects and no garbage; collecting during them takes a fifth of the time.
    gc.disable()
    import dask.config
    from distributed import Worker

    import dmc.engine.tasks.task  # noqa: F401
    from dmc.engine.clusters.local import LOOPBACK, SETTINGS

    gc.freeze()
    gc.enable()
    dask.config.set(SETTINGS)
    logging.getLogger("distributed").setLevel(logging.CRITICAL)

    async def work(address: str) -> None:
        async with Worker(
            address, nthreads=1, memory_limit=0, host=LOOPBACK, dashboard_address=f"{LOOPBACK}:0"
        ) as worker:
            await worker.finished()

    asyncio.run(work(parent.readline().decode().strip()))
    os._exit(0)


if __name__ == "__main__":
    main()
