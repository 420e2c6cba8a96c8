"""Which addresses may receive credentials."""

import os
import re
from dataclasses import dataclass
from urllib.parse import urlsplit

from elqrelay.errors import UntrustedAddress

ORACLE_DOMAINS = (
    ".eloqua.com",
    ".responsys.net",
    ".rsys8.net",
    ".rsys9.net",
    ".responsys.ocs.oraclecloud.com",
)
LOOPBACK = ("127.0.0.1", "localhost")

# URL parsers disagree about backslashes, user names and white space, so allow none of them.
_PLAIN_URL = re.compile(r"https?://[a-z0-9.-]+(:[0-9]{1,5})?([/?][!-\[\]-~]*)?", re.I | re.A)


@dataclass(frozen=True)
class TrustedHosts:
    """Oracle's domains, plus `extra`: host names, or domains written with a leading dot.

    HTTPS is required, except on a loopback host that `extra` names.
    """

    extra: tuple[str, ...] = ()

    @classmethod
    def parse(cls, hosts: str) -> "TrustedHosts":
        return cls(tuple(hosts.lower().replace(",", " ").split()))

    @classmethod
    def from_environment(cls) -> "TrustedHosts":
        return cls.parse(os.environ.get("ELQRELAY_TRUSTED_HOSTS", ""))

    def check(self, url: str) -> str:
        """Return `url`, or raise `UntrustedAddress`."""
        if not _PLAIN_URL.fullmatch(url):
            raise UntrustedAddress("The address is not a plain https:// URL")
        parts = urlsplit(url)
        host = self.check_host(parts.hostname or "")
        if parts.scheme != "https" and host not in LOOPBACK:
            raise UntrustedAddress(f"The address of {host} must start with https://")
        return url

    def check_host(self, host: str) -> str:
        """Return `host`, or raise `UntrustedAddress`."""
        if not re.fullmatch(r"[a-z0-9.-]{1,253}", host):
            raise UntrustedAddress("Give the host's name alone, such as files.responsys.net")
        if not any(
            host.endswith(entry) if entry.startswith(".") else host == entry
            for entry in ORACLE_DOMAINS + self.extra
        ):
            raise UntrustedAddress(f"{host} is neither an Oracle host nor a trusted host")
        return host
