"""`python -m convene_host ENTRY` starts a fork server. Each fork behaves like `python ENTRY`."""

from __future__ import annotations

import gc
import os
import socket
import sys

from .entry import Entry
from .fork_server import HOST_FD_VARIABLE, ForkServer
from .preload import preload, why_cannot_fork


def main() -> None:
    entry = Entry.from_argv(sys.argv[1:])
    # Garbage collection leaves gaps in memory pages. Each fork would fill the gaps, and so copy the
    # pages.
    gc.disable()
    reason = why_cannot_fork()
    if reason is None:
        preload(entry)
        reason = why_cannot_fork()
    if reason is not None:
        print(f"Cannot fork: {reason}.", file=sys.stderr, flush=True)
        os._exit(os.EX_UNAVAILABLE)  # sys.exit would wait for the threads that prevent forking.
    gc.freeze()
    gc.enable()

    channel = socket.socket(fileno=int(os.environ[HOST_FD_VARIABLE]))
    run_environment = ForkServer(channel).serve()
    os.environ.update(run_environment)
    entry.run()


main()
