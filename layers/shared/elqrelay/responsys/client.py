"""The client: one interface over Responsys's three APIs."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any, Self

from elqrelay.errors import NotAuthorised, NotFound, Refused, VendorError
from elqrelay.http import Http
from elqrelay.responsys import answers
from elqrelay.responsys.account import Account
from elqrelay.responsys.bulk import Progress, Run, batches
from elqrelay.responsys.calls import Calls
from elqrelay.responsys.catalogue import Catalogue, Locator
from elqrelay.responsys.connection import Connection, Hook
from elqrelay.responsys.faults import NO_MATCH, RowsRefused, rows_at_fault
from elqrelay.responsys.functions import ASYNC_FORMS, read_limits
from elqrelay.responsys.members import Member, look_up
from elqrelay.responsys.operations import (
    DeleteMembers,
    FireEvent,
    MergeMembers,
    Operation,
    Send,
    SendSms,
)
from elqrelay.responsys.patience import Patience
from elqrelay.responsys.permissions import Guard, PermissionsChanged, Read
from elqrelay.responsys.polling import poll, request_id
from elqrelay.responsys.reports import Reports
from elqrelay.responsys.rest import Rest
from elqrelay.responsys.rows import Grid, Pending, Recipient, Result, interleave, to_send
from elqrelay.responsys.screening import screen
from elqrelay.responsys.sessions import OwnSessions, Sessions
from elqrelay.responsys.transport import RestTransport

if TYPE_CHECKING:
    from elqrelay.responsys.soap import Soap
    from elqrelay.responsys.soap.transport import SoapTransport

# Responsys may name one bad row at a time, and each attempt spends a call of the allowance.
MAX_ATTEMPTS = 20


class Responsys(Catalogue):
    """A thread-safe client for one account. Only `run` and the `reports` ever sleep.

    `gate` is called with the function's name before every HTTP call, and may raise to stop it.
    """

    def __init__(
        self,
        account: Account,
        *,
        sessions: Sessions | None = None,
        gate: Callable[[str], None] | None = None,
        http: Http | None = None,
    ) -> None:
        self.account = account
        self._owns_sessions = sessions is None
        if sessions is None:
            sessions = OwnSessions(lambda aged: self.soap.logout(session=aged))
        self._connection = Connection(
            account, sessions, gate or (lambda function: None), http or Http()
        )
        super().__init__(Rest(self._connection))
        self._locator = Locator(self)
        self.reports = Reports(self._rest)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """An account may have only a few SOAP sessions, so end ours, unless it is shared."""
        if self._owns_sessions and "soap" in vars(self):
            self.soap.logout()

    @cached_property
    def soap(self) -> "Soap":
        """Every operation of the SOAP API, whichever API the account sends with."""
        from elqrelay.responsys.soap import Soap

        return Soap(self._connection)

    def check(self) -> None:
        """Log in, unless there is a live session."""
        (self.soap if self.account.api == "soap" else self._rest).check()

    def limits(self) -> dict[str, int]:
        """The account's calls a minute for each function, as far as Responsys will say."""
        try:
            return read_limits(self._rest.call("getLimits"))
        except VendorError:
            return {}

    def submit(
        self,
        operation: Operation,
        rows: Sequence[Recipient],
        *,
        before_send: Hook | None = None,
        expires_in: float | None = None,
    ) -> list[Result] | Pending:
        """Carry out `operation` on up to 200 rows with the same field names and different keys.

        `before_send` is called once, just before the first request that could take effect, and
        not at all if no row is fit to send. `expires_in` is the seconds for which an asynchronous
        request may stay queued.

        `AnswerLost` means that the rows may have been sent; any other `VendorError`, that none
        was. After `RowsRefused`, submit the rows that it does not name.
        """
        withheld = screen(operation, rows, xml=self.account.api == "soap")
        if isinstance(operation, SendSms) and not (operation.merge or operation.list):
            operation = replace(operation, list=self.list_of(operation))  # a trigger must name it
        guard = Guard(operation, rows, withheld, self._permission_reader(operation))
        announce_once = cache(before_send or (lambda: None))
        return self._locator.retrying(
            lambda: self._send(operation, guard, announce_once, expires_in)
        )

    def collect(self, pending: Pending) -> list[Result] | None:
        """The results of an asynchronous request, or None while it waits.

        The request ended, and sent nothing: `RequestExpired` (submit the rows again),
        `RowsRefused` (submit the rows that it does not name), `NotFound`, any other `Refused`.
        It ended, and may have sent: `ResultPurged`, any other `AnswerLost`.
        Only the poll failed, so poll again: any other `Unavailable`, `NotAuthorised`.
        """
        withheld = dict(pending.withheld)
        sent = to_send(pending.count, withheld)
        try:
            answer = poll(self._rest, pending.request_id, pending.function)
        except Refused as error:
            if bad := rows_at_fault(error, sent):
                raise RowsRefused(withheld | bad) from None
            deleting = pending.function == ASYNC_FORMS["deleteListMembers"]
            if not (deleting and error.code == NO_MATCH):
                raise
            return interleave(pending.count, withheld, [Result(True)] * len(sent))
        if answer is None:
            return None
        results = answers.from_rest(pending.function, answer, len(sent))
        return interleave(pending.count, withheld, results)

    def run(
        self,
        operation: Operation,
        rows: Iterable[Recipient],
        *,
        parallel: int = 4,
        patience: Patience | None = None,
    ) -> Run:
        """Carry out `operation` on any number of rows, as you iterate over their results in order.

        It waits out throttling and outages, and never repeats a send that may have gone out.
        A signal, or an error that would meet every row, is raised after the results of the calls
        already begun. A loop that ends early gets those results from `finish`.
        """
        calls = Calls(self, operation, patience or Patience())
        return Run(Progress(calls, batches(operation, rows), parallel))

    def delete_content_folders(self, paths: Sequence[str]) -> Pending:
        """Delete up to 200 content library folders. `collect` gives a result for each."""
        function = "asyncDeleteMultipleContentLibraryFolders"
        accepted = self._rest.call(function, body={"paths": paths})
        return Pending(request_id(function, accepted), len(paths), function)

    def members(
        self,
        list: str,
        keys: Iterable[str],
        *,
        by: str = "EMAIL_ADDRESS_",
        fields: Iterable[str],
        folder: str | None = None,
    ) -> dict[str, list[Member]]:
        """For each key, as given, the members who have it: none, one or several.

        A member maps `by` and each of `fields`, in upper case, to its value.
        """

        def retrieve(*query: Any) -> Grid:
            return self._locator.retrying(partial(self._transport.retrieve, list, folder, *query))

        return look_up(retrieve, keys, by, fields)

    def list_of(self, operation: Send | FireEvent | MergeMembers) -> str:
        """The list whose members an operation acts on."""
        if not isinstance(operation, Send):
            return operation.list
        # Asked each time: permissions read from any other list would opt people back in.
        try:
            return self.campaign(operation.campaign).list
        except (Refused, NotAuthorised) as error:
            # Responsys does not describe classic campaigns, nor any in some accounts.
            if operation.list:
                return operation.list
            if error.code == "CAMPAIGN_NOT_FOUND":
                raise
        with suppress(Refused, NotAuthorised):
            if len(lists := self.lists()) == 1:
                return lists[0].name
        self.check()  # raises unless it is only the listings that this user may not see
        raise NotFound("Responsys does not say which list the campaign sends to: name the list")

    @cached_property
    def _transport(self) -> "RestTransport | SoapTransport":
        rest = RestTransport(self._rest, self._locator, asynchronous=self.account.api == "async")
        if self.account.api != "soap":
            return rest
        from elqrelay.responsys.soap.transport import SoapTransport

        return SoapTransport(self.soap, self._locator, fallback=rest)

    def _send(
        self,
        operation: Operation,
        guard: Guard,
        before_send: Hook,
        expires_in: float | None,
    ) -> list[Result] | Pending:
        def announce_and_confirm() -> None:
            before_send()
            guard.confirm()

        rows, withheld, refused_rows = guard.rows, guard.withheld, set()
        for _ in range(MAX_ATTEMPTS):
            sent = to_send(len(rows), withheld)
            if not sent:
                return interleave(len(rows), withheld, [])
            try:
                answer = self._transport.send(
                    operation, [rows[at] for at in sent], announce_and_confirm, expires_in
                )
            except PermissionsChanged:
                continue
            except Refused as error:
                if bad := rows_at_fault(error, sent):
                    withheld |= bad
                    refused_rows |= set(bad)
                    continue
                if not (isinstance(operation, DeleteMembers) and error.code == NO_MATCH):
                    raise
                answer = [Result(True)] * len(sent)
            if not isinstance(answer, Pending):
                return interleave(len(rows), withheld, answer)
            # A Pending holds no personal data, which Responsys's own reasons can quote.
            withheld |= dict.fromkeys(refused_rows, "Responsys refused a value in this row")
            return replace(answer, count=len(rows), withheld=tuple(withheld.items()))
        raise RowsRefused(withheld)

    def _permission_reader(self, operation: Operation) -> Read:
        list_of = cache(self.list_of)

        def read(by: str, keys: Iterable[str], fields: Iterable[str]) -> dict[str, list[Member]]:
            assert isinstance(operation, Send | MergeMembers)
            name = list_of(operation)
            folder = operation.folder if name == operation.list else None
            return self.members(name, keys, by=by, fields=fields, folder=folder)

        return read
