"""The named objects that an account keeps in its folders."""

from dataclasses import dataclass
from typing import Literal, Protocol, TypeVar

from .errors import Refusal


@dataclass
class Campaign:
    name: str
    folder: str
    id: int
    channel: Literal["email", "sms"]
    list: str
    transactional: bool
    active: bool
    classic: bool  # can be sent, but is not listed
    subject: str = ""


class _Filed(Protocol):
    folder: str


_Item = TypeVar("_Item", bound=_Filed)


class Catalog(dict[str, _Item]):
    """Objects of one kind by name, with the error codes of that kind."""

    def __init__(self, kind: str, folders: set[str]) -> None:
        self._kind = kind
        self._folders = folders

    def named(self, name: str, folder: str | None = None) -> _Item:
        if folder is not None:
            self._check_folder(folder)
        if name not in self or folder not in (None, self[name].folder):
            title = self._kind.replace("_", " ").title()
            raise Refusal(f"{self._kind}_NOT_FOUND", f"{name} {title} Not Found")
        return self[name]

    def add(self, name: str, item: _Item) -> _Item:
        self._check_folder(item.folder)
        if name in self:
            raise Refusal(f"{self._kind}_ALREADY_EXISTS", f"{name} already exists")
        self[name] = item
        return item

    def _check_folder(self, folder: str) -> None:
        if folder not in self._folders:
            raise Refusal("FOLDER_NOT_FOUND", f"{folder} Folder Not Found")
