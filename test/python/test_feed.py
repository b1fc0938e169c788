import asyncio

from macp.v1.envelope_pb2 import Envelope
from macp_sdk.errors import MacpTimeoutError

from convene_kit.feed import Feed


class SkippingRuntime:
    """Stores a message without broadcasting it.

    The real runtime does this only if the sender dies mid-call, which a test cannot time.
    """

    def __init__(self):
        self.stored = [Envelope(message_id="heard")]

    def open_stream(self, **_):
        self.unread = list(self.stored)
        self.stored.append(Envelope(message_id="never broadcast"))
        return self

    async def read(self, **_):
        if not self.unread:
            raise MacpTimeoutError("silence")
        return self.unread.pop(0)

    async def send_subscribe(self, _):
        pass

    def on_inline_error(self, _):
        pass

    def cancel(self):
        pass


def test_a_stored_message_that_was_never_broadcast_arrives_after_a_read_timeout():
    async def listen():
        feed = Feed(SkippingRuntime(), None, "session")
        return [(await feed.next()).message_id for _ in range(3)]

    assert asyncio.run(listen()) == ["heard", "heard", "never broadcast"]
