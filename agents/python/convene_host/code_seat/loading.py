"""Imports a seat's file, and the files beside it, from their source."""

import sys
from importlib import machinery, util
from pathlib import Path
from types import ModuleType
from typing import NoReturn


class _SourceOnlyLoader(machinery.SourceFileLoader):
    """Cached bytecode is checked by size and whole seconds, so it can hide a quick edit."""

    def path_stats(self, path: str) -> NoReturn:
        raise OSError  # Without a file's times, no bytecode is read or written.


def import_seat(file: Path) -> ModuleType:
    _skip_bytecode_below(file.parent.resolve())
    # Under its own name, a file beside it that imports it gets this same module.
    is_free = file.stem.isidentifier() and file.stem not in sys.modules
    name = file.stem if is_free else "convene_seat"
    spec = util.spec_from_file_location(name, file, loader=_SourceOnlyLoader(name, str(file)))
    assert spec and spec.loader
    module = sys.modules[name] = util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _skip_bytecode_below(folder: Path) -> None:
    # An interpreter or a venv may lie below the folder too, and its files keep their cache.
    libraries = [Path(each) for each in sys.path if Path(each) not in (folder, *folder.parents)]
    find = machinery.FileFinder.path_hook(
        (machinery.ExtensionFileLoader, machinery.EXTENSION_SUFFIXES),
        (_SourceOnlyLoader, machinery.SOURCE_SUFFIXES),
    )

    def hook(entry: str) -> object:
        path = Path(entry)
        if not path.is_relative_to(folder) or any(map(path.is_relative_to, libraries)):
            raise ImportError
        return find(entry)

    sys.path_hooks.insert(0, hook)  # type: ignore[arg-type]
    for entry in [each for each in sys.path_importer_cache if each.startswith(str(folder))]:
        del sys.path_importer_cache[entry]
