import os

import pytest

from convene_kit.direct_endpoint import client_for, proxy_for

ENDPOINT = "https://models.test/v1"


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"all_proxy": "socks5://proxy.test"}, None),
        ({"ALL_PROXY": "SOCKS4://proxy.test"}, None),
        ({"all_proxy": "socks5://proxy.test", "https_proxy": "http://a.test"}, "http://a.test"),
        ({"all_proxy": "proxy.test:3128"}, "http://proxy.test:3128"),
    ],
)
def test_all_proxy_is_used_unless_it_is_socks(
    monkeypatch: pytest.MonkeyPatch, variables: dict[str, str], expected: str | None
) -> None:
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    client_for.cache_clear()

    assert proxy_for(ENDPOINT) == expected
    # Building the client opens no connection, but httpx raises for a proxy that it cannot use.
    assert client_for(ENDPOINT, None).base_url.host == "models.test"
