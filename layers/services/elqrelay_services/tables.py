"""What Responsys says about its lists and tables: to check settings, and to convert dates."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from difflib import get_close_matches
from time import monotonic

from elqrelay import Caution, Context, Misconfigured, Reject
from elqrelay.errors import NotAuthorised, NotFound, Refused, VendorError
from elqrelay.responsys import SYSTEM_COLUMNS, Campaign, Responsys, Table, columns

REMEMBER_FOR = 300  # seconds

_UNDESCRIBED = Table("", "", {})
_remembered: dict[tuple[object, ...], Table] = {}


def of_list(responsys: Responsys, name: str) -> Table:
    return _named(responsys.lists(), name, "profile list", setting="list")


def of_campaign(responsys: Responsys, name: str) -> Table:
    return of_list(responsys, responsys.campaign(name).list)


def of_extension(responsys: Responsys, list_name: str, name: str) -> Table:
    of_list(responsys, list_name)
    return _named(responsys.extensions(list_name), name, "profile extension", setting="extension")


def of_supplemental(responsys: Responsys, folder: str, name: str) -> Table:
    try:
        return responsys.table(folder, name)
    except NotFound as error:
        if error.code == "FOLDER_NOT_FOUND":
            raise Misconfigured(f"Responsys has no folder {folder}", setting="folder") from None
        if error.code in ("RESOURCE_NOT_FOUND", "TABLE_NOT_FOUND"):
            raise Misconfigured(f"{folder} has no table {name}", setting="table") from None
        raise


def unknown_columns(table: Table, names: Iterable[str]) -> Iterator[str]:
    """Words for each. A listing may leave out the system columns, or all of them."""
    for name in names:
        if table.fields and name not in table.fields and name not in SYSTEM_COLUMNS:
            yield f"{table.name} has no column {name}{did_you_mean(name, table.fields)}"


def require_columns(table: Table, names: Iterable[str], *, setting: str) -> None:
    for words in unknown_columns(table, names):
        raise Misconfigured(words, setting=setting)


def doubts(
    responsys: Responsys, campaign: Campaign | None, list_name: str, names: Iterable[str]
) -> Iterator[Caution]:
    """About the list that a campaign sends to, and the columns that a step would fill there."""
    if campaign and campaign.list and list_name and list_name.lower() != campaign.list.lower():
        yield Caution(f"{campaign.name} sends to {campaign.list}", setting="list")
    try:
        name = list_name or (campaign and campaign.list)
        table = of_list(responsys, name) if name else _of_any_list(responsys)
    except Misconfigured as error:
        yield Caution(str(error), setting="list")
    else:
        yield from (Caution(words, setting="fields") for words in unknown_columns(table, names))


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """To follow a sentence that has no full stop. It is empty if no name is near."""
    by_fold = {each.casefold(): each for each in known}
    nearest = get_close_matches(name.casefold(), by_fold, n=1, cutoff=0.7)
    return f". Did you mean {by_fold[nearest[0]]}?" if nearest else ""


@contextmanager
def if_responsys_answers() -> Iterator[None]:
    """Around a check: a step can be saved while Responsys is down, unconnected or secretive."""
    with suppress(VendorError):
        yield


def remembered(context: Context, describe: Callable[..., Table], *names: str) -> Table:
    """A description that is at most five minutes old. It is empty if Responsys gives none."""
    responsys = context.responsys
    period = monotonic() // REMEMBER_FOR
    key = (period, responsys.account.login_url, responsys.account.user, describe, names)
    if key not in _remembered:
        for stale in [each for each in _remembered if each[0] != period]:
            del _remembered[stale]
        try:
            _remembered[key] = describe(responsys, *names)
        except (Refused, Misconfigured):  # the call that writes will say if something is missing
            _remembered[key] = _UNDESCRIBED
        except NotAuthorised:
            responsys.check()  # raises unless it is only the listing that this user may not see
            _remembered[key] = _UNDESCRIBED
    return _remembered[key]


def of_send(context: Context, campaign: str, list_name: str) -> Table:
    """The list that a campaign sends to. Its name is needed only for a classic campaign."""
    if list_name:
        return remembered(context, of_list, list_name)
    return remembered(context, of_campaign, campaign)


def with_dates(row: Mapping[str, str], table: Callable[[], Table]) -> dict[str, str]:
    """Converts Eloqua's Unix seconds where the column is a timestamp, and nothing else."""
    converted = dict(row)
    for column, value in row.items():
        is_number = column not in SYSTEM_COLUMNS and re.fullmatch(r"-?[0-9]{1,20}", value)
        if is_number and table().fields.get(column) == "TIMESTAMP":
            try:
                converted[column] = columns.timestamp(int(value))
            except ValueError:
                raise Reject(f"The value for {column} is not a date in Unix seconds") from None
    return converted


def _of_any_list(responsys: Responsys) -> Table:
    lists = responsys.lists()
    is_known = all(each.fields for each in lists)
    fields = {name: kind for each in lists for name, kind in each.fields.items()}
    return Table("Responsys", "", fields) if is_known else _UNDESCRIBED


def _named(tables: list[Table], name: str, kind: str, *, setting: str) -> Table:
    for table in tables:
        if table.name.lower() == name.lower():
            return table
    nearest = did_you_mean(name, (table.name for table in tables))
    raise Misconfigured(f"Responsys has no {kind} {name}{nearest}", setting=setting)
