"""Serves the classifiers as OpenAI chat completions, for a panel's model seats.

Loads every model, prints its base URL, and serves on loopback until its standard input closes.
"""

import json
import re
import sys
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from classifiers import LOADERS, Case

QUESTION = re.compile(r"^Question: (.+)$", re.MULTILINE)
OUTCOME = re.compile(r'^- ("(?:[^"\\]|\\.)*")(?:: (.+))?$', re.MULTILINE)


def read_case(messages: list[dict[str, str]]) -> Case:
    """Reads a model seat's messages, which `convene panel dry-run` prints."""
    try:
        system, user = (message["content"] for message in messages[:2])
        [question] = QUESTION.findall(system)
        listing = system.split("\nOutcomes:\n")[1].split("\n\n")[0]
        text = "\n".join(str(value) for value in json.loads(user)["inputs"].values())
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise ValueError("the messages must be those of a panel's model seat") from error
    outcomes = {json.loads(name): description for name, description in OUTCOME.findall(listing)}
    if not outcomes:
        raise ValueError("the system message lists no outcomes")
    descriptions = tuple(description or name for name, description in outcomes.items())
    return Case(question, tuple(outcomes), descriptions, text)


def seat_answer(case: Case, scores: list[float]) -> dict[str, str]:
    """Has no confidence, because the scores are not calibrated probabilities."""
    ranked = sorted(zip(scores, case.names, strict=True), reverse=True)
    best = ", ".join(f"{name} {score:.3f}" for score, name in ranked[:2])
    return {"outcome": ranked[0][1], "reason": f"Highest scores: {best}."}


class ModelServer(ThreadingHTTPServer):
    # Every seat of every running row connects at once.
    request_queue_size = 512

    def __init__(self) -> None:
        self.classifiers = {name: load(name) for name, load in LOADERS.items()}
        # One thread for each model, because a tokenizer is not thread-safe.
        self.threads = {name: ThreadPoolExecutor(max_workers=1) for name in LOADERS}
        super().__init__(("127.0.0.1", 0), Handler)

    def complete(self, request: Any) -> dict[str, Any]:
        model = request.get("model") if isinstance(request, dict) else None
        if not isinstance(model, str) or model not in self.classifiers:
            raise ValueError(f'"model" must be one of {", ".join(self.classifiers)}, not {model!r}')
        case = read_case(request.get("messages", []))
        scores = self.threads[model].submit(self.classifiers[model], case).result()
        message = {"role": "assistant", "content": json.dumps(seat_answer(case, scores))}
        return {
            "id": f"chatcmpl-{uuid.uuid4().hex}",
            "object": "chat.completion",
            "created": int(time.time()),
            "model": model,
            "choices": [{"index": 0, "message": message, "finish_reason": "stop"}],
        }


class Handler(BaseHTTPRequestHandler):
    server: ModelServer

    def do_POST(self) -> None:
        try:
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            if self.path == "/v1/chat/completions":
                self.reply(200, self.server.complete(json.loads(body)))
            else:
                self.reply(404, {"error": {"message": "only /v1/chat/completions is served"}})
        except ValueError as error:
            self.reply(400, {"error": {"message": str(error)}})

    def reply(self, status: int, value: dict[str, Any]) -> None:
        body = json.dumps(value).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_request(self, code: int | str = "-", size: int | str = "-") -> None:
        """Logs nothing, because Convene records every call."""


def main() -> None:
    server = ModelServer()
    threading.Thread(target=server.serve_forever, daemon=True).start()
    print(f"http://127.0.0.1:{server.server_port}/v1", flush=True)
    # The pipe also closes when the parent is killed, so the server does not outlive it.
    sys.stdin.read()


if __name__ == "__main__":
    main()
