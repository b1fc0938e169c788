"""Finds the server and the key as the `convene` command does."""

import json
import os
import re
from ipaddress import ip_address
from pathlib import Path

import httpx


def find_url(given: str | None) -> httpx.URL:
    name = "CONVENE_URL" if given is None else "url"
    text = (os.environ.get("CONVENE_URL") or _local_stack_url()) if given is None else given
    try:
        url = httpx.URL(text.strip())
    except httpx.InvalidURL:
        url = httpx.URL()
    has_address = url.scheme in ("http", "https") and url.host and (url.port or 0) < 2**16
    if has_address and not (url.query or url.fragment):
        return url
    shown = re.sub(r"[^/]*@", "", text)
    raise ValueError(f"{name} is {shown!r}, but must be an address such as http://127.0.0.1:3000.")


def _local_stack_url() -> str:
    folder = Path(os.environ.get("CONVENE_DATA_DIR") or ".convene").absolute()
    try:
        return str(json.loads((folder / "stack.json").read_bytes())["apiUrl"])
    except (OSError, ValueError, KeyError, TypeError):
        advice = "Start one with convene up, set CONVENE_URL, or pass a url."
        raise ValueError(f"No stack is up on {folder}. {advice}") from None


def find_api_key(given: str | None) -> str:
    key = (os.environ.get("CONVENE_API_KEY", "") if given is None else given).strip()
    # The HTTP library's own error would quote the key.
    if not (key.isascii() and key.isprintable()):
        raise ValueError("The API key must be printable ASCII.")
    return key


def is_loopback(url: httpx.URL) -> bool:
    try:
        address = ip_address(url.host)
    except ValueError:
        return url.host.removesuffix(".").rpartition(".")[2] == "localhost"
    return address.is_loopback or address.is_unspecified
