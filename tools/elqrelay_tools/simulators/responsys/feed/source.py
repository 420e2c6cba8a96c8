"""The parts of an account from which its event files are made."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass

from ..catalog import Campaign
from ..journal import Message, PermissionChange
from ..lists import ProfileList


@dataclass(frozen=True)
class Source:
    lock: "threading.RLock"
    campaigns: Mapping[str, Campaign]
    lists: Mapping[str, ProfileList]
    outbox: list[Message]
    skipped: list[Message]
    permission_changes: list[PermissionChange]
