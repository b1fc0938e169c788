"""Calls a model through the gateway, or at an OpenAI-compatible endpoint."""

import os
import time
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from .direct_endpoint import client_for
from .gateway import GatewayClient, current_gateway
from .replies import Answer, ParseAnswer, ask_for_json
from .reply_text import read_text

if TYPE_CHECKING:
    from openai import OpenAI

#: Takes a chat request, and returns the chat completion.
_Send = Callable[[dict[str, Any]], Mapping[str, Any]]
_OnUsage = Callable[[dict[str, object]], None]

_INCOMPLETE_SETTINGS = "Set both CONVENE_MODEL and CONVENE_MODEL_BASE_URL, or neither."


class Model:
    """The model client for one run. Its calls block, so make them in a thread."""

    def __init__(self, client: "OpenAI", name: str) -> None:
        self._set_up(partial(_send_directly, client), name)

    def _set_up(self, send: _Send, name: str, on_usage: _OnUsage | None = None) -> None:
        self._send = send
        self._on_usage = on_usage
        self.name = name
        #: The tokens and time of each call so far.
        self.usage: list[dict[str, object]] = []

    def chat(self, messages: Iterable[Mapping[str, Any]]) -> str:
        """Sends `{role, content}` messages, and returns the answer's text without thinking.

        Raises UnreadableAnswerError if the reply is unfinished or a refusal.
        """
        return read_text(self._complete(messages))

    def ask(self, messages: Iterable[Mapping[str, Any]], parse: ParseAnswer[Answer]) -> Answer:
        """Returns what `parse` makes of the JSON object in the answer. `parse` raises to refuse it.

        An unreadable answer is asked for once more, and then raises UnreadableAnswerError.
        """
        return ask_for_json(self._complete, messages, parse)

    def _complete(self, messages: Iterable[Mapping[str, Any]]) -> Mapping[str, Any]:
        chat_messages = [{"role": each["role"], "content": each["content"]} for each in messages]
        started = time.monotonic()
        completion = self._send({"model": self.name, "messages": chat_messages})
        tokens = completion.get("usage") or {}
        usage = {
            "model": completion.get("model") or self.name,
            "provider": "openai-compatible",
            "promptTokens": tokens.get("prompt_tokens") or 0,
            "completionTokens": tokens.get("completion_tokens") or 0,
            "totalTokens": tokens.get("total_tokens") or 0,
            "latencyMs": round((time.monotonic() - started) * 1000),
        }
        self.usage.append(usage)
        if self._on_usage:
            self._on_usage(usage)
        return completion


class _KitModel(Model):
    """A `Model` that needs no `openai` client."""

    def __init__(self, send: _Send, name: str, on_usage: _OnUsage | None = None) -> None:
        self._set_up(send, name, on_usage)


def open_model(
    name: str | None, gateway: GatewayClient | None, on_direct_usage: _OnUsage | None = None
) -> Model | None:
    """The named model, or else the configured one. None if there is neither."""
    default, base_url, api_key = _settings()
    if name is None and not default:
        if base_url and not gateway and not _is_hosted():
            raise ValueError(_INCOMPLETE_SETTINGS)
        return None
    if gateway and (not base_url or base_url.startswith(f"{gateway.gateway.url}/")):
        # Only the default route takes CONVENE_MODEL literally when it has a slash in it.
        route = "default" if name is None and base_url else "openai"
        send = partial(gateway.post, f"/{route}/v1/chat/completions")
        return _KitModel(send, default if name is None else name)
    model_id = default if name is None or name == "default" else name.removeprefix("default/")
    if not base_url or not model_id:
        no_endpoint = f"This agent has no gateway, so {name} needs CONVENE_MODEL_BASE_URL."
        raise ValueError(no_endpoint if name and model_id else _INCOMPLETE_SETTINGS)
    return _KitModel(
        lambda request: _send_directly(client_for(base_url, api_key), request),
        model_id,
        on_direct_usage,
    )


def configured_model() -> Callable[[], Model] | None:
    """Returns a factory of per-run `Model`s, or None if no model is set. See `Session.model`."""
    name, base_url, _ = _settings()
    if bool(name) != bool(base_url) and not _is_hosted():
        raise SystemExit(_INCOMPLETE_SETTINGS)

    def new_model() -> Model:
        model = open_model(None, current_gateway.get())
        assert model is not None
        return model

    return new_model if name else None


def _settings() -> list[str]:
    return [os.environ.get(f"CONVENE_MODEL{end}", "") for end in ("", "_BASE_URL", "_API_KEY")]


def _is_hosted() -> bool:
    return "CONVENE_HOST_FD" in os.environ


def _send_directly(client: "OpenAI", request: dict[str, Any]) -> Mapping[str, Any]:
    completion = client.chat.completions.create(**request)
    # The client does not validate a 200 response, and a wrong URL may return a web page.
    if not getattr(completion, "choices", None):
        raise ValueError(f"{client.base_url} did not answer with a chat completion")
    # Some servers send `content` as a list, which the client's types would warn about.
    return dict(completion.to_dict(warnings=False))
