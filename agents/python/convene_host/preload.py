"""Imports the libraries that an agent uses, without running any of the agent's own code.

The agent's own modules are only read. They may look at the run's environment as they load, so each
fork imports them for itself.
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

# A library imported after one of these may depend on it, so it must load in the fork, in order.
_PREPARES_IMPORTS = re.compile(
    r"environ\[[^\]]*\] =|environ\.(setdefault|update|pop)\(|putenv\(|load_dotenv\(|patch_all\("
)
_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)


def preload(entry: Entry) -> None:
    for name in _Sources(entry).libraries():
        # The fork meets the same error, where the agent can handle it or the user can read it.
        with contextlib.suppress(Exception, SystemExit):
            pkgutil.resolve_name(name)  # Also loads what a package exports lazily.


def fork_hazard() -> str | None:
    """Say why a fork of this process would not work, if it would not."""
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


class _Sources:
    """Follows imports through the agent's own files, in the order in which they would run."""

    def __init__(self, entry: Entry) -> None:
        self._entry = entry
        self._own_package = entry.target.partition(".")[0] if entry.is_module else None
        self._seen: set[str] = set()
        self._must_stop = False

    def libraries(self) -> Iterator[str]:
        if self._entry.is_module:
            yield from self._follow(f"{self._entry.target}.__main__")
        else:
            yield from self._read(self._entry.target, package="")

    def _follow(self, name: str) -> Iterator[str]:
        parts = name.split(".")
        search = sys.path if parts[0] == self._own_package else sys.path[:1]
        if parts[0] != self._own_package and not _is_own(PathFinder.find_spec(parts[0], search)):
            yield name
            return
        for depth, part in enumerate(parts, start=1):
            spec = PathFinder.find_spec(part, search)
            if spec is None:
                return
            search = list(spec.submodule_search_locations or [])
            if spec.origin:
                yield from self._read(
                    spec.origin, ".".join(parts[: depth if search else depth - 1])
                )

    def _read(self, file: str, package: str) -> Iterator[str]:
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
            if not _set_constant(statement) and _PREPARES_IMPORTS.search(ast.unparse(statement)):
                self._must_stop = True
            for name in _imports_of(statement, package):
                if self._must_stop:
                    return
                yield from self._follow(name)


def _set_constant(statement: ast.stmt) -> bool:
    """Carry out a statement that sets a variable to fixed text, as telemetry opt-outs do."""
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


def _is_own(spec: ModuleSpec | None) -> bool:
    """Say whether Python would import this find. A bare folder is its last resort."""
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
            # What is imported from a package may be a module too.
            yield from (f"{module}.{alias.name}" for alias in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test).endswith("TYPE_CHECKING")):
        for child in ast.iter_child_nodes(node):
            yield from _imports_of(child, package)
