"""One run's connection to the worker's gateway, which makes model calls and records steps."""

import json
import socket
import threading
from collections.abc import Mapping
from contextlib import closing, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from http.client import HTTPConnection, HTTPException
from typing import Any
from urllib.parse import urlsplit

from .feed import SessionEndedError


@dataclass(frozen=True)
class Gateway:
    """What an OpenAI or Anthropic client needs to call models for one run."""

    url: str
    #: Valid until the agent leaves the run.
    api_key: str = field(repr=False)

    @property
    def openai_base_url(self) -> str:
        return f"{self.url}/openai/v1"

    @property
    def anthropic_base_url(self) -> str:
        return f"{self.url}/anthropic"


class GatewayError(Exception):
    """The gateway's final answer: it has already retried whatever can be retried."""

    def __init__(self, message: str, code: str | None = None, status: int | None = None) -> None:
        super().__init__(f"{message} ({code}, HTTP {status})" if code else message)
        #: Such as `BUDGET_EXCEEDED`. None, as is `status`, if the gateway did not answer.
        self.code = code
        self.status = status


class GatewayClient:
    """Uses `http.client`, which reads no proxy settings. Any thread may call it."""

    def __init__(self, gateway: Gateway) -> None:
        self.gateway = gateway
        self.closed = threading.Event()
        self._lock = threading.Lock()
        self._sockets: set[socket.socket] = set()

    def post(self, path: str, body: Mapping[str, Any]) -> Any:
        """Waits without a time limit. Raises SessionEndedError once the client is closed."""
        try:
            status, content = self._exchange(path, json.dumps(body).encode())
            answer = json.loads(content)
        except (OSError, HTTPException, ValueError) as error:
            if self.closed.is_set():
                raise SessionEndedError from None
            raise GatewayError(f"The gateway did not answer: {error!r}") from error
        if status != 200:
            raise GatewayError(answer["error"]["message"], answer["error"]["code"], status)
        return answer

    def close(self) -> None:
        """Ends the requests in progress, so that their threads are free again."""
        with self._lock:
            self.closed.set()
            for each in self._sockets:
                with suppress(OSError):
                    each.shutdown(socket.SHUT_RDWR)

    def _exchange(self, path: str, content: bytes) -> tuple[int, bytes]:
        url = urlsplit(self.gateway.url)
        headers = {
            "authorization": f"Bearer {self.gateway.api_key}",
            "content-type": "application/json",
            "x-convene-allow-unfinished": "true",
        }
        # None also overrides a library's `socket.setdefaulttimeout`.
        with closing(HTTPConnection(url.netloc, timeout=None)) as connection:
            connection.connect()
            opened = connection.sock
            with self._lock:
                if self.closed.is_set():
                    raise SessionEndedError
                self._sockets.add(opened)
            try:
                connection.request("POST", url.path + path, content, headers)
                response = connection.getresponse()
                return response.status, response.read()
            finally:
                with self._lock:
                    self._sockets.discard(opened)


#: The gateway of the run that the current task or thread belongs to.
current_gateway: ContextVar[GatewayClient | None] = ContextVar("current_gateway", default=None)
