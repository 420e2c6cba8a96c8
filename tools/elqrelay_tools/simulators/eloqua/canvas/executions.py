"""A batch of records in a step, and the notifications that tell the app about them."""

import threading
from collections.abc import Iterable, Sequence
from typing import Any

from elqrelay_tools.simulators.eloqua import times
from elqrelay_tools.simulators.eloqua.appcloud.app import Call
from elqrelay_tools.simulators.eloqua.canvas.caller import Caller
from elqrelay_tools.simulators.eloqua.data import markup
from elqrelay_tools.simulators.eloqua.state.site import SiteState
from elqrelay_tools.simulators.eloqua.state.steps import IN_STEP, ExecutionState, StepState

# Nine waits that double from a minute add up to the guide's "approximately eight hours".
RETRY_SECONDS = [60 * 2**attempt for attempt in range(9)]


class Execution(ExecutionState):
    def __init__(self, step: StepState, id: int, records: Iterable[int], caller: Caller) -> None:
        super().__init__(step, id, records, caller.site.lock)
        self.calls: list[Call] = []
        self._caller = caller
        self._site = caller.site

    def notify(
        self,
        ids: Iterable[int] | None = None,
        *,
        page_size: int | None = None,
        same_url_as: Call | None = None,
        retry: bool = False,
    ) -> list[Call]:
        """Notify the app of these records, in this order, with their fields as they are now.

        Returns the first attempt at each page. Pages are signed afresh, unless they take the
        URL of an earlier call. With `retry`, a page that failed is tried again in the background.
        """
        records = list(self.records if ids is None else ids)
        size = self.step.records_per_notification if page_size is None else page_size
        if not (size and self.step.record_definition):
            body = self._body(records[:0], 0, 1000)
            return [self._first_attempt(records, body, same_url_as, retry)]
        calls = []
        for offset in range(0, len(records), size):
            page = records[offset : offset + size]
            if self.step.service.type == "action":
                self.set_status(page, "active")
            body = self._body(records, offset, size)
            calls.append(self._first_attempt(page, body, same_url_as, retry))
        return calls

    def _body(self, records: Sequence[int], offset: int, size: int) -> dict[str, Any]:
        page = records[offset : offset + size]
        return notification(self._site, self.step, page, offset, size, len(records))

    def _first_attempt(
        self, page: Sequence[int], body: dict[str, Any], earlier: Call | None, retry: bool
    ) -> Call:
        call = self._attempt(page, body, earlier)
        if not call.ok and self.step.service.type == "content":
            self._render(page, self.step.service.default_content)
        elif not call.ok and retry:
            threading.Thread(target=self._retry, args=(page, body, call), daemon=True).start()
        return call

    def _retry(self, page: Sequence[int], body: dict[str, Any], first: Call) -> None:
        for seconds in RETRY_SECONDS:
            if self._caller.pause(seconds) or self.step.deleted:
                return
            if self._attempt(page, body, None if self._site.signs_retries_afresh else first).ok:
                return
        self.set_status(page, "errored")

    def _attempt(self, page: Sequence[int], body: dict[str, Any], earlier: Call | None) -> Call:
        caller, step, service = self._caller, self.step, self.step.service
        if earlier:
            url = earlier.url
        elif service.type == "content":
            url = caller.render_url(step, "email", ExecutionId=self.id, RenderType=1, IsPreview=0)
        else:
            url = caller.step_url(step, "POST", "notify_url", ExecutionId=self.id)
        call = caller.call("notify", step.id, "POST", url, body)
        self.calls.append(call)
        if service.type == "content" and call.status == 200:
            self._render(page, call.text)
        elif call.ok and body["items"] and service.status_on_notification == "complete":
            self.set_status(page, "complete")
        return call

    def _render(self, page: Sequence[int], html: str) -> None:
        with self._site.lock:
            self.content |= {id: html for id in page if self.records.get(id) in IN_STEP}
            self.set_status(page, "complete")


def notification(
    site: SiteState, step: StepState, page: Sequence[int], offset: int, limit: int, total: int
) -> dict[str, Any]:
    with site.lock:
        readers = {}
        for name, statement in step.record_definition.items():
            column = markup.combination(step.table, statement).with_flags(site.flags)
            readers[name] = (
                column.mapped(times.unix) if column.field.type == "date" else column
            ).read
        items = [{name: read(record) for name, read in readers.items()} for record in page]
    return {
        "offset": offset,
        "limit": limit,
        "totalResults": total,
        "count": len(items),
        "hasMore": offset + len(items) < total,
        "items": items,
    }
