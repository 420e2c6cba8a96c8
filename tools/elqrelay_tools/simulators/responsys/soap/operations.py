"""How a SOAP operation is declared, and the parts that several of them take."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from ..account import Account
from ..errors import invalid
from ..journal import Call
from ..library import Location
from ..tables import Records

_Run = TypeVar("_Run", bound=Callable[[Account, Call, "Arguments"], Any])


class Arguments(dict[str, Any]):
    """A request's elements by name. The schema lets any be nil; these readers do not."""

    def need(self, name: str) -> Any:
        if self[name] is None:
            raise invalid(f"{name} is required")
        return self[name]

    def each(self, name: str) -> list[Any]:
        return [item for item in self[name] if item is not None]

    def location(self, name: str) -> Location:
        folder, object = self.need(name)["folderName"], self[name]["objectName"]
        if not (folder and object):
            raise invalid(f"{name} needs a folderName and an objectName")
        return folder, object

    def records(self) -> Records:
        data = self.need("recordData")
        rows = data["records"] if "records" in data else [data["record"]]
        names = [name or "" for name in data["fieldNames"]]
        return Records(names, [row["fieldValues"] for row in rows if row])


@dataclass(frozen=True)
class Operation:
    function: str
    takes: str
    gives: str
    fault: str
    run: Callable[[Account, Call, Arguments], Any]
    addresses: Callable[[Arguments], Sequence[str]]


class Operations(dict[str, Operation]):
    def add(
        self,
        name: str,
        fault: str,
        takes: str,
        gives: str = "result:boolean",
        *,
        function: str | None = None,
        addresses: Callable[[Arguments], Sequence[str]] = lambda _: (),
    ) -> Callable[[_Run], _Run]:
        """The function returns the one element that `gives` names, or a mapping of several."""

        def register(run: _Run) -> _Run:
            self[name] = Operation(function or name, takes, gives, f"{fault}Fault", run, addresses)
            return run

        return register
