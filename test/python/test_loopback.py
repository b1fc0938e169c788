import pytest

from convene_kit.loopback import is_loopback


@pytest.mark.parametrize(
    "address",
    ["LocalHost.:1", "a.localhost", "127.3.2.1:1", "[::1]:1", "0.0.0.0:1", "dns:///localhost:1"],
)
def test_loopback_has_many_spellings(address: str) -> None:
    assert is_loopback(address)


@pytest.mark.parametrize("address", ["localhost.test:1", "10.0.0.1:1", "[fd00::1]:1", "[", ""])
def test_other_addresses_are_not_loopback(address: str) -> None:
    assert not is_loopback(address)
