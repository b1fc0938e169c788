"""Asks a model behind an OpenAI-compatible endpoint, and counts its tokens."""

import os
import time
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, cast

if TYPE_CHECKING:
    from openai import OpenAI
    from openai.types.chat import ChatCompletionMessageParam


class Model:
    """One run's use of the model. The kit reports `usage` as Signals."""

    def __init__(self, client: "OpenAI", name: str) -> None:
        self._client = client
        self.name = name
        self.usage: list[dict[str, object]] = []

    def chat(self, messages: Iterable[Mapping[str, Any]]) -> str:
        """Sends `{role, content}` messages and returns the answer's text."""
        plain = [{"role": each["role"], "content": each["content"]} for each in messages]
        started = time.monotonic()
        completion = self._client.chat.completions.create(
            model=self.name, messages=cast("list[ChatCompletionMessageParam]", plain)
        )
        # The client does not check a 200 answer, which from a wrong address is a web page.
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
    """A maker of one `Model` a run, all on one HTTP client, if the environment names a model."""
    name, base_url, api_key = (
        os.environ.get(f"CONVENE_MODEL{suffix}") for suffix in ("", "_BASE_URL", "_API_KEY")
    )
    if not name and not base_url:
        return None
    if not name or not base_url:
        raise SystemExit("Set both CONVENE_MODEL and CONVENE_MODEL_BASE_URL, or neither.")

    from openai import OpenAI  # Slow to import, and needed only here.

    # The client insists on a key, though local servers want none.
    client = OpenAI(base_url=base_url, api_key=api_key or "none", timeout=60)
    return lambda: Model(client, name)
