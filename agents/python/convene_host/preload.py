"""Imports the libraries that an agent uses, without running any of the agent's own code.

The agent's own modules are only parsed. They may read the run's environment at import time, so each
fork imports them itself.
"""

from __future__ import annotations

import ast
import contextlib
import gc
import os
import pkgutil
import re
import sys
import threading
from collections.abc import Iterator
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

from .entry import Entry

# Statements that change the environment or monkey-patch. A library imported later may depend on the
# change, so preloading stops there and the fork imports the rest in order.
_AFFECTS_LATER_IMPORTS = re.compile(
    r"environ\[[^\]]*\] =|environ\.(setdefault|update|pop)\(|putenv\(|load_dotenv\(|patch_all\("
)
_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
# This module imports the file that its argument names.
_CODE_SEAT = "convene_host.code_seat"


def preload(entry: Entry) -> None:
    for name in _ImportScanner(entry).libraries():
        # The fork gets the same error, where the agent can handle it or the user can see it.
        with contextlib.suppress(Exception, SystemExit):
            pkgutil.resolve_name(name)  # Also loads what a package exports lazily.
    if "openai" in sys.modules:
        # A client imports these hundreds of modules on its first use, which is in every fork.
        with contextlib.suppress(Exception):
            pkgutil.resolve_name("openai.resources")


def why_cannot_fork() -> str | None:
    """Return the reason why this process cannot be forked safely, or None if it can."""
    if not hasattr(os, "fork"):
        return "this platform has no fork"
    if sys.platform == "darwin":
        return "the system libraries of macOS are not safe to use after a fork"
    threads = [thread.name for thread in threading.enumerate()[1:]]
    if threads:
        return f"importing the agent's libraries starts threads ({', '.join(threads)})"
    grpc = sys.modules.get("grpc")
    if grpc and any(grpc.Channel in type(value).__mro__ for value in gc.get_objects()):
        return "importing the agent's libraries opens a gRPC channel"
    return None


class _ImportScanner:
    """Follows imports through the agent's own files, in the order in which they would run."""

    def __init__(self, entry: Entry) -> None:
        self._entry = entry
        self._own_package = entry.target.partition(".")[0] if entry.is_module else None
        self._seen: set[str] = set()
        self._must_stop = False

    def libraries(self) -> Iterator[str]:
        if self._entry.target == _CODE_SEAT:
            yield f"{_CODE_SEAT}.runner"
            yield from self._scan_file(sys.argv[1], package="")
        elif self._entry.is_module:
            yield from self._scan_module(f"{self._entry.target}.__main__")
        else:
            yield from self._scan_file(self._entry.target, package="")

    def _scan_module(self, name: str) -> Iterator[str]:
        parts = name.split(".")
        search_path = sys.path if parts[0] == self._own_package else sys.path[:1]
        if parts[0] != self._own_package and not _is_agent_module(
            PathFinder.find_spec(parts[0], search_path)
        ):
            yield name
            return
        for depth, part in enumerate(parts, start=1):
            spec = PathFinder.find_spec(part, search_path)
            if spec is None:
                return
            search_path = list(spec.submodule_search_locations or [])
            if spec.origin:
                yield from self._scan_file(
                    spec.origin, ".".join(parts[: depth if search_path else depth - 1])
                )

    def _scan_file(self, file: str, package: str) -> Iterator[str]:
        if file in self._seen:
            return
        self._seen.add(file)
        try:
            module = ast.parse(Path(file).read_bytes())
        except (OSError, SyntaxError, ValueError):
            return
        # Imports inside functions happen last, so they are loaded last.
        for statement in sorted(module.body, key=lambda node: isinstance(node, _DEFINITIONS)):
            if self._must_stop:
                return
            if not _apply_env_assignment(statement) and _AFFECTS_LATER_IMPORTS.search(
                ast.unparse(statement)
            ):
                self._must_stop = True
            for name in _imports_of(statement, package):
                if self._must_stop:
                    return
                yield from self._scan_module(name)


def _apply_env_assignment(statement: ast.stmt) -> bool:
    """Apply a statement that sets an environment variable to a literal, or else return False.

    Telemetry opt-outs are usually written this way.
    """
    match statement:
        case ast.Assign([ast.Subscript(target, ast.Constant(str(name)))], ast.Constant(str(value))):
            if ast.unparse(target) == "os.environ":
                os.environ[name] = value
                return True
        case ast.Expr(ast.Call(function, [ast.Constant(str(name)), ast.Constant(str(value))])):
            if ast.unparse(function) == "os.environ.setdefault":
                os.environ.setdefault(name, value)
                return True
    return False


def _is_agent_module(spec: ModuleSpec | None) -> bool:
    """Whether `spec` is the agent's own module.

    A folder without `__init__.py` counts only if nothing else on `sys.path` has the same name.
    """
    if spec is None:
        return False
    return bool(spec.origin) or PathFinder.find_spec(spec.name, sys.path[1:]) is None


def _imports_of(node: ast.AST, package: str) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        parents = package.split(".")
        base = parents[: len(parents) - node.level + 1] if node.level else []
        module = ".".join(filter(None, [*base, node.module]))
        if module:
            yield module
            # A name imported from a package may be a submodule.
            yield from (f"{module}.{alias.name}" for alias in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test).endswith("TYPE_CHECKING")):
        for child in ast.iter_child_nodes(node):
            yield from _imports_of(child, package)
