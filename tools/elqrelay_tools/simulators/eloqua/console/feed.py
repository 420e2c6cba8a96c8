"""The page's controls for Responsys's event files, and what came of them in Eloqua."""

from collections.abc import Callable, Mapping, Sized
from dataclasses import dataclass

from elqrelay_tools.simulators.eloqua.data.tables import Table
from elqrelay_tools.simulators.eloqua.refusals import SimulatorError


@dataclass(frozen=True)
class FeedControls:
    """Given by whoever runs both simulators, so that neither knows the other."""

    # By the label of its button. Each takes an address and `campaign=`, and may raise ValueError.
    reactions: Mapping[str, Callable[..., None]]
    export: Callable[[], Sized]
    login: Mapping[str, object]  # the SFTP host, port and so on, by label
    private_key: str

    def react(self, label: str, address: str, campaign: str) -> None:
        if label not in self.reactions:
            raise SimulatorError(f"The page has no {label!r} button")
        try:
            self.reactions[label](address, campaign=campaign)
        except ValueError as error:
            raise SimulatorError(str(error)) from error


def unmailable(contacts: Table) -> list[tuple[str, list[str]]]:
    """The address and statuses of each unsubscribed or bounced contact, the latest change first."""
    keys = ("C_EmailAddress", "Email.IsSubscribed", "Email.IsBounced", "UpdatedAt")
    address, subscribed, bounced, updated = (contacts.reader(contacts.field(key)) for key in keys)

    def statuses(id: int) -> list[str]:
        holds = {"unsubscribed": subscribed(id) == "0", "bounced": bounced(id) == "1"}
        return [status for status in holds if holds[status]]

    found = sorted(filter(statuses, contacts.ids()), key=updated, reverse=True)
    return [(address(id), statuses(id)) for id in found]
