"""What a Responsys list already says about a person, and what may therefore be written to it.

Permission belongs to a profile, but a person opts out with an address or a number. So one that
is opted out stays where it is, none is put on a second profile, and a new one does not inherit
the permission of the old.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from elqrelay.errors import NotFound
from elqrelay.people.drafts import COUNTRY, EMAIL, SMS, Channel, Draft
from elqrelay.people.numbers import Number
from elqrelay.people.persons import Person
from elqrelay.responsys import Responsys
from elqrelay.responsys.columns import fold
from elqrelay.responsys.operations import Send
from elqrelay.sdk.verdicts import Reject

Profile = Mapping[str, str | None]

COLUMNS = ("RIID_", EMAIL.column, EMAIL.permission, SMS.column, COUNTRY, SMS.permission)


class Profiles:
    """The profiles that have the keys, addresses and numbers of one batch's rows."""

    def __init__(self, responsys: Responsys, drafts: Sequence[Draft]) -> None:
        self._found: dict[str, dict[str, list[Profile]]] = {}
        self._lists: list[str] = []
        self._taken: set[tuple[str, str]] = set()  # by the batch's earlier rows
        self._uneven = _uneven_columns(drafts)
        if not (self._uneven or any(map(_needs_lookup, drafts))):
            return
        self._lists, operation = _lists_of(responsys, drafts), drafts[0].operation
        for name in self._lists:
            folder = operation.folder if name == operation.list else None
            for column in dict.fromkeys([operation.match, EMAIL.column, SMS.column]):
                keys = [form for draft in drafts for form in self._keys(draft, column)]
                wanted = [*COLUMNS, *self._uneven]
                found = responsys.members(name, keys, by=column, fields=wanted, folder=folder)
                for key in keys:
                    self._found.setdefault(column, {}).setdefault(key, []).extend(found[key])
            for draft in drafts if len(self._lists) == 1 else ():
                draft.operation = replace(draft.operation, list=name, folder=folder)

    def addresses(self, draft: Draft) -> set[str]:
        """Where an email may go: Responsys sends to the address on the profile that it matches."""
        is_kept = draft.channel == EMAIL and not draft.updates
        own = self._holders(draft, draft.operation.match) if is_kept else []
        addresses = [draft[EMAIL.column], *(profile[EMAIL.column] or "" for profile in own)]
        return {fold(EMAIL.column, address) for address in addresses} - {""}

    def reached_by(self, draft: Draft, *, exactly: bool) -> list[Person]:
        """Whom a message could go to. Without the list, `exactly` takes no row's word for it."""
        channel, match = draft.channel, draft.operation.match
        if channel is None or (exactly and match != channel.column and not self._lists):
            return []
        rewrites = draft.updates and draft[channel.column]
        own = [] if rewrites or match == channel.column else self._holders(draft, match)
        if channel == SMS:
            numbers = [Number.read(each[SMS.column], each[COUNTRY]) for each in own]
            people = list(map(Person.on, numbers or [draft.number]))
        else:
            addresses = [each[EMAIL.column] for each in own]
            people = list(map(Person.at, addresses or [draft[EMAIL.column]]))
        return list(dict.fromkeys(filter(None, people)))

    def guard(self, draft: Draft, *, promotional: bool) -> None:
        """Make the row safe to send, or raise `Reject`."""
        if not self._lists:
            return
        own = self._holders(draft, draft.operation.match)
        channel = draft.channel
        if promotional and channel and _opted_out(self._reached(draft, channel), channel):
            raise Reject(f"A profile with this {channel.noun} has opted out in Responsys")
        if len(self._lists) > 1:
            return  # any of them may be the campaign's, so only an opt-out can be acted on
        writes = draft.updates if own else draft.inserts
        for each in (EMAIL, SMS):
            if writes:
                self._guard_column(draft, each, own)
            else:
                draft.withdraw_offer(each)
        self._aim(draft, own)
        if len(own) <= 1:
            self._even_out(draft, own[0] if own else {})

    def _even_out(self, draft: Draft, stored: Profile) -> None:
        """Restate the columns that the row leaves alone, so that it can share the batch's call."""
        for column in self._uneven - draft.fields.keys():
            # A timestamp is not read in the form in which it is written.
            if not re.match(r"\d{4}-\d\d-\d\d[ T]\d", stored.get(column) or ""):
                draft.fields[column] = stored.get(column)

    def _guard_column(self, draft: Draft, channel: Channel, own: Sequence[Profile]) -> None:
        if channel.column not in draft.fields:
            if channel == SMS and any(each[SMS.column] and each[COUNTRY] for each in own):
                draft.leave_out(SMS)  # another country would make it another number
            return
        changing = [each for each in own if not _has(each, draft, channel.column)]
        if own and not changing:
            draft.withdraw_offer(channel)
            return
        if _opted_out(changing, channel):
            reason = f"The profile keeps its old {channel.noun}, which is opted out"
            if channel == draft.channel:
                raise Reject(reason)
            draft.leave_out(channel, reason if draft[channel.column] else "")
        elif draft[channel.column]:
            self._add(draft, channel, own)

    def _add(self, draft: Draft, channel: Channel, own: Sequence[Profile]) -> None:
        """Put an address or number on a profile that did not have it."""
        if channel == SMS and not draft.number:  # as typed, it could be anybody's twin
            raise Reject("The number is not valid, or has no country")
        value = channel.column, fold(channel.column, draft[channel.column])
        others = self._holders(draft, channel.column)
        agreed = draft[channel.permission] == "I"
        if agreed and _opted_out(others, channel):
            raise Reject(f"A profile with this {channel.noun} has opted out in Responsys")
        if others or len(own) > 1 or value in self._taken:
            # A message needs its own channel, and any other profile is known by its address.
            if channel == (draft.channel or EMAIL) or channel.column == draft.operation.match:
                raise Reject(f"It would give a second profile the same {channel.noun}")
            draft.leave_out(channel, f"The {channel.noun} was not saved: another profile has it")
            return
        self._taken.add(value)
        if own and not agreed:
            draft.fields[channel.permission] = "O"

    def _aim(self, draft: Draft, own: Sequence[Profile]) -> None:
        """Responsys matches a key as it is written, and messages every profile that has it."""
        column = draft.operation.match
        matched = own
        if column == SMS.column:
            found = self._found.get(column, {}).get(draft[column], ())
            matched = [profile for profile in found if profile[column] == draft[column]]
        if matched and not own:
            raise Reject("A profile in another country has the same digits as its number")
        is_astray = not matched or any(profile not in own for profile in matched)
        if own and (is_astray or (draft.channel and len(own) > 1)):
            # One with no country cannot be texted.
            best = max(own, key=lambda profile: (bool(profile[COUNTRY]), profile in matched))
            draft.aim_at(best["RIID_"] or "")

    def _keys(self, draft: Draft, column: str) -> list[str]:
        return sorted(self.addresses(draft)) if column == EMAIL.column else _forms(draft, column)

    def _reached(self, draft: Draft, channel: Channel) -> list[Profile]:
        """The profiles that have an address or number to which the message may go."""
        if channel == SMS:
            return self._holders(draft, SMS.column)
        found = self._found.get(EMAIL.column, {})
        return [profile for key in self.addresses(draft) for profile in found.get(key, ())]

    def _holders(self, draft: Draft, column: str) -> list[Profile]:
        found = self._found.get(column, {})
        profiles = (profile for form in _forms(draft, column) for profile in found.get(form, ()))
        return list({p["RIID_"]: p for p in profiles if _has(p, draft, column)}.values())


