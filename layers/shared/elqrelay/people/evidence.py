"""Which of a person's messages an event is about. Rows name a campaign and a time, and no more."""

import math
from collections.abc import Iterable

from elqrelay.outcome import Outcome, Result
from elqrelay.store.environment import DAY
from elqrelay.store.events import Event, Known, Type
from elqrelay.store.ledger import Entry

SKEW = 1  # second, by which Responsys's clock may be behind ours
LONGEST_QUEUED = 7 * DAY
NOT_SENT = (Type.SKIPPED, Type.FAIL)
OF_SENDING = (Type.SENT, *NOT_SENT)
OPTED_OUT = (Type.OPT_OUT, Type.COMPLAINT)

_WORDS: dict[str, str] = {
    Type.SKIPPED: "Responsys skipped it",
    Type.FAIL: "Responsys failed to send it",
}


def marks_of(known: Known, campaign: str) -> list[Entry]:
    return [each for each in known.marks if is_for(each, campaign) and not each.is_event]


def is_for(item: Entry | Event, campaign: str) -> bool:
    return bool(campaign) and item.campaign.casefold() == campaign.casefold()


def latest_before(known: Known, campaign: str, moment: float) -> list[Entry]:
    """The last message of the campaign until then, or those of duplicate contacts."""
    before = [each for each in marks_of(known, campaign) if each.at - SKEW <= moment]
    latest = max((each.at for each in before), default=0)
    return [each for each in before if each.at == latest]


def events_of(mark: Entry, known: Known) -> list[Event]:
    """Those that are most likely about this message."""
    own = (each for each in known.events if is_for(each, mark.campaign))
    return [e for e in own if _has(latest_before(known, mark.campaign, e.at), mark)]


def certain_rows(mark: Entry, known: Known) -> list[Event]:
    """The rows about sending that can belong to no other message than this."""
    rivals = (each for each in marks_of(known, mark.campaign) if each.record != mark.record)
    earlier = [each for each in rivals if mark.at - LONGEST_QUEUED < each.at <= mark.at]
    return _rows_after(mark, known) if all(_rows_after(each, known) for each in earlier) else []


def why_not_sent(mark: Entry, known: Known) -> Event | None:
    """Twin profiles can give one row of each kind, so any later `SENT` row overrules this."""
    sent = (each for each in known.of_type(Type.SENT) if is_for(each, mark.campaign))
    if any(mark.at - SKEW <= each.at < _next_claim(mark, known) for each in sent):
        return None
    return next((each for each in certain_rows(mark, known) if each.type in NOT_SENT), None)


def in_words(row: Event) -> str:
    return f"{_WORDS[row.type]}: {row.reason}" if row.reason else _WORDS[row.type]


def may_settle(result: Result) -> bool:
    """A send that rows have shown as unsent is still overruled by a `SENT` row that comes late."""
    return result.outcome == Outcome.UNKNOWN or result.reason.startswith(tuple(_WORDS.values()))


def _rows_after(mark: Entry, known: Known) -> list[Event]:
    until = min(_next_claim(mark, known), mark.at + DAY)
    rows = (each for each in known.of_type(*OF_SENDING) if is_for(each, mark.campaign))
    return [each for each in rows if mark.at - SKEW <= each.at < until]


def _next_claim(mark: Entry, known: Known) -> float:
    rivals = (each for each in marks_of(known, mark.campaign) if each.record != mark.record)
    return min((each.at - SKEW for each in rivals if each.at >= mark.at), default=math.inf)


def _has(marks: Iterable[Entry], mark: Entry) -> bool:
    return any(each.record == mark.record for each in marks)
