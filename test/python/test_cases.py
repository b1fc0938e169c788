import pytest

from convene_kit import NotUnderstoodError
from shipped_cases import Claim, Loan, Purchase, read_case

PURCHASE = {
    "transactionAmount": 2400,
    "deviceTrustScore": 0.18,
    "accountAgeDays": 14,
    "isVipCustomer": True,
    "priorChargebacks": 1,
}
LOAN = {
    "loanAmount": 9000,
    "creditScore": 700,
    "debtToIncomeRatio": 0.2,
    "employmentYears": 4,
    "isExistingCustomer": False,
    "priorDefaults": 0,
}
CLAIM = {
    "claimAmount": 800,
    "policyAge": 30,
    "priorClaims": 0,
    "isHighValuePolicy": False,
    "incidentSeverity": "minor",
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


@pytest.mark.parametrize("inputs", [{}, {"colour": "red"}, {"claimAmount": 5, "loanAmount": 5}])
def test_does_not_guess_the_domain(inputs):
    with pytest.raises(NotUnderstoodError, match="exactly one of transactionAmount, loanAmount"):
        read_case(inputs)


@pytest.mark.parametrize(("inputs", "kind"), [(PURCHASE, Purchase), (LOAN, Loan), (CLAIM, Claim)])
@pytest.mark.parametrize(
    "others",
    [
        {"transactionAmount": 1, "isVipCustomer": True},
        {"transactionAmount": 1, "loanAmount": 2, "claimAmount": 3},
        dict.fromkeys([*PURCHASE, *LOAN, *CLAIM]),
    ],
)
def test_the_amount_of_another_kind_does_not_change_a_case(inputs, kind, others):
    assert read_case({**others, **inputs}) == kind(*inputs.values())


def test_names_the_missing_input_of_a_loan_that_has_another_amount():
    with pytest.raises(NotUnderstoodError, match=r"^priorDefaults is missing$"):
        read_case({"transactionAmount": 1, **dict(list(LOAN.items())[:-1])})


def test_does_not_choose_between_two_whole_cases():
    with pytest.raises(NotUnderstoodError, match="a purchase and a loan at once"):
        read_case({**PURCHASE, **LOAN})
