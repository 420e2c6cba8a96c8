"""Sends campaigns through the local stack under seeded random faults, and checks every contact.

    python -m tests.faults.soak [--contacts N] [--seed S]

The seed fixes which faults are drawn. Timing decides which batch each one meets.
"""

import argparse
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

from elqrelay.outcome import Outcome
from elqrelay.sdk.fields import ID
from elqrelay.store.formats import unpack
from tests.faults.chaos import Chaos
from tests.faults.rig import running
from tests.faults.tampering import OwnResponsys

APIS = ("rest", "async", "soap")
UNTRACED = "no injected fault"
# The Responsys faults after which nobody can tell whether the call did its work.
AMBIGUOUS = (
    "lost_answer",
    "error_before",
    "error_after",
    "gateway_error",
    "gateway_timeout",
    "short_results",
    "long_results",  # where one of them is a failure
)


@dataclass
class Findings:
    counts: Counter = field(default_factory=Counter)
    unknown: Counter = field(default_factory=Counter)  # by cause
    faults: Counter = field(default_factory=Counter)

    @property
    def passed(self):
        return not (self.counts["lost"] or self.counts["mailed twice"] or self.unknown[UNTRACED])

    def __str__(self):
        lines = [f"faults injected {self.faults.total():,}", *_table(self.faults)]
        for name in ("contacts", "complete", "rejected by an injected 400", "lost", "mailed twice"):
            lines.append(f"{name} {self.counts[name]:,}")
        return "\n".join([*lines, f"unknown {self.unknown.total():,}", *_table(self.unknown)])


def _table(counts):
    return [f"  {number:>7,}  {name}" for name, number in sorted(counts.items())]


def soak(rig, contacts, seed):
    def one_install(number):
        people = len(range(number, contacts, len(APIS)))
        with OwnResponsys() as responsys:
            campaign = rig.campaign(people, api=APIS[number], responsys=responsys, swept=True)
            chaos = Chaos(rig, campaign, responsys, APIS[number], seed)
            return campaign, chaos.run(), chaos.faults()

    findings = Findings()
    with ThreadPoolExecutor(len(APIS)) as threads:
        for campaign, statuses, faults in threads.map(one_install, range(len(APIS))):
            findings.faults += faults
            judge(rig, campaign, statuses, findings)
    return findings


def judge(rig, campaign, statuses, findings):
    """By the simulators' records. The app is asked only which errored contacts it calls unknown."""
    mailed, unknown = campaign.mailed, _unknown(rig, campaign)
    ambiguous = {
        address: f"Responsys: {call.fault}"
        for call in campaign.sends
        if call.fault in AMBIGUOUS
        for address in call.addresses
    }
    refused = set()
    for first, *others in (call.addresses for call in campaign.sends if call.fault == "bad_row"):
        refused.add(first)
        # The other rows are sent again under the same claim, and the whole batch shares their fate.
        if others and others[0] in ambiguous:
            ambiguous.setdefault(first, ambiguous[others[0]])
    for person, address in campaign.addresses.items():
        findings.counts["contacts"] += 1
        findings.counts["mailed twice"] += mailed[address] > 1
        status = statuses.get(person)
        if status == "complete" and mailed[address]:
            findings.counts["complete"] += 1
        elif status == "errored" and person in unknown:
            findings.unknown[unknown[person] or ambiguous.get(address, UNTRACED)] += 1
        elif status == "errored" and address in refused:
            findings.counts["rejected by an injected 400"] += 1
        else:
            findings.counts["lost"] += 1


def _unknown(rig, campaign):
    """Each contact with an unknown outcome, and the fault, if any, that stranded its claim."""
    stranded = {call.stranded: f"{call.fault} {call.name}" for call in campaign.struck}
    batches = [item for name, item in campaign.items().items() if name.startswith("batch#")]
    causes = {
        (batch["page"]["S"], position): stranded[batch["claim"]["S"]]
        for batch in batches
        if batch["claim"]["S"] in stranded
        for position in unpack(batch["positions"]["B"])
    }
    found = {}
    for page in campaign.pages():
        records = rig.store.pages.records(page)
        for position, result in rig.store.journals.read(page).results.items():
            if result.outcome == Outcome.UNKNOWN:
                found[int(records[position][ID])] = causes.get((page.id.path, position))
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--contacts", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if arguments.contacts < len(APIS):
        parser.error(f"--contacts must be at least {len(APIS)}, one for each install")
    started = time.monotonic()
    with running() as rig:
        findings = soak(rig, arguments.contacts, arguments.seed)
    print(findings)
    print(f"seed {arguments.seed}, {time.monotonic() - started:.0f} s")
    return 0 if findings.passed else 1


if __name__ == "__main__":
    sys.exit(main())
