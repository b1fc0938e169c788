"""Runs an agent's entry point in a fork as the interpreter would have run it."""

from __future__ import annotations

import atexit
import gc
import os
import runpy
import sys
import traceback
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

# `random` reseeds itself after a fork, but these modules must be reseeded explicitly.
_SEEDED_MODULES = ("numpy.random", "torch")


@dataclass
class Entry:
    """A script, or a module as named after `-m`."""

    target: str
    is_module: bool
    exit_code: int = 1

    @classmethod
    def from_argv(cls, arguments: list[str]) -> Entry:
        """Parse the interpreter's arguments, and set `sys.argv` and `sys.path` as Python would."""
        is_module = arguments[0] == "-m"
        sys.argv = arguments[1:] if is_module else arguments
        entry = cls(sys.argv[0], is_module)
        if not is_module:
            sys.path[0] = str(Path(entry.target).resolve().parent)
        # Exit handlers run in reverse order, so this handler runs after the agent's and libraries'
        # handlers.
        atexit.register(entry._exit_without_teardown)
        return entry

    def run(self) -> None:
        for name in _SEEDED_MODULES:
            if name in sys.modules:
                sys.modules[name].seed()
        try:
            if self.is_module:
                runpy.run_module(self.target, run_name="__main__", alter_sys=True)
            else:
                runpy.run_path(self.target, run_name="__main__")
            self.exit_code = 0
        except SystemExit as system_exit:
            self.exit_code = _exit_code_of(system_exit)
        except BaseException as error:
            _print_agent_frames(error)

    def _exit_without_teardown(self) -> NoReturn:
        """Skip the interpreter's teardown, which would copy every shared page just to free it."""
        try:
            gc.collect()  # Closes, and so flushes, the files that the agent left open.
            sys.stdout.flush()
            sys.stderr.flush()
        finally:
            os._exit(self.exit_code)


def _exit_code_of(system_exit: SystemExit) -> int:
    if system_exit.code is None or isinstance(system_exit.code, int):
        return system_exit.code or 0
    print(system_exit.code, file=sys.stderr)
    return 1


def _print_agent_frames(error: BaseException) -> None:
    frames = error.__traceback__
    while frames and frames.tb_frame.f_globals.get("__name__") in (__name__, "runpy"):
        frames = frames.tb_next
    traceback.print_exception(type(error), error, frames)
