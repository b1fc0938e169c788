"""Recognises this machine's own addresses, which are never reached through a proxy."""

import re
from ipaddress import IPv6Address, ip_address
from urllib.parse import urlsplit


def is_loopback(address: str) -> bool:
    """Takes `host`, `host:port`, or a gRPC target such as `dns:///host:port`."""
    try:
        netloc = re.sub(r"^(dns|ipv[46]):(?!\d+$)(//[^/]*/)?", "", address)
        host = (urlsplit(f"//{netloc}").hostname or "").removesuffix(".")
        if host == "localhost" or host.endswith(".localhost"):
            return True
        ip = ip_address(host)
    except ValueError:
        return False
    if isinstance(ip, IPv6Address) and ip.ipv4_mapped:
        ip = ip.ipv4_mapped
    return ip.is_loopback or ip.is_unspecified
