"""Follows a run with both clients, and prints each event's seq and type."""

import asyncio
import sys

from convene_client import AsyncConveneClient, ConveneClient


def follow(run_id: str) -> None:
    with ConveneClient(retry_for=0) as client:
        for event in client.events(run_id):
            sys.stdout.write(f"sync {event.seq} {event.type}\n")


async def main(run_id: str) -> None:
    async with AsyncConveneClient(retry_for=0) as client, asyncio.TaskGroup() as tasks:
        tasks.create_task(asyncio.to_thread(follow, run_id))
        async for event in client.events(run_id):
            sys.stdout.write(f"async {event.seq} {event.type}\n")


asyncio.run(main(sys.argv[1]))
