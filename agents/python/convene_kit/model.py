"""Calls a model at an OpenAI-compatible endpoint, and records token usage."""

import os
import time
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, cast

if TYPE_CHECKING:
    from openai import OpenAI
    from openai.types.chat import ChatCompletionMessageParam


class Model:
    """The model client for one run. The kit reports `usage` as Signals."""

    def __init__(self, client: "OpenAI", name: str) -> None:
        self._client = client
        self.name = name
        self.usage: list[dict[str, object]] = []

    def chat(self, messages: Iterable[Mapping[str, Any]]) -> str:
        """Sends `{role, content}` messages and returns the answer's text."""
        chat_messages = [{"role": each["role"], "content": each["content"]} for each in messages]
        started = time.monotonic()
        completion = self._client.chat.completions.create(
            model=self.name, messages=cast("list[ChatCompletionMessageParam]", chat_messages)
        )
        # The client does not validate a 200 response, and a wrong URL may return a web page.
        if not getattr(completion, "choices", None):
            raise ValueError(f"{self._client.base_url} did not answer with a chat completion")
        usage = completion.usage
        self.usage.append(
            {
                "model": completion.model or self.name,
                "provider": "openai-compatible",
                "promptTokens": usage.prompt_tokens if usage else 0,
                "completionTokens": usage.completion_tokens if usage else 0,
                "totalTokens": usage.total_tokens if usage else 0,
                "latencyMs": round((time.monotonic() - started) * 1000),
            }
        )
        return completion.choices[0].message.content or ""


def configured_model() -> Callable[[], Model] | None:
    """Returns a factory of per-run `Model`s on one HTTP client, or None if no model is set."""
    name, base_url, api_key = (
        os.environ.get(f"CONVENE_MODEL{suffix}") for suffix in ("", "_BASE_URL", "_API_KEY")
    )
    if not name and not base_url:
        return None
    if not name or not base_url:
        raise SystemExit("Set both CONVENE_MODEL and CONVENE_MODEL_BASE_URL, or neither.")

    from openai import OpenAI  # Slow to import, and needed only here.

    # The client requires an API key, even for local servers that need none.
    client = OpenAI(base_url=base_url, api_key=api_key or "none", timeout=60)
    return lambda: Model(client, name)
