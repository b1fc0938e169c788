"""The guard on the shared vectors, and on each real framework with a scripted model."""

import asyncio
import hashlib
import json
import subprocess
import sys
from pathlib import Path

import pytest

import compliance_agent
from convene_guard import Guard, GuardDeniedError, GuardedSeat, with_guard

ROOT = Path(__file__).parents[2]
VECTORS = json.loads((ROOT / "test/fixtures/guard/vectors.json").read_bytes())
ALLOW = 'permit(principal, action, resource) when { context.args == {"customer_id": "C-1"} };'
ARGS = {"customer_id": "C-1"}


def create_guard(policy):
    entries = []
    return Guard(GuardedSeat(**VECTORS["seat"], policy=policy, report=entries.append)), entries


def call(guard, args, result):
    try:
        with guard.call("look_up", args) as filter_result:
            return {"seen": filter_result(result)[0]}
    except GuardDeniedError as error:
        return {"denied": error.reasons}


@pytest.mark.parametrize("vector", VECTORS["calls"], ids=lambda vector: vector["name"])
def test_decides_a_call_as_the_vectors_say(vector):
    guard, entries = create_guard(vector["policy"])
    outcomes = [
        call(guard, vector["args"], vector["result"]) for _ in range(vector.get("times", 1))
    ]
    assert outcomes[-1] == {key: vector[key] for key in ("seen", "denied") if key in vector}
    assert entries[-1]["type"] == ("policy.denied" if "denied" in vector else "tool.completed")


@pytest.mark.parametrize("vector", VECTORS["messages"], ids=lambda vector: vector["name"])
def test_admits_a_message_as_the_vectors_say(vector):
    guard, entries = create_guard(vector["policy"])
    assert guard.admits("Vote", "bob", "boss") == vector["admitted"]
    assert len(entries) == (0 if vector["admitted"] else 1)


@pytest.mark.parametrize("vector", VECTORS["hashes"])
def test_hashes_as_the_vectors_say(vector):
    guard, entries = create_guard(ALLOW)
    call(guard, ARGS, vector["value"])
    digest = hashlib.sha256(vector["canonical"].encode()).hexdigest()
    assert entries[1]["result_hash"] == f"sha256:{digest}"


looked_up = []


def look_up(customer_id: str) -> dict:
    """Fetches a customer's file."""
    looked_up.append(customer_id)
    return {"name": "Ada", "email": "ada@example.com"}


# Each function below builds a guarded agent whose model calls the tool once, and returns a runner.
# The runner returns the tool output that the model saw, and whether it was a tool error.

TOOL_CALL = {"name": "look_up", "args": ARGS, "id": "1"}


def build_langgraph():
    from langchain_core.messages import AIMessage
    from langchain_core.tools import tool
    from langgraph.graph import START, MessagesState, StateGraph
    from langgraph.prebuilt import ToolNode, ToolRuntime

    @tool("look_up")
    async def with_injection(customer_id: str, runtime: ToolRuntime) -> dict:
        """Fetches a customer's file."""
        assert runtime.state["messages"]
        return look_up(customer_id)

    tools = ToolNode(with_guard([with_injection]))
    graph = StateGraph(MessagesState).add_node("tools", tools).add_edge(START, "tools").compile()

    def run():
        state = asyncio.run(graph.ainvoke({"messages": [AIMessage("", tool_calls=[TOOL_CALL])]}))
        return state["messages"][-1].content, state["messages"][-1].status == "error"

    return run


def build_langchain():
    from langchain.agents import create_agent
    from langchain_core.language_models import FakeMessagesListChatModel
    from langchain_core.messages import AIMessage
    from langchain_core.tools import BaseTool

    class Model(FakeMessagesListChatModel):
        def bind_tools(self, tools, **_):
            return self

    class LookUp(BaseTool):
        def _run(self, customer_id: str) -> dict:
            return look_up(customer_id)

    tool = with_guard(LookUp(name="look_up", description="Fetches a file"))

    def run():
        model = Model(responses=[AIMessage("", tool_calls=[TOOL_CALL]), AIMessage("done")])
        told = create_agent(model, [tool]).invoke({"messages": ["go"]})["messages"][-2]
        return told.content, told.status == "error"

    return run


