"""Campaign performance, from the asynchronous reporting API."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial
from time import monotonic, sleep
from typing import Any, Literal, get_args

from elqrelay.errors import Refused
from elqrelay.http import harmless
from elqrelay.responsys.faults import reading
from elqrelay.responsys.functions import default_limit
from elqrelay.responsys.patience import Patience
from elqrelay.responsys.polling import poll, request_id
from elqrelay.responsys.rest import Rest

Channel = Literal["email", "sms", "mobile"]
Row = dict[str, Any]

FUNCTION = "asyncPerformanceAnalytics"
MAX_SPAN = timedelta(days=30)
MAX_REPORT_ROWS = 10_000


@dataclass(frozen=True)
class ReportQuery:
    """Launches sent from `start` to `end`, both included, in the account's time zone."""

    start: date
    end: date
    channel: Channel = "email"
    campaign: str | None = None
    program: str | None = None
    folder: str | None = None

    def __post_init__(self) -> None:
        if self.channel not in get_args(Channel):
            raise ValueError(f"The channel must be email, sms or mobile, not {self.channel!r}")
        if self.start > self.end:
            raise ValueError(f"The report starts on {self.start}, after its end on {self.end}")

    def split(self, span: timedelta) -> list["ReportQuery"]:
        """Consecutive queries, each ending at most `span` after it starts."""
        days = range(0, (self.end - self.start).days + 1, span.days + 1)
        starts = (self.start + timedelta(day) for day in days)
        return [replace(self, start=s, end=s + min(span, self.end - s)) for s in starts]


@dataclass(frozen=True)
class Report:
    """One request's rows: one a launch and day. Unless `complete`, ask for fewer days."""

    rows: list[Row]
    complete: bool

    @property
    def totals(self) -> dict[str, float]:
        return _totals(self.rows)


class Reports:
    """`rows` and `totals` wait for their answer. `request` and `collect` never sleep."""

    def __init__(self, rest: Rest) -> None:
        self._rest = rest
        self._requested_at: deque[float] = deque(maxlen=default_limit(FUNCTION))

    def request(self, query: ReportQuery) -> str:
        """Ask for a report that ends at most 30 days after it starts, and return its id."""
        body = {
            "sendFromDate": f"{query.start:%Y-%m-%d}",
            "sendToDate": f"{query.end:%Y-%m-%d}",
            "campaignName": query.campaign,
            "programName": query.program,
            "folderName": query.folder,
        }
        channel = "mobileapps" if query.channel == "mobile" else query.channel
        with harmless():
            accepted = self._rest.call(FUNCTION, channel, body={k: v for k, v in body.items() if v})
            self._requested_at.append(monotonic())
            return request_id(FUNCTION, accepted)

    def collect(self, request_id: str) -> Report | None:
        """The report, or None while it is being made. It fails as `Responsys.collect` does."""
        answer = poll(self._rest, request_id, FUNCTION, via="asyncPerformanceResponse")
        if answer is None:
            return None
        with reading(FUNCTION):
            count = int(answer["rowCount"])
            rows = (
                [dict(row) for row in answer["analyticsData"]["performanceMetrics"]]
                if count
                else []
            )
            # A report that just fills the cap looks the same as one that was cut at it.
            return Report(rows, complete=count <= len(rows) < MAX_REPORT_ROWS)

    def rows(self, query: ReportQuery, *, patience: Patience | None = None) -> Iterator[Row]:
        """Every row, over any dates. Raises `Refused` if a single day is too big to fetch."""
        waiting = deque(query.split(MAX_SPAN))
        while waiting:
            part = waiting.popleft()
            report = self._fetch(part, patience or Patience())
            if report.complete:
                yield from report.rows
            elif part.start < part.end:
                waiting.extendleft(reversed(part.split((part.end - part.start) // 2)))
            else:
                raise Refused(
                    f"The report for {part.start} alone is more than Responsys returns at once "
                    f"({MAX_REPORT_ROWS:,} rows): ask for one campaign, program or folder"
                )

    def totals(
        self,
        campaign: str,
        start: date,
        end: date,
        *,
        channel: Channel = "email",
        patience: Patience | None = None,
    ) -> dict[str, float]:
        """One campaign's counts, such as `sent` and `clicks`. Up to 31 days take one request."""
        return _totals(self.rows(ReportQuery(start, end, channel, campaign), patience=patience))

    def _fetch(self, query: ReportQuery, patience: Patience) -> Report:
        if len(self._requested_at) == self._requested_at.maxlen:
            sleep(max(0, self._requested_at[0] + patience.minute - monotonic()))
        return patience.until(partial(self.collect, patience.until(partial(self.request, query))))


def _totals(rows: Iterable[Row]) -> dict[str, float]:
    """The sum of each figure that can be summed, which rates, averages and ids cannot."""
    sums: dict[str, float] = {}
    for row in rows:
        for name, value in row.items():
            ratio = name.endswith(("Rate", "ID")) or name.startswith("average") or "Per" in name
            if type(value) in (int, float) and not ratio:
                sums[name] = round(sums.get(name, 0) + value, 2)
    return sums
