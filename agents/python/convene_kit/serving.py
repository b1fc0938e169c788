"""Runs an agent for one run from a bootstrap file, or as a resident process for many runs."""

import asyncio
import gc
import logging
import os
import traceback
from collections.abc import Awaitable, Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any, NoReturn
from weakref import WeakValueDictionary

from .bootstrap import Bootstrap, read_bootstrap_file
from .connections import ConnectionPool
from .feed import SessionEndedError
from .gateway import GatewayClient, current_gateway
from .host_channel import HostChannel, current_run, exit_now
from .run_output import capture_output
from .session import Session

Agent = Callable[[Session], Awaitable[None]]

# Threads mostly wait for a model, so the default pool size would limit concurrent runs.
_REASONING_THREADS = 64

# By run id. An entry lasts as long as its run's session.
_gateways: WeakValueDictionary[str | None, GatewayClient] = WeakValueDictionary()


@dataclass
class _Run:
    #: Set by the host's request. Any other cancellation comes from the agent or its libraries.
    is_stopped: bool = False
    error: str | None = None


def serve(agent: Agent) -> NoReturn:
    """Calls `agent` with each run's session, then exits. Finish slow imports before this."""
    # The SDK warns about every plaintext connection, even when the bootstrap document allows it.
    logging.getLogger("macp_sdk").setLevel(logging.ERROR)
    # Objects loaded so far are never freed, and a garbage collection that scanned them would pause
    # a run.
    gc.freeze()
    asyncio.run(_serve(agent))


async def _serve(agent: Agent) -> NoReturn:
    loop = asyncio.get_running_loop()
    loop.set_default_executor(ThreadPoolExecutor(_REASONING_THREADS))
    run_participant = partial(_run_participant, agent, ConnectionPool())
    messages: asyncio.Queue[dict[str, Any]] = asyncio.Queue()

    def on_message(message: dict[str, Any]) -> None:
        loop.call_soon_threadsafe(messages.put_nowait, message)
        # Closed from this thread, because the run may be blocking the loop in a gateway call.
        if message["type"] == "stop" and (gateway := _gateways.get(message["id"])):
            gateway.close()

    if channel := HostChannel.from_environment():
        channel.listen(on_message)
        channel.send(type="ready")
        if os.environ.get("CONVENE_RESIDENT") == "1":
            await _serve_resident(run_participant, channel, messages)
    run = _Run()
    await run_participant(read_bootstrap_file(), run)
    exit_now(1 if run.error else 0)


async def _run_participant(
    agent: Agent, connections: ConnectionPool, document: Mapping[str, Any], run: _Run
) -> None:
    """Runs the agent for one run, and sets `run.error` if the agent fails."""
    try:
        bootstrap = Bootstrap.from_document(document)
        with connections.lease(bootstrap) as client, closing(Session(bootstrap, client)) as session:
            if session.gateway_client:
                _gateways[current_run.get()] = session.gateway_client
                current_gateway.set(session.gateway_client)
            try:
                await agent(session)
            except SessionEndedError:
                pass
            finally:
                if not run.is_stopped:
                    await session.flush_signals()
    # A sys.exit() or a KeyboardInterrupt in one run must not end the others.
    except BaseException as error:
        if not (run.is_stopped and isinstance(error, asyncio.CancelledError)):
            traceback.print_exc()
            run.error = f"{type(error).__name__}: {error}".removesuffix(": ")


async def _serve_resident(
    run_participant: Callable[[Mapping[str, Any], _Run], Awaitable[None]],
    channel: HostChannel,
    messages: asyncio.Queue[dict[str, Any]],
) -> NoReturn:
    runs: dict[str, tuple[_Run, asyncio.Task[None]]] = {}

    async def start_run(run_id: str, document: Mapping[str, Any], run: _Run) -> None:
        current_run.set(run_id)
        await run_participant(document, run)

    def report_exit(run_id: str, _: object) -> None:
        error = runs.pop(run_id)[0].error
        channel.send(type="exit", id=run_id, **({"error": error} if error else {}))

    capture_output(channel)
    while True:
        match await messages.get():
            case {"type": "start", "id": run_id, "bootstrap": document}:
                run = _Run()
                task = asyncio.create_task(start_run(run_id, document, run))
                task.add_done_callback(partial(report_exit, run_id))
                runs[run_id] = run, task
            case {"type": "stop", "id": run_id} if run_id in runs:
                run, task = runs[run_id]
                run.is_stopped = True
                task.cancel()
            case {"type": "ping"}:
                channel.send(type="pong")
