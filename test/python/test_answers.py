import pytest

from convene_kit import Assessment, read_answer, strictest

FINE = Assessment("APPROVE", 0.9, "Fine.")
STOLEN = Assessment("BLOCK", 0.95, "Stolen.", ("suspicious_device",))


def test_the_strictest_finding_decides_and_all_reasons_are_kept():
    large = Assessment("REVIEW", 1, "Large.", ("large", "suspicious_device"))
    assert strictest([large, STOLEN], FINE) == Assessment(
        "BLOCK", 0.95, "Stolen. Large.", ("suspicious_device", "large")
    )
    assert strictest([], FINE) == FINE


def test_reads_an_answer_in_a_code_fence_and_keeps_the_rules_signals():
    text = 'Sure!\n```json\n{"recommendation": "reject", "confidence": 1, "reason": "No."}\n```'
    assert read_answer(text, STOLEN) == Assessment("REJECT", 1, "No.", ("suspicious_device",))


@pytest.mark.parametrize(
    "text",
    [
        "",
        "APPROVE",
        '{"recommendation": "APPROVE"}',
        '{"recommendation": "APPROVED?", "confidence": 1, "reason": "x"}',
        '{"recommendation": ["APPROVE"], "confidence": 1, "reason": "x"}',
        '{"recommendation": "APPROVE", "confidence": 90, "reason": "x"}',
        '{"recommendation": "APPROVE", "confidence": NaN, "reason": "x"}',
        '{"recommendation": "APPROVE", "confidence": true, "reason": "x"}',
        '{"recommendation": "APPROVE", "confidence": 1, "reason": " "}',
        '{"recommendation": "APPROVE", "confidence": 1, "reason": "x"} {"recommendation": "BLOCK"}',
        pytest.param('{"a":' * 5000 + "}", id="deeply nested"),
    ],
)
def test_an_invalid_answer_never_approves_or_weakens_the_rules(text):
    assert read_answer(text, FINE).recommendation == "REVIEW"
    assert read_answer(text, STOLEN).recommendation == "BLOCK"
