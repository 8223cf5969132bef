"""Whether what is sent to a host leaves this machine."""

import ipaddress


def is_this_machine(host: str) -> bool:
    """By the name alone, since a look-up's answer can change. A path is a Unix socket's."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost" or host.startswith(("/", "@"))
