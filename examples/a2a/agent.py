"""An A2A agent that judges returns. Usage: python agent.py PORT"""

import sys
from typing import Any

import uvicorn
from a2a.helpers import get_data_parts, new_data_part, new_task_from_user_message
from a2a.server.agent_execution import AgentExecutor, RequestContext
from a2a.server.events import EventQueue
from a2a.server.request_handlers import DefaultRequestHandler
from a2a.server.routes import create_agent_card_routes, create_jsonrpc_routes
from a2a.server.tasks import InMemoryTaskStore, TaskUpdater
from a2a.types import AgentCapabilities, AgentCard, AgentInterface, AgentSkill
from starlette.applications import Starlette


def answer(case: dict[str, Any]) -> dict[str, Any]:
    order = case["inputs"]
    if order["daysSinceDelivery"] > 30:
        return {"outcome": "decline", "reason": "Returns close after 30 days."}
    return {"outcome": "refund", "reason": "It is in time.", "fields": {"amount": order["price"]}}


class ReturnsDesk(AgentExecutor):
    async def execute(self, context: RequestContext, event_queue: EventQueue) -> None:
        assert context.message
        task = new_task_from_user_message(context.message)
        await event_queue.enqueue_event(task)
        updater = TaskUpdater(event_queue, task.id, task.context_id)
        [case] = get_data_parts(context.message.parts)
        await updater.add_artifact([new_data_part(answer(case))])
        await updater.complete()

    async def cancel(self, context: RequestContext, event_queue: EventQueue) -> None:
        assert context.task_id and context.context_id
        await TaskUpdater(event_queue, context.task_id, context.context_id).cancel()


def create_app(url: str) -> Starlette:
    about = "Says whether an order can be returned."
    card = AgentCard(
        name="Returns desk",
        description=about,
        version="1.0.0",
        supported_interfaces=[
            AgentInterface(url=url, protocol_binding="JSONRPC", protocol_version="1.0")
        ],
        capabilities=AgentCapabilities(),
        default_input_modes=["application/json"],
        default_output_modes=["application/json"],
        skills=[AgentSkill(id="returns", name="Returns", description=about, tags=["returns"])],
    )
    handler = DefaultRequestHandler(ReturnsDesk(), InMemoryTaskStore(), card)
    return Starlette(routes=[*create_agent_card_routes(card), *create_jsonrpc_routes(handler, "/")])


if __name__ == "__main__":
    port = int(sys.argv[1])
    uvicorn.run(create_app(f"http://127.0.0.1:{port}/"), port=port)
