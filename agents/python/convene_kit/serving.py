"""Runs an agent: for one run from a bootstrap file, or resident, for as many as its host sends."""

import asyncio
import gc
import logging
import os
import traceback
from collections.abc import Awaitable, Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from typing import Any, NoReturn

from .bootstrap import Bootstrap, read_bootstrap_file
from .connections import Connections
from .feed import SessionEndedError
from .host_channel import HostChannel, current_run, exit_now
from .session import Session

Agent = Callable[[Session], Awaitable[None]]

# Threads mostly wait for a model, so the default of a few per core would hold runs back.
_REASONING_THREADS = 64


def serve(agent: Agent) -> NoReturn:
    """Calls `agent` with each run's session, then exits. Finish slow imports before this."""
    # The SDK warns about plain text on each connection, which the bootstrap document has allowed.
    logging.getLogger("macp_sdk").setLevel(logging.ERROR)
    # What is loaded by now stays for good, and scanning it would cost some run a long pause.
    gc.freeze()
    asyncio.run(_serve(agent))


async def _serve(agent: Agent) -> NoReturn:
    loop = asyncio.get_running_loop()
    loop.set_default_executor(ThreadPoolExecutor(_REASONING_THREADS))
    take_part = partial(_take_part, agent, Connections())
    messages: asyncio.Queue[dict[str, Any]] = asyncio.Queue()

    if channel := HostChannel.inherited():
        channel.listen(lambda message: loop.call_soon_threadsafe(messages.put_nowait, message))
        channel.send(type="ready")
        if os.environ.get("CONVENE_RESIDENT") == "1":
            await _reside(take_part, channel, messages)
    exit_now(1 if await take_part(read_bootstrap_file()) else 0)


async def _take_part(
    agent: Agent, connections: Connections, document: Mapping[str, Any]
) -> str | None:
    """Plays one run, and returns what went wrong, if anything did."""
    try:
        bootstrap = Bootstrap.from_document(document)
        with connections.lease(bootstrap) as client, closing(Session(bootstrap, client)) as session:
            try:
                await agent(session)
            except SessionEndedError:
                pass
            except Exception:
                await session.flush_signals()
                raise
            await session.flush_signals()
    # A sys.exit() in one run must not end the others.
    except (Exception, SystemExit) as error:
        traceback.print_exc()
        return f"{type(error).__name__}: {error}"
    return None


async def _reside(
    take_part: Callable[[Mapping[str, Any]], Awaitable[str | None]],
    channel: HostChannel,
    messages: asyncio.Queue[dict[str, Any]],
) -> NoReturn:
    runs: dict[str, asyncio.Task[str | None]] = {}

    async def play(run: str, document: Mapping[str, Any]) -> str | None:
        current_run.set(run)
        return await take_part(document)

    def report_exit(run: str, task: asyncio.Task[str | None]) -> None:
        del runs[run]
        error = None if task.cancelled() else task.result()
        channel.send(type="exit", id=run, **({"error": error} if error else {}))

    channel.capture_output()
    while True:
        match await messages.get():
            case {"type": "start", "id": run, "bootstrap": document}:
                runs[run] = asyncio.create_task(play(run, document))
                runs[run].add_done_callback(partial(report_exit, run))
            case {"type": "stop", "id": run} if run in runs:
                runs[run].cancel()
            case {"type": "ping"}:
                channel.send(type="pong")
