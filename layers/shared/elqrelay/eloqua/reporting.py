"""The Reporting API: OData queries of Insight's warehouse."""

import re
from collections.abc import Iterator, Sequence

from elqrelay.eloqua.connection import Connection, Json

__all__ = ["literal"]

MAX_PAGE = 10_000


def literal(text: str) -> str:
    """Text as a value in an OData filter."""
    return "'" + text.replace("'", "''") + "'"


class Reporting:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def query(
        self,
        report: str,
        *,
        filter: str | None = None,
        select: Sequence[str] = (),
        order_by: str | None = None,
        limit: int | None = None,
    ) -> Iterator[Json]:
        """The rows of a subject area's endpoint, such as "campaignAnalysis/emailActivities"."""
        match = re.fullmatch(r"([A-Za-z]+)/(?:([0-9]+\.[0-9]+)/)?([A-Za-z]+)", report)
        if not match:
            raise ValueError(f"{report!r} is not a report such as campaignAnalysis/emailActivities")
        path = f"/api/odata/{match[1]}/{match[2] or '1.0'}/{match[3]}"
        given = {"$filter": filter, "$select": ",".join(select), "$orderby": order_by}
        params: Json = {name: value for name, value in given.items() if value}
        seen = 0
        while limit is None or seen < limit:
            size = MAX_PAGE if limit is None else min(MAX_PAGE, limit - seen)
            # Paging by $skip, and not by the next link, keeps credentials on the site's own pod.
            page = self._connection.call("GET", path, params=params | {"$skip": seen, "$top": size})
            rows = page.get("value") or []
            yield from rows
            seen += len(rows)
            if not rows or (len(rows) < size and "@odata.nextLink" not in page):
                return
