"""Vendor errors, typed by what the caller may do next."""


class VendorError(Exception):
    """A call to Eloqua or Responsys did not succeed.

    `summary` is our own wording and is safe to log. `detail` is the vendor's, which can quote
    personal data: show it to the user, but keep it out of logs. `str()` gives both.
    """

    def __init__(
        self, summary: str, detail: str = "", *, status: int | None = None, code: str = ""
    ) -> None:
        super().__init__(f"{summary}: {detail}" if detail else summary)
        self.summary = summary
        self.detail = detail
        self.status = status
        self.code = code


class Unavailable(VendorError):
    """The call had no effect, and may work later."""

    def __init__(
        self,
        summary: str,
        detail: str = "",
        *,
        status: int | None = None,
        code: str = "",
        retry_after: float | None = None,
    ) -> None:
        super().__init__(summary, detail, status=status, code=code)
        self.retry_after = retry_after


class Throttled(Unavailable):
    """A rate limit stopped the call."""


class AnswerLost(VendorError):
    """The call may have taken effect. Repeat it only if doing it twice is harmless."""


class NotAuthorised(VendorError):
    """The credentials are missing or dead. Nothing works until a person renews them."""


class Refused(VendorError):
    """The vendor understood the call and declined it. Repeating it will not help."""


class NotFound(Refused):
    """The call names something that does not exist or cannot be used."""


class Forbidden(Refused):
    """The credentials are good but lack a permission."""


class UntrustedAddress(NotAuthorised):
    """We declined to send credentials to this address."""
