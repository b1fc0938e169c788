"""`python -m convene_host ENTRY` serves forks that each behave like `python ENTRY`."""

from __future__ import annotations

import gc
import os
import socket
import sys

from .entry import Entry
from .fork_server import HOST_FD_VARIABLE, ForkServer
from .preload import fork_hazard, preload


def main() -> None:
    entry = Entry.adopt(sys.argv[1:])
    # Sparse pages left by collections would be copied into each fork as it filled them.
    gc.disable()
    hazard = fork_hazard()
    if hazard is None:
        preload(entry)
        hazard = fork_hazard()
    if hazard is not None:
        print(f"Cannot fork: {hazard}.", file=sys.stderr, flush=True)
        os._exit(os.EX_UNAVAILABLE)  # sys.exit would wait for the very threads in question.
    gc.freeze()
    gc.enable()

    channel = socket.socket(fileno=int(os.environ[HOST_FD_VARIABLE]))
    run_environment = ForkServer(channel).serve()
    os.environ.update(run_environment)
    entry.run()


main()
