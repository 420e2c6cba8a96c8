"""Who has agreed to what, kept by the test from what people did. It imports nothing of the app."""

from collections import Counter
from dataclasses import dataclass, field

ADDRESSES = [f"person{n}@example.com" for n in range(1, 11)]
# Each way of writing a number: international, with a plus, national, with its prefix, as typed.
_FORMS = {
    "US": "1202555014#, +1202555014#, 202555014#, 1202555014#, (202) 555-014#",
    "GB": "44740012345#, +44740012345#, 740012345#, 0740012345#, +44 7400 123 45#",
}
NUMBERS = {
    f"{country}{n}": forms.replace("#", str(n)).split(", ")
    for country, forms in _FORMS.items()
    for n in range(9 if country == "US" else 3)
}
TYPED = 4
PROMOTIONAL = ("Welcome", "Reminder", "SignedUp")


def plain(value):
    """An address or a number, however it is written."""
    named = (name for name, forms in NUMBERS.items() if value in forms)
    return next(named, value and value.lower())


@dataclass
class Person:
    address: str
    number: str | None
    agrees_to_texts: bool
    subscribed: bool = True
    deleted: bool = False


@dataclass
class Oracle:
    people: dict[int, Person] = field(default_factory=dict)
    agreed_to_texts: set[str] = field(default_factory=set)  # by number, at any time
    opted_out: set[str] = field(default_factory=set)  # in Responsys

    def objection(self, message):
        """Why this message should not have been sent, if there is a reason."""
        to, contact = plain(message.to), self.people.get(int(message.variables.get("ID", 0)))
        owners = [each for each in self.people.values() if each.address == to and not each.deleted]
        if message.campaign not in PROMOTIONAL:
            return None
        if any(not each.subscribed or each.deleted for each in filter(None, [contact, *owners])):
            return "unsubscribed or deleted in Eloqua"
        if to in self.opted_out and message.channel != "event":  # a program checks for itself
            return "opted out in Responsys"
        if message.channel == "sms" and to not in self.agreed_to_texts:
            return "never agreed to texts"
        if "ASKS" in message.variables and contact and not contact.agrees_to_texts:
            return "no longer agrees to texts"
        return None


def lost_values(before, after, cleared):
    """`cleared` holds the columns that a step said to clear, or "profile" if it deletes."""
    now = {each["RIID_"]: each for each in after}
    for old in before:
        if old["RIID_"] not in now:
            yield from {"profile"} - cleared
        else:
            yield from {name for name in old if old[name] and not now[old["RIID_"]][name]} - cleared


def new_twins(before, after):
    def held(profiles):
        values = (each[c] for each in profiles for c in ("EMAIL_ADDRESS_", "MOBILE_NUMBER_"))
        return Counter(plain(value) for value in values if value)

    return [value for value, count in held(after).items() if count > max(1, held(before)[value])]
