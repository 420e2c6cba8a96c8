"""The operations on folders, documents and the content library."""

from typing import Any

from ..account import Account
from ..errors import Refusal, invalid
from ..journal import Call
from ..library import ROOT, Document, Item
from .operations import Arguments, Operations

operations = Operations()

_ITEM = "contentLibraryLocation:Object type itemData:ItemData"
_TWO_PLACES = "sourceObject:Object destinationObject:Object"


@operations.add("createFolder", "Folder", "folderName")
def create_folder(account: Account, call: Call, args: Arguments) -> bool:
    account.add_folder(args.need("folderName"))
    return True


@operations.add("deleteFolder", "Folder", "folderName")
def delete_folder(account: Account, call: Call, args: Arguments) -> bool:
    account.remove_folder(args.need("folderName"))
    return True


@operations.add("listFolders", "UnexpectedError", "", "result:Folder+")
def list_folders(account: Account, call: Call, args: Arguments) -> list[dict[str, str]]:
    return [{"name": name} for name in sorted(account.folders)]


@operations.add("createContentLibraryFolder", "Folder", "path")
def create_library_folder(account: Account, call: Call, args: Arguments) -> bool:
    account.library.create_folder(args.need("path"))
    return True


@operations.add("deleteContentLibraryFolder", "Folder", "folderName")
def delete_library_folder(account: Account, call: Call, args: Arguments) -> bool:
    account.library.delete_folder(args.need("folderName"))
    return True


@operations.add("doesContentLibraryFolderExist", "Folder", "path")
def library_folder_exists(account: Account, call: Call, args: Arguments) -> bool:
    return args["path"] in account.library.folders


@operations.add(
    "listContentLibraryFolders", "Folder", "startingPath showTree:boolean", "result:LibraryFolder+"
)
def list_library_folders(account: Account, call: Call, args: Arguments) -> list[dict[str, str]]:
    paths = account.library.subfolders(args["startingPath"] or ROOT, deep=bool(args["showTree"]))
    return [{"path": path} for path in paths]


@operations.add("createDocument", "Document", "document:Object content characterEncoding:Encoding")
def create_document(account: Account, call: Call, args: Arguments) -> bool:
    document = Document(args.need("content"), args["characterEncoding"] or "UTF_8")
    account.library.add_document(args.location("document"), document)
    return True


@operations.add("deleteDocument", "Document", "document:Object")
def delete_document(account: Account, call: Call, args: Arguments) -> bool:
    _document(account, args)
    del account.library.documents[args.location("document")]
    return True


@operations.add("getDocumentContent", "Document", "document:Object", "result:Content")
def get_content(account: Account, call: Call, args: Arguments) -> dict[str, str]:
    document = _document(account, args)
    format = "TEXT" if args.location("document")[1].endswith(".txt") else "HTML"
    return {"content": document.content, "format": format, "characterEncoding": document.encoding}


@operations.add("setDocumentContent", "Document", "document:Object content")
def set_content(account: Account, call: Call, args: Arguments) -> bool:
    _document(account, args).content = args.need("content")
    return True


@operations.add("getDocumentImages", "Document", "document:Object", "result:Image+")
def get_images(account: Account, call: Call, args: Arguments) -> list[dict[str, Any]]:
    if not (images := _document(account, args).images):
        raise Refusal("IMAGES_NOT_FOUND", "The document has no images")
    return [{"imageName": name, "image": data} for name, data in images.items()]


@operations.add("setDocumentImages", "Document", "document:Object imageData:Image+")
def set_images(account: Account, call: Call, args: Arguments) -> bool:
    images = {each["imageName"]: each["image"] for each in args.each("imageData")}
    if not images or not all((*images, *images.values())):
        raise invalid("Each image needs a name and its data")
    _document(account, args).images.update(images)
    return True


@operations.add("createContentLibraryItem", "Document", _ITEM)
def create_item(account: Account, call: Call, args: Arguments) -> bool:
    account.library.add_item(args.location("contentLibraryLocation"), _item(args))
    return True


# The guide calls this updateContentLibraryItem; the name on the wire is the WSDL's.
@operations.add("setContentLibraryItem", "Document", _ITEM)
def set_item(account: Account, call: Call, args: Arguments) -> bool:
    account.library.item(at := args.location("contentLibraryLocation"))
    account.library.items[at] = _item(args)
    return True


@operations.add("deleteContentLibraryItem", "Document", "contentLibraryLocation:Object")
def delete_item(account: Account, call: Call, args: Arguments) -> bool:
    account.library.item(at := args.location("contentLibraryLocation"))
    del account.library.items[at]
    return True


@operations.add(
    "getContentLibraryItem", "Document", "sourceObject:Object", "name type itemData:ItemData"
)
def get_item(account: Account, call: Call, args: Arguments) -> dict[str, Any]:
    item = account.library.item(at := args.location("sourceObject"))
    return {"name": at[1], "type": item.type, "itemData": {"item": item.data}}


@operations.add("copyContentLibraryItem", "Document", _TWO_PLACES)
def copy_item(account: Account, call: Call, args: Arguments) -> bool:
    item = account.library.item(args.location("sourceObject"))
    account.library.add_item(args.location("destinationObject"), item)
    return True


@operations.add("moveContentLibraryItem", "Document", _TWO_PLACES)
def move_item(account: Account, call: Call, args: Arguments) -> bool:
    copy_item(account, call, args)
    del account.library.items[args.location("sourceObject")]
    return True


def _document(account: Account, args: Arguments) -> Document:
    return account.library.document(args.location("document"))


def _item(args: Arguments) -> Item:
    if not (data := args.need("itemData")["item"]):
        raise invalid("itemData is empty")
    extension = args.location("contentLibraryLocation")[1].rpartition(".")[2]
    return Item(args["type"] or extension, data)
