"""Who we are to Responsys, and which of its APIs we use."""

import re
from dataclasses import dataclass, field
from typing import Literal, get_args
from urllib.parse import urlsplit

Api = Literal["rest", "async", "soap"]


@dataclass(frozen=True)
class Account:
    """An API user, with a password or else a private key and the server's certificate (PEM).

    Only the scheme and host of `login_url` are kept, so any of the account's API addresses will do.
    """

    login_url: str
    user: str
    password: str | None = field(default=None, repr=False)
    private_key: str | None = field(default=None, repr=False)
    server_certificate: str | None = field(default=None, repr=False)
    api: Api = "rest"

    def __post_init__(self) -> None:
        url = urlsplit(self.login_url.strip())
        if url.scheme not in ("http", "https") or not url.hostname or "@" in url.netloc:
            raise ValueError("The login URL must look like https://login5.responsys.net")
        object.__setattr__(self, "login_url", f"{url.scheme}://{url.netloc}")
        if self.api not in get_args(Api):
            raise ValueError(f"The API must be rest, async or soap, not {self.api!r}")
        if not self.user.strip():
            raise ValueError("The Responsys user name is empty")
        if bool(self.password) == bool(self.private_key):
            raise ValueError("Give either a password or a private key")
        if self.private_key:
            if not self.server_certificate:
                raise ValueError("A private key needs the server's certificate beside it")
            from elqrelay.responsys.certificates import Handshake

            Handshake(self.private_key, self.server_certificate)  # Refuses what cannot be read.

    def host(self, kind: Literal["rest", "soap"]) -> str:
        """Where to log in. The older pods serve REST at loginN and SOAP at wsN."""
        prefix = "ws" if kind == "soap" else "login"
        return re.sub(r"(?<=//)(login|ws)(?=\d+\.responsys\.net$)", prefix, self.login_url)
