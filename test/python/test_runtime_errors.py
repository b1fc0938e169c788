"""The Node kit's tests read the same vectors."""

import json
from importlib import import_module
from pathlib import Path

import pytest
from macp.v1 import core_pb2

from convene_kit import Assessment, strictest
from convene_kit.payload_rules import Sending, payload_problem
from convene_kit.retrying import TRANSIENT_REFUSALS, TRANSIENT_STATUSES, is_transient

FIXTURES = Path(__file__).parent.parent / "fixtures/kit"
ERRORS = json.loads((FIXTURES / "transient-errors.json").read_text())
PAYLOADS = json.loads((FIXTURES / "payloads.json").read_text())


@pytest.mark.parametrize("error", ERRORS, ids=lambda error: f"{error['status']} {error['code']}")
def test_retries_only_transient_errors(error):
    assert is_transient(error["code"], error["status"]) == error["isTransient"]


def test_every_transient_error_has_a_vector():
    listed = {error["code"] or error["status"] for error in ERRORS if error["isTransient"]}
    assert listed == TRANSIENT_REFUSALS | TRANSIENT_STATUSES


@pytest.mark.parametrize("vector", PAYLOADS["payloads"], ids=lambda vector: vector["type"])
def test_names_an_invalid_field_and_its_allowed_values(vector):
    mode, name = vector["mode"].split(".")[2], f"{vector['type']}Payload"
    module = import_module(f"macp.modes.{mode}.v1.{mode}_pb2")
    payload = (getattr(module, name, None) or getattr(core_pb2, name))(**vector["payload"])
    sending = Sending(vector["mode"], vector["type"], PAYLOADS["sender"], PAYLOADS["participants"])
    assert payload_problem(payload, sending) == vector["problem"]


def test_names_a_payload_of_the_wrong_type():
    sending = Sending("macp.mode.decision.v1", "Vote", "a", ["a"])
    assert "SignalPayload is the wrong type" in payload_problem(core_pb2.SignalPayload(), sending)


def test_merging_findings_names_an_unknown_recommendation():
    with pytest.raises(ValueError, match="one of APPROVE, REVIEW, REJECT, BLOCK, not 'refund'"):
        strictest([Assessment("refund", 1, "")], Assessment("APPROVE", 1, ""))
