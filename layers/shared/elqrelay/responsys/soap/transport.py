"""Carries an operation over SOAP."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any, cast

from elqrelay.errors import NotFound
from elqrelay.responsys import answers, bodies
from elqrelay.responsys.catalogue import UNDESCRIBED, Locator
from elqrelay.responsys.connection import Hook
from elqrelay.responsys.faults import named_rows
from elqrelay.responsys.operations import (
    DeleteMembers,
    FireEvent,
    MergeExtension,
    MergeMembers,
    MergeTable,
    Operation,
    Send,
    SendSms,
)
from elqrelay.responsys.rows import Grid, Pending, Recipient, Result, interleave
from elqrelay.responsys.soap import types as t
from elqrelay.responsys.soap.codec import wire_name
from elqrelay.responsys.soap.service import Soap
from elqrelay.responsys.transport import RestTransport


class SoapTransport:
    def __init__(self, soap: Soap, locator: Locator, fallback: RestTransport) -> None:
        self._soap = soap
        self._locator = locator
        self._fallback = fallback

    def send(
        self, op: Operation, rows: Sequence[Recipient], before_send: Hook, expires_in: float | None
    ) -> list[Result] | Pending:
        results = self._send(self._soap.announcing(before_send), op, rows)
        if results is None:
            return self._fallback.send(op, rows, before_send, expires_in)
        return results

    def retrieve(
        self, list_name: str, folder: str | None, by: str, keys: list[str], fields: list[str]
    ) -> Grid:
        place = self._list(list_name, folder)
        found = self._soap.retrieve_list_members(place, _column(by), fields, keys)
        data = found.record_data
        return list(data.field_names), [list(record.field_values) for record in data.records]

    def _send(self, soap: Soap, op: Operation, rows: Sequence[Recipient]) -> list[Result] | None:
        """The results, or None where only REST can give them."""
        names, values = bodies.grid(rows)
        data = t.RecordData(names, [t.Record(cells) for cells in values])
        update = bodies.on_match(isinstance(op, MergeExtension | MergeTable) and op.update)
        match op:
            case SendSms(merge=False):
                return None
            case Send() if not self._knows_folder(op):
                return None
            case Send(merge=True):
                call = (
                    soap.merge_trigger_sms if isinstance(op, SendSms) else soap.merge_trigger_email
                )
                variables = [t.TriggerData(_variables(row)) for row in rows]
                return _triggered(call(data, _rule(op), self._campaign(op), variables), rows)
            case Send():
                place = self._list(op.list or self._locator.campaign(op.campaign).list, op.folder)
                recipients = _recipients(op, rows, place)
                return _triggered(
                    soap.trigger_campaign_message(self._campaign(op), recipients), rows
                )
            case FireEvent():
                recipients = _recipients(op, rows, self._list(op.list, op.folder))
                return _triggered(
                    soap.trigger_custom_event(t.CustomEvent(op.event), recipients), rows
                )
            case MergeMembers():
                place = self._list(op.list, op.folder)
                return _merged(soap.merge_list_members_riid(place, data, _rule(op)), rows)
            case MergeExtension():
                folder = op.folder or self._locator.extension_folder(op.list, op.extension)
                place = t.InteractObject(folder, op.extension)
                by = _column(op.match)
                return _merged(
                    soap.merge_into_profile_extension(place, data, by, op.insert, update), rows
                )
            case MergeTable():
                place = t.InteractObject(op.folder, op.table)
                return _counted(
                    soap.merge_table_records_with_pk(place, data, op.insert, update), rows
                )
            case DeleteMembers():
                ids = [row.get(op.match) or "" for row in rows]
                place = self._list(op.list, op.folder)
                return _deleted(soap.delete_list_members(place, _column(op.match), ids), rows)

    def _list(self, name: str, folder: str | None) -> t.InteractObject:
        return t.InteractObject(folder or self._locator.list_folder(name), name)

    def _knows_folder(self, op: Send) -> bool:
        """Responsys does not say where a classic campaign is, and only SOAP needs to be told."""
        try:
            return bool(self._campaign(op).folder_name)
        except NotFound as error:
            if error.code != UNDESCRIBED:
                raise
            return False

    def _campaign(self, op: Send) -> t.InteractObject:
        folder = op.campaign_folder or self._locator.campaign(op.campaign).folder
        return t.InteractObject(folder, op.campaign)


def _column(name: str) -> t.QueryColumn:
    return cast(t.QueryColumn, name.rstrip("_"))


def _from_rest(kind: type, values: dict[str, Any]) -> Any:
    """An object from its REST form, which has the same names on the wire."""
    names = {wire_name(field.name): field.name for field in fields(kind)}
    return kind(**{names[name]: value for name, value in values.items()})


def _rule(op: Send | MergeMembers) -> t.ListMergeRule:
    return cast(t.ListMergeRule, _from_rest(t.ListMergeRule, bodies.merge_rule(op)))


def _variables(row: Recipient) -> list[t.OptionalData]:
    # The schema wants at least one pair, and an empty one is what Responsys is known to accept.
    return [t.OptionalData(*pair) for pair in row.variables.items()] or [t.OptionalData("", "")]


def _recipients(
    op: Send | FireEvent, rows: Sequence[Recipient], place: t.InteractObject
) -> list[t.RecipientData]:
    return [
        t.RecipientData(_from_rest(t.Recipient, bodies.recipient(op, row, place)), _variables(row))
        for row in rows
    ]


def _triggered(items: list[t.TriggerResult], rows: Sequence[Recipient]) -> list[Result]:
    results = [answers.result(i.success, i.recipient_id, i.error_message) for i in items]
    return answers.one_each("a trigger", results, len(rows))


def _merged(items: list[t.RecipientResult], rows: Sequence[Recipient]) -> list[Result]:
    results = [answers.result(not i.error_message, i.recipient_id, i.error_message) for i in items]
    return answers.one_each("a merge", results, len(rows))


def _deleted(items: list[t.DeleteResult], rows: Sequence[Recipient]) -> list[Result]:
    results = [
        answers.result(
            i.success, None, ": ".join(filter(None, (i.exception_code, i.error_message)))
        )
        for i in items
    ]
    return answers.deleted("a deletion", results, len(rows))


def _counted(counts: t.MergeResult, rows: Sequence[Recipient]) -> list[Result] | None:
    """A table merge gives only counts. If its message does not name the bad rows, REST will."""
    rejected = {
        at: reason
        for at, reason in named_rows(counts.error_message or "").items()
        if at < len(rows)
    }
    if len(rejected) != counts.rejected_count or counts.total_count != len(rows):
        return None
    return interleave(len(rows), rejected, [Result(True)] * len(rows))
