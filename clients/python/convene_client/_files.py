import io
import os
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any, cast

from ._api import Api
from ._retries import Retries
from .records import FileRef, JsonObject

File = str | os.PathLike[str] | bytes | IO[bytes]
"""A path, a file's content, or a file that is open in binary mode."""


def is_file(value: object) -> bool:
    """Text is never taken for a path here, because an input's text may come from anyone."""
    # Some file objects, such as a NamedTemporaryFile, do not inherit from IOBase.
    return isinstance(value, os.PathLike | bytes | io.IOBase) or hasattr(value, "readinto")


async def read_file(api: Api, file: File) -> tuple[bytes, str | None]:
    """Returns the content, and the name if there is one."""
    if isinstance(file, bytes):
        return file, None
    if isinstance(file, str | os.PathLike):
        return await api.io.read_file(Path(file).read_bytes), Path(file).name
    content = await api.io.read_file(file.read)
    if not isinstance(content, bytes):
        raise TypeError('A file must be opened in binary mode, as with open(path, "rb").')
    name = getattr(file, "name", None)
    return content, Path(name).name if isinstance(name, str) else None


async def upload_file(api: Api, file: File, name: str | None, retries: Retries) -> FileRef:
    content, own_name = await read_file(api, file)
    query = {"name": name or own_name}
    stored = await api.request("POST", "/files", query=query, body=content, retries=retries)
    return cast(FileRef, stored)


async def upload_inputs(api: Api, inputs: Mapping[str, Any], deadline: float) -> JsonObject:
    """Returns the inputs, with each file uploaded and replaced by its reference."""
    if not isinstance(inputs, Mapping):
        raise TypeError(f"Inputs must be a mapping, not a {type(inputs).__name__}.")
    uploaded = dict(inputs)
    for name, value in inputs.items():
        if is_file(value):
            uploaded[name] = await upload_file(api, value, None, api.retries(deadline))
    return uploaded
