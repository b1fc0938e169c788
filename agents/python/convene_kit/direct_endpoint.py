"""The `openai` client for an endpoint that an agent calls without the gateway."""

from functools import cache
from typing import TYPE_CHECKING
from urllib.parse import parse_qsl, urlsplit

from .loopback import is_loopback

if TYPE_CHECKING:
    from openai import OpenAI


def proxy_for(base_url: str) -> str | None:
    # Slow to import, and needed only here.
    from urllib.request import getproxies, proxy_bypass

    url = urlsplit(base_url)
    proxies = {} if is_loopback(url.netloc) or proxy_bypass(url.netloc) else getproxies()
    fallback = proxies.get("all", "").strip()
    # A SOCKS proxy in all_proxy is ignored, as it is by the gateway.
    proxy = proxies.get(url.scheme) or ("" if fallback.lower().startswith("socks") else fallback)
    if not proxy:
        return None
    return proxy if "://" in proxy else f"http://{proxy}"


@cache
def client_for(base_url: str, api_key: str | None) -> "OpenAI":
    # Slow to import, and needed only here.
    from httpx import HTTPTransport
    from openai import DefaultHttpxClient, OpenAI

    url = urlsplit(base_url)
    # With a transport, httpx does not read NO_PROXY, where an IPv6 range would make it raise.
    transport = HTTPTransport(proxy=proxy_for(base_url))
    return OpenAI(
        # The client would add the route after the query.
        base_url=url._replace(query="").geturl(),
        default_query=dict(parse_qsl(url.query, keep_blank_values=True)),
        # The client requires an API key, even for local servers that need none.
        api_key=api_key or "none",
        timeout=60,
        http_client=DefaultHttpxClient(transport=transport),
    )
