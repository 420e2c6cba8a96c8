"""The content library: its tree of folders, its media items, and documents."""

from dataclasses import dataclass, field

from .errors import Refusal, invalid

ROOT = "/contentlibrary"

Location = tuple[str, str]  # folder, name


@dataclass
class Document:
    content: str
    encoding: str
    images: dict[str, bytes] = field(default_factory=dict)


@dataclass(frozen=True)
class Item:
    type: str
    data: bytes


class Library:
    def __init__(self, account_folders: set[str]) -> None:
        self.folders = {ROOT}
        self.documents: dict[Location, Document] = {}
        self.items: dict[Location, Item] = {}
        self._account_folders = account_folders

    def create_folder(self, path: str) -> None:
        if path in self.folders:
            raise Refusal("FOLDER_ALREADY_EXISTS", path)
        if not path.startswith(f"{ROOT}/") or path.endswith("/"):
            raise invalid(f"A folder's path must be under {ROOT}")
        self._check_folder(path.rpartition("/")[0])
        self.folders.add(path)

    def subfolders(self, path: str, *, deep: bool) -> list[str]:
        self._check_folder(path)
        below = sorted(each for each in self.folders if each.startswith(f"{path}/"))
        return [each for each in below if deep or each.rpartition("/")[0] == path]

    def delete_folder(self, path: str) -> None:
        if path == ROOT:
            raise invalid(f"{ROOT} cannot be deleted")
        for folder in (path, *self.subfolders(path, deep=True)):
            self.folders.remove(folder)
            self.empty(folder)

    def empty(self, folder: str) -> None:
        self.documents = {at: each for at, each in self.documents.items() if at[0] != folder}
        self.items = {at: each for at, each in self.items.items() if at[0] != folder}

    def add_document(self, at: Location, document: Document) -> None:
        if at[0] not in self._account_folders:
            self._check_folder(at[0])
        if at in self.documents:
            raise Refusal("DOCUMENT_ALREADY_EXISTS", "/".join(at))
        self.documents[at] = document

    def document(self, at: Location) -> Document:
        if at not in self.documents:
            raise Refusal("DOCUMENT_NOT_FOUND", "/".join(at))
        return self.documents[at]

    def add_item(self, at: Location, item: Item) -> None:
        self._check_folder(at[0])
        if at in self.items:
            raise Refusal("OBJECT_ALREADY_EXISTS", "/".join(at))
        self.items[at] = item

    def item(self, at: Location) -> Item:
        if at not in self.items:
            raise Refusal("OBJECT_NOT_FOUND", "/".join(at))
        return self.items[at]

    def _check_folder(self, path: str) -> None:
        if path not in self.folders:
            raise Refusal("FOLDER_NOT_FOUND", path)
