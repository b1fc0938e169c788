"""Makes requests, and turns every failure into an `ApiError`."""

import math
from collections.abc import AsyncGenerator, Mapping
from contextlib import aclosing
from typing import Any
from urllib.parse import quote

import httpx

from ._io import Io
from ._json import encode, parse, unexpected_answer, without_none
from ._retries import Retries
from .errors import ApiError, ConveneError

REQUEST_TIMEOUT_SECONDS = 60.0
CONNECT_TIMEOUT_SECONDS = 10.0


def path_of(collection: str, identifier: str) -> str:
    text = str(identifier)
    # No encoding protects these values: the request would reach a different route.
    if text in ("", ".", ".."):
        raise ApiError(400, "VALIDATION_ERROR", f'path.id: must not be "{text}"')
    return f"/{collection}/{quote(text, safe='')}"


class Api:
    def __init__(self, io: Io, url: httpx.URL, api_key: str, retry_for: float) -> None:
        self.io = io
        self._url = str(url).rstrip("/")
        self._shown_url = str(url.copy_with(userinfo=b"")).rstrip("/")
        self._headers = {"x-api-key": api_key} if api_key else {}
        self._retry_for = retry_for

    def retries(
        self, deadline: float = math.inf, timeout_error: ConveneError | None = None
    ) -> Retries:
        return Retries(self.io.sleep, self._retry_for, deadline, timeout_error)

    async def get(self, path: str, query: Mapping[str, Any] | None = None) -> Any:
        return await self.request("GET", path, query=query, retries=self.retries())

    async def request(
        self,
        method: str,
        path: str,
        *,
        query: Mapping[str, Any] | None = None,
        body: object = None,
        headers: Mapping[str, str] | None = None,
        retries: Retries | None = None,
        min_timeout: float = 10.0,
    ) -> Any:
        """Returns the response's JSON. Without `retries`, it makes one attempt.

        An attempt gets `min_timeout` seconds even if the call's deadline is nearer.
        """
        while True:
            left = retries.seconds_left if retries else math.inf
            timeout = max(min(left, REQUEST_TIMEOUT_SECONDS), min_timeout)
            chunks = self.stream(method, path, "application/json", timeout, query, body, headers)
            try:
                async with aclosing(chunks):
                    content = b"".join([chunk async for chunk in chunks])
                return parse(content) if content else None
            except ApiError as error:
                if retries is None:
                    raise
                await retries.back_off(error)

    async def stream(
        self,
        method: str,
        path: str,
        media_type: str,
        idle_timeout: float,
        query: Mapping[str, Any] | None = None,
        body: object = None,
        headers: Mapping[str, str] | None = None,
    ) -> AsyncGenerator[bytes, None]:
        """Yields the body of a 2xx response as it arrives. `body` is JSON, unless it is bytes."""
        content_type = "application/octet-stream" if isinstance(body, bytes) else "application/json"
        request = self.io.http.build_request(
            method,
            f"{self._url}/{path.removeprefix('/')}",
            params=without_none(query or {}) or None,
            content=body if body is None or isinstance(body, bytes) else encode(body),
            headers={"content-type": content_type, **self._headers, **(headers or {})},
            timeout=httpx.Timeout(idle_timeout, connect=min(idle_timeout, CONNECT_TIMEOUT_SECONDS)),
        )
        try:
            response = await self.io.send(request)
            try:
                async with aclosing(self.io.chunks(response)) as chunks:
                    if not response.is_success:
                        raise self._error_of(response, b"".join([part async for part in chunks]))
                    self._check_media_type(response, media_type)
                    async for chunk in chunks:
                        yield chunk
            finally:
                await self.io.close(response)
        except httpx.RequestError as cause:
            raise self.unreachable(str(cause) or type(cause).__name__) from cause

    def unreachable(self, cause: str) -> ApiError:
        return ApiError(0, "SERVER_UNREACHABLE", f"No server answers at {self._shown_url}: {cause}")

    def _check_media_type(self, response: httpx.Response, expected: str) -> None:
        """Detects a 200 that is not from Convene, such as a proxy's sign-in page."""
        found = response.headers.get("content-type", "no content type")
        if response.status_code != 204 and not found.startswith(expected):
            problem = f"{self._shown_url} answered with {found}, not {expected}."
            raise unexpected_answer(problem, response.status_code)

    def _error_of(self, response: httpx.Response, content: bytes) -> ApiError:
        # An error from a proxy may have any body.
        try:
            body = parse(content)
        except ApiError:
            body = None

        def field(name: str, kind: type) -> Any:
            value = body.get(name) if isinstance(body, dict) else None
            return value if isinstance(value, kind) else None

        retry_after = response.headers.get("retry-after", "")
        return ApiError(
            response.status_code,
            field("errorCode", str) or "HTTP_ERROR",
            field("message", str) or f"{self._shown_url} answered {response.status_code}.",
            field("metadata", dict),
            float(retry_after) if retry_after.isdecimal() else None,
        )
