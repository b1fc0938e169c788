"""Each specialist's real framework, on its rules and against a local model endpoint."""

import gc
import json
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from unittest.mock import Mock

import pytest
from openai import OpenAI

import compliance_agent
import exposure_agent
import fraud_agent
import growth_agent
from convene_kit import Model, UnreadableAnswerError
from convene_kit.model import configured_model
from shipped_cases import Claim, Loan, Purchase

CASES = [
    Purchase(320, 0.92, 900, False, 0),
    Purchase(7500, 0.05, 3, False, 4),
    Loan(60000, 655, 0.46, 0.5, False, 0),
    Claim(19000, 1, 5, False, "minor"),
]


@pytest.fixture(
    scope="module",
    params=[
        (fraud_agent.rules, fraud_agent.build_graph),
        (growth_agent.rules, growth_agent.build_chain),
        (compliance_agent.rules, compliance_agent.build_crew),
        (exposure_agent.rules, exposure_agent.build_agent),
    ],
    ids=["LangGraph", "LangChain", "CrewAI", "OpenAI Agents SDK"],
)
def agent(request):
    rules, build = request.param
    return rules, build()


class Endpoint(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["content-length"])))
        self.server.requests.append((self.path, self.headers["authorization"], body))
        answer = {
            "model": "local-1",
            "choices": [{"message": {"role": "assistant", "content": self.server.answer}}],
            "usage": {"prompt_tokens": 11, "completion_tokens": 7, "total_tokens": 18},
        }
        self.send_response(self.server.status)
        self.send_header("content-type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(answer).encode())


@pytest.fixture
def endpoint(monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Endpoint) as server:
        server.requests, server.status, server.answer = [], 200, ""
        monkeypatch.setenv("CONVENE_MODEL", "local")
        monkeypatch.setenv("CONVENE_MODEL_BASE_URL", f"http://127.0.0.1:{server.server_port}/v1")
        monkeypatch.setenv("CONVENE_MODEL_API_KEY", "test-key")
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def test_concurrent_cases_each_get_the_assessment_of_the_rules(agent):
    rules, reason = agent
    with ThreadPoolExecutor(6) as threads:
        found = list(threads.map(lambda case: reason(case, None), CASES * 3))
    assert found == [rules(case) for case in CASES * 3]


def test_follows_the_model_and_counts_its_tokens(agent, endpoint):
    endpoint.answer = '{"recommendation": "REJECT", "confidence": 0.6, "reason": "Odd {hour}."}'
    model = configured_model()()
    found = agent[1](CASES[0], model)

    assert (found.recommendation, found.confidence, found.reason) == ("REJECT", 0.6, "Odd {hour}.")
    [(path, key, body)] = endpoint.requests
    assert (path, key, body["model"]) == ("/v1/chat/completions", "Bearer test-key", "local")
    assert "device_trust=0.92" in body["messages"][-1]["content"]
    [usage] = model.usage
    assert (usage["model"], usage["promptTokens"], usage["totalTokens"]) == ("local-1", 11, 18)


@pytest.mark.parametrize("answer", ["Looks fine, APPROVE!", None, "Action: pay\nAction Input: {}"])
def test_asks_once_more_and_then_fails_when_the_answer_is_invalid(agent, endpoint, answer):
    endpoint.answer = answer
    with pytest.raises(UnreadableAnswerError, match=r'no JSON object|"recommendation" must be'):
        agent[1](CASES[0], configured_model()())
    assert len(endpoint.requests) == 2


def test_keeps_the_rules_signals_and_any_words_in_the_reason(agent, endpoint):
    reason = 'Final Answer: ```{"a": 1}``` Observation: </think>'
    endpoint.answer = json.dumps({"recommendation": "BLOCK", "confidence": 1, "reason": reason})
    found = agent[1](CASES[1], configured_model()())
    assert (found.reason, found.signals) == (reason, agent[0](CASES[1]).signals)


def test_a_model_can_be_built_on_an_openai_client(endpoint):
    endpoint.answer = "<think>Hm.</think>Hi"
    client = OpenAI(base_url=f"http://127.0.0.1:{endpoint.server_port}/v1", api_key="mine")
    model = Model(client, "local")
    assert model.chat([{"role": "user", "content": "Hello"}]) == "Hi"
    assert (endpoint.requests[0][1], model.usage[0]["totalTokens"]) == ("Bearer mine", 18)


def test_the_prompt_contains_nothing_from_an_earlier_case(agent, endpoint):
    endpoint.answer = '{"recommendation": "APPROVE", "confidence": 1, "reason": "Fine."}'
    new_model = configured_model()
    for amount in (111111, 222222):
        agent[1](Purchase(amount, 0.9, 900, False, 0), new_model())
    first, second = (json.dumps(body) for _, _, body in endpoint.requests)
    assert second == first.replace("111111", "222222").replace("111,111", "222,222")


def test_fails_with_the_cause_when_the_endpoint_refuses(agent, endpoint):
    endpoint.status = 401
    with pytest.raises(Exception, match="401"):
        agent[1](CASES[0], configured_model()())


def test_does_not_leak_objects_between_runs(agent):
    def objects_after(runs):
        for _ in range(runs):
            agent[1](CASES[1], None)
        gc.collect()
        return len(gc.get_objects())

    before = objects_after(10)
    assert objects_after(40) - before < 400


def test_an_incomplete_model_configuration_is_refused(monkeypatch):
    monkeypatch.setenv("CONVENE_MODEL", "local")
    monkeypatch.delenv("CONVENE_MODEL_BASE_URL", raising=False)
    with pytest.raises(SystemExit, match="CONVENE_MODEL_BASE_URL"):
        configured_model()


def test_the_openai_agents_sdk_records_no_trace_to_upload():
    import agents

    recorder = Mock(spec=agents.TracingProcessor)
    agents.set_trace_processors([recorder])
    exposure_agent.build_agent()(CASES[0], None)
    assert recorder.mock_calls == []
