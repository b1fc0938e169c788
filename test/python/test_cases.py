import pytest

from convene_kit import NotUnderstoodError
from shipped_cases import Purchase, read_case

PURCHASE = {
    "transactionAmount": 2400,
    "deviceTrustScore": 0.18,
    "accountAgeDays": 14,
    "isVipCustomer": True,
    "priorChargebacks": 1,
}


def test_reads_a_case_and_ignores_other_inputs():
    assert read_case({**PURCHASE, "note": "x"}) == Purchase(2400, 0.18, 14, True, 1)


@pytest.mark.parametrize("name", list(PURCHASE)[1:])
def test_names_a_missing_input(name):
    with pytest.raises(NotUnderstoodError, match=f"{name} is missing"):
        read_case({key: value for key, value in PURCHASE.items() if key != name})


@pytest.mark.parametrize("value", ["0.9", None, True, 90, -0.1, float("nan"), [0.9], {}])
def test_names_an_input_of_the_wrong_kind_and_what_is_allowed(value):
    with pytest.raises(
        NotUnderstoodError, match=r"deviceTrustScore is .+, not a number from 0 to 1"
    ):
        read_case({**PURCHASE, "deviceTrustScore": value})


@pytest.mark.parametrize("inputs", [{}, {"colour": "red"}, {**PURCHASE, "loanAmount": 5}])
def test_does_not_guess_the_domain(inputs):
    with pytest.raises(NotUnderstoodError, match="exactly one of transactionAmount, loanAmount"):
        read_case(inputs)