def _needs_lookup(draft: Draft) -> bool:
    """Matched on its address, and with no number, a row can harm nothing: the usual email."""
    writes_number = draft.inserts and draft[SMS.column]
    changes_number = draft.updates and {SMS.column, COUNTRY} & draft.fields.keys()
    return bool(draft.operation.match != EMAIL.column or writes_number or changes_number)


def _uneven_columns(drafts: Sequence[Draft]) -> set[str]:
    """The plain columns that some rows of an update name, and others do not."""
    named = [draft.fields.keys() - COLUMNS for draft in drafts if draft.updates]
    return set().union(*named) - set.intersection(*named) if named else set()


def _lists_of(responsys: Responsys, drafts: Sequence[Draft]) -> list[str]:
    """The operation's list. A classic campaign's is not known: it may be any, or not be needed."""
    first = drafts[0]
    try:
        return [responsys.list_of(first.operation)]
    except NotFound as error:
        if error.code or not isinstance(first.operation, Send):
            raise
        if first.channel == SMS and (lists := responsys.lists()):
            return [each.name for each in lists]
        if first.inserts and first.operation.match != EMAIL.column:
            raise
    for draft in drafts:
        if draft.inserts and draft[SMS.column]:
            draft.leave_out(SMS, "The number was not saved: name the campaign's profile list")
    return []


def _forms(draft: Draft, column: str) -> list[str]:
    if column == SMS.column and draft.number:
        return [*draft.number.forms, draft.typed_number]
    if column == EMAIL.column and draft[column]:
        return [fold(column, draft[column])]
    return [draft[column]] if draft[column] else []


def _has(profile: Profile, draft: Draft, column: str) -> bool:
    if column == SMS.column and draft.number:
        return draft.number.is_written_as(profile[column], profile[COUNTRY])
    return fold(column, profile[column]) == fold(column, draft[column])


def _opted_out(profiles: Sequence[Profile], channel: Channel) -> bool:
    return any(each[channel.column] and each[channel.permission] == "O" for each in profiles)
