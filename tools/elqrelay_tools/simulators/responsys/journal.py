"""What an account has witnessed. Times are Unix seconds."""

from dataclasses import dataclass
from typing import Literal

Api = Literal["rest", "async", "soap"]
Channel = Literal["email", "sms", "event"]
Row = dict[str, str | None]


@dataclass(slots=True)
class Call:
    number: int  # its position in `account.calls`
    function: str
    api: Api
    time: float
    addresses: tuple[str, ...] = ()  # for each row, its address or else its key
    status: int | None = None  # None until it is answered, and for good if the answer is lost
    error: str | None = None
    fault: str | None = None
    accepted: bool = False  # the work was done or queued, whatever the caller was told

    @property
    def rows(self) -> int:
        return len(self.addresses)

    @property
    def throttled(self) -> bool:
        return self.error == "API_LIMIT_EXCEEDED"


@dataclass(frozen=True, slots=True)
class Message:
    channel: Channel
    campaign: str  # or the event's name
    to: str
    riid: int
    fields: Row
    variables: Row
    api: Api
    time: float
    call: int


@dataclass(frozen=True, slots=True)
class PermissionChange:
    """A merge changed an existing member's permission status."""

    address: str
    column: str
    before: str | None
    after: str | None
    call: int
    list: str
    riid: int
    time: float


@dataclass(slots=True)
class Launch:
    id: int
    campaign: str
    proof: bool
    time: float  # a scheduled launch has its date here, and is never run
    call: int
    state: str | None = None  # set this to override the state that time gives