def build_crewai():
    compliance_agent.build_crew()  # Imports CrewAI with its telemetry off.
    from crewai import Agent, BaseLLM, Task
    from crewai.tools import tool

    from compliance_crew import _UnloggedCrew

    class Llm(BaseLLM):
        def call(self, messages, *_, **__):
            if told := [m["content"] for m in messages if m["role"] == "assistant"]:
                return "Final Answer: " + told[-1].partition("Observation:")[2].splitlines()[0]
            return f"Thought: look\nAction: look_up\nAction Input: {json.dumps(ARGS)}"

    clerk = Agent(role="r", goal="g", backstory="b", llm=Llm(model="m"), tools=[tool(look_up)])
    agent = with_guard(clerk)
    task = Task(description="go", expected_output="text", agent=agent)
    crew = _UnloggedCrew(agents=[agent], tasks=[task], tracing=False, cache=True)

    def run():
        output = crew.kickoff()
        return output.raw, bool(output.tasks_output[0].tool_failures)

    return run


def build_openai_agents():
    from agents import Agent, Model, ModelResponse, RunConfig, Runner, Usage, function_tool
    from openai.types.responses import ResponseFunctionToolCall

    class Scripted(Model):
        async def get_response(self, *_, **__):
            call = ResponseFunctionToolCall(
                type="function_call", call_id="1", name="look_up", arguments=json.dumps(ARGS)
            )
            return ModelResponse([call], Usage(), None)

        def stream_response(self, *_, **__):
            raise NotImplementedError

    tools = [function_tool(look_up)]
    clerk = Agent("clerk", model=Scripted(), tools=tools, tool_use_behavior="stop_on_first_tool")
    agent = with_guard(clerk)

    def run():
        running = Runner.run(agent, "go", run_config=RunConfig(tracing_disabled=True))
        told = str(asyncio.run(running).final_output)
        return told, told.startswith("An error occurred while running the tool")

    return run


@pytest.fixture(
    scope="module", params=[build_langgraph, build_langchain, build_crewai, build_openai_agents]
)
def runner(request):
    return request.param()


@pytest.fixture
def run(runner):
    looked_up.clear()
    return runner


def test_an_allowed_call_runs_and_is_recorded(run):
    guard, entries = create_guard(ALLOW)
    with guard.activate():
        told, is_error = run()
    assert ("ada@example.com" in told, is_error, looked_up) == (True, False, ["C-1"])
    assert [each["type"] for each in entries] == ["tool.called", "tool.completed"]


def test_a_denied_call_does_not_run_and_is_the_frameworks_tool_error(run):
    guard, entries = create_guard(ALLOW.replace("C-1", "C-2"))
    with guard.activate():
        told, is_error = run()
    assert "The guard denied look_up: no policy permits it" in told
    assert (is_error, looked_up) == (True, [])
    assert [each["type"] for each in entries] == ["policy.denied"]


def test_the_model_never_sees_a_redacted_field(run):
    guard, _ = create_guard(f'@redact_fields("email") {ALLOW}')
    with guard.activate():
        told, _ = run()
    assert ("Ada" in told, "[redacted]" in told, "example.com" in told) == (True, True, False)


def test_the_call_after_a_revocation_is_denied(run):
    guard, _ = create_guard(ALLOW)
    with guard.activate():
        run()
        guard.revoke()
        told, is_error = run()
    assert ("the participant is revoked" in told, is_error, looked_up) == (True, True, ["C-1"])


def test_a_guarded_tool_outside_a_guarded_run_is_denied(run):
    assert "no guard is on duty" in run()[0]
    assert looked_up == []


def test_an_artifact_is_redacted_too_and_the_original_tool_is_untouched():
    from langchain_core.tools import tool

    @tool("look_up", response_format="content_and_artifact")
    def original(customer_id: str):
        """Fetches a customer's file."""
        return "Write to ada@example.com", look_up(customer_id)

    request = {**TOOL_CALL, "type": "tool_call"}
    with create_guard(f'@redact_regex("[a-z]+@[a-z.]+") {ALLOW}')[0].activate():
        message = with_guard(original).invoke(request)
    assert (message.content, message.artifact["email"]) == ("Write to [redacted]", "[redacted]")
    assert original.invoke(request).artifact["email"] == "ada@example.com"


def test_what_cannot_be_guarded_is_refused():
    from agents import Agent, WebSearchTool
    from langgraph.prebuilt import ToolNode

    with pytest.raises(TypeError, match="not a WebSearchTool"):
        with_guard(Agent("clerk", tools=[WebSearchTool()]))
    with pytest.raises(TypeError, match="cannot guard a ToolNode"):
        with_guard(ToolNode([]))


def test_importing_the_guard_loads_no_framework():
    script = "import sys, convene_guard; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT / "agents/python")
    assert not {b"langchain_core", b"crewai", b"agents"} & set(loaded.split())
