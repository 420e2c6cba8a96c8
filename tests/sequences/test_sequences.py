"""No sequence of steps, waits, retries and tests messages anyone against their will.

For a longer search: ELQRELAY_SEEDS=100 .venv/bin/pytest tests/sequences
"""

import os
from collections import Counter
from itertools import count
from unittest import mock

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

from elqrelay.operations import braking
from elqrelay.operations.erasing import erase
from elqrelay.operations.retrying import retry
from elqrelay.people import persons, policy
from elqrelay_services import app
from tests.sequences import draws
from tests.sequences.oracle import (
    ADDRESSES,
    NUMBERS,
    PROMOTIONAL,
    TYPED,
    Oracle,
    Person,
    lost_values,
    new_twins,
    plain,
)
from tests.support.inprocess.aws import stored
from tests.support.visitor import Page

pytestmark = pytest.mark.slow

SEEDS = int(os.environ.get("ELQRELAY_SEEDS", 10))
# After ten examples Hypothesis mostly varies those that it has, and new ones find more.
SETTINGS = settings(
    max_examples=10,
    stateful_step_count=8,
    suppress_health_check=list(HealthCheck),
    phases=[Phase.generate],  # add Phase.shrink for a short failing sequence, in some minutes
)
PERMISSIONS = {
    "EMAIL_ADDRESS_": "EMAIL_PERMISSION_STATUS_",
    "MOBILE_NUMBER_": "MOBILE_PERMISSION_STATUS_",
}
OVER_AN_HOUR = 3700


class Sequences(RuleBasedStateMachine):
    def __init__(self, stack, delivered):
        super().__init__()
        stack.reset()
        self.stack = stack
        self.delivered = delivered
        self.oracle = Oracle()
        self.clears = {}  # by step
        self.keys = count()

    @initialize(
        api=draws.apis, behaviour=draws.behaviours, profiles=draws.lists(), people=draws.people
    )
    def begin(self, api, behaviour, profiles, people):
        self.customer = self.stack.customer(api=api)
        self.site, self.account = self.customer.site, self.customer.account
        for switch, reading in behaviour.items():
            setattr(self.account.behaviour, switch, reading)
        self.account.add_campaign("Code", "sms", transactional=True)
        self.account.add_event("Ordered")
        self.site.add_field(self.site.contacts, "C_Texts")
        self.stored_as_typed = {each.number for each in profiles if each.form == TYPED}
        for profile in profiles:
            self.add_profile(profile)
        for address, (number, form, agrees, subscribed) in zip(ADDRESSES, people, strict=False):
            self.add_contact(Person(address, number, agrees, subscribed), form)

    def add_contact(self, person, form):
        (id,) = self.site.add_contacts([{"C_FirstName": "Name" if form else ""}])
        self.oracle.people[id] = person
        self.tell_eloqua(id, form)

    def add_profile(self, profile):
        number = profile.number
        self.account.add_member(
            profile.address,
            CUSTOMER_ID_=profile.customer_id,
            FIRST_NAME="Stored",
            MOBILE_NUMBER_=number and NUMBERS[number][profile.form],
            MOBILE_COUNTRY_=number and number[:2],
            EMAIL_PERMISSION_STATUS_="I",
            MOBILE_PERMISSION_STATUS_="I" if profile.texts else "O",
        )
        if number:
            (self.oracle.agreed_to_texts if profile.texts else self.oracle.opted_out).add(number)
        if profile.address and (not profile.emails or profile.address in self.oracle.opted_out):
            self.opt_out(profile.address)

    def typed(self, number, form):
        """One that a list holds as it was typed can be found only if it is typed so again."""
        return NUMBERS[number][TYPED if number in self.stored_as_typed else form] if number else ""

    def tell_eloqua(self, id, form, **more):
        person = self.oracle.people[id]
        answer = "yes" if person.agrees_to_texts else "no"
        values = {"C_EmailAddress": person.address, "subscribed": person.subscribed}
        values |= {"C_MobilePhone": self.typed(person.number, form), **more}
        values |= {"C_Texts": answer, "C_Title": answer}
        self.site.update_record(self.site.contacts, id, values)
        if person.agrees_to_texts and person.number:
            self.oracle.agreed_to_texts.add(person.number)

    def contacts(self):
        return {id: each for id, each in self.oracle.people.items() if not each.deleted}

    # What people do

    @rule(changes=draws.changes)
    def change_in_eloqua(self, changes):
        for id, (what, value), form in changes:
            taken = [each.address for each in self.contacts().values()]
            if id not in self.contacts() or (what == "address" and value and value in taken):
                continue
            if what == "name":
                self.tell_eloqua(id, form, C_FirstName=value)
                continue
            setattr(self.oracle.people[id], what, value)
            self.tell_eloqua(id, form)
            if what == "deleted":
                self.site.contacts.delete(id)

    @rule(value=st.sampled_from([*ADDRESSES, *NUMBERS]))
    def opt_out(self, value):
        """An unsubscribe reaches every profile with the address; a STOP, perhaps just one."""
        column = "MOBILE_NUMBER_" if value in NUMBERS else "EMAIL_ADDRESS_"
        holders = [each for each in self.account.members() if plain(each[column]) == value]
        for profile in holders[: 1 if value in NUMBERS else None]:
            self.account.lists["CONTACTS"].write(int(profile["RIID_"]), {PERMISSIONS[column]: "O"})
            self.oracle.opted_out.add(value)

    # What the app is asked to do

    @rule(steps=st.lists(draws.steps, min_size=1, max_size=2))
    def run_steps(self, steps):
        for step in steps:
            self.judge(self.arrive(step))

    @rule(email_first=st.booleans(), changes=draws.changes, step=draws.data_steps())
    def copy_changes_to_responsys(self, email_first, changes, step):
        if email_first:
            self.run_steps([("responsys-email", draws.TAGGED | {"campaign": "Welcome"})])
        self.change_in_eloqua(changes)
        self.run_steps([step])

    @rule(step=draws.steps, meanwhile=draws.changes)
    def run_a_step_that_waits(self, step, meanwhile):
        cleared = self.arrive(step)
        self.change_in_eloqua(meanwhile)
        self.stack.clock.skip(OVER_AN_HOUR)
        self.judge(cleared)

    @rule(step=draws.messaging_steps, meanwhile=draws.changes)
    def run_a_step_that_fails_and_retry_it(self, step, meanwhile):
        cleared = self.arrive(step)
        campaigns, events = dict(self.account.campaigns), dict(self.account.events)
        self.account.campaigns.clear()
        self.account.events.clear()
        self.judge(cleared)
        self.account.campaigns.update(campaigns)
        self.account.events.update(events)
        self.change_in_eloqua(meanwhile)
        self.retry(self.stack.store.pages.of(self.customer.install, self.latest.id))

    @precondition(lambda self: self.clears)
    @rule(which=st.integers(0, 20))
    def retry_an_earlier_step(self, which):
        step = list(self.clears)[which % len(self.clears)]
        self.retry(self.stack.store.pages.of(self.customer.install, step))

    @rule(recipients=draws.recipients, transactional=st.booleans())
    def queue_a_send(self, recipients, transactional):
        message = {
            "install": self.customer.install,
            "idempotency_key": str(next(self.keys)),
            "campaign": "Receipt" if transactional else "Welcome",
            "transactional": transactional,
            "recipients": [
                {"email": address, "fields": {"MOBILE_NUMBER_": self.typed(n, 0)} if n else {}}
                for address, n in recipients
            ],
        }
        self.stack.send("SendQueue", message)
        self.judge(set())

    @rule(step=draws.messaging_steps, address=draws.addresses, number=draws.numbers)
    def send_a_test(self, step, address, number):
        if all(each.number != number for each in self.contacts().values()):
            self.oracle.agreed_to_texts.add(number)  # the tester's word, where Eloqua has none
        samples = {"C_EmailAddress": address, "C_MobilePhone": self.typed(number, 1)}
        samples |= {"C_Texts": "yes", "C_Title": "yes", "C_SFDCContactID": "1"}
        service, typed = step
        untagged = typed | {"variables": {}}
        page = Page.open(self.customer.add_step(service, untagged).configure_url()).press("try")
        before = self.account.members()
        page.press("send", **{f"sample.{name}": value for name, value in samples.items()})
        self.judge(set(), before)

    def teardown(self):
        """Last, try every address and number, which shows any permission that was wrongly left."""
        if not self.clears:
            return
        self.queue_a_send([(address, None) for address in ADDRESSES], transactional=False)
        for agrees, consent in ((False, None), (True, "{{Contact.Field(C_Texts)}}")):
            for number in NUMBERS:
                self.add_contact(Person("", number, agrees), 1)
            typed = draws.TAGGED | {"campaign": "Reminder", "consent": consent}
            self.run_steps([("responsys-sms", typed)])

    def arrive(self, step):
        """Returns the columns that the step says to clear."""
        service, typed = step
        self.latest = self.customer.add_step(service, typed)
        cleared = set()
        if typed.get("target") == "delete":
            cleared = {"profile"}
        elif service == "responsys-data" and not typed.get("keep_values"):
            cleared = {*typed["fields"], "EMAIL_ADDRESS_"}
            cleared |= {"MOBILE_COUNTRY_"} if "MOBILE_NUMBER_" in cleared else set()
        self.clears[self.latest.id] = cleared
        self.latest.run(self.contacts())
        return cleared

    def retry(self, pages):
        for page in list(pages):
            retry(self.stack.store, page, include_unknown=False)
            self.judge(self.clears[page.instance])

    def judge(self, cleared, before=None):
        before = self.account.members() if before is None else before
        self.stack.settle()
        after, messages = self.account.members(), list(self.account.outbox)
        self.account.outbox.clear()
        self.delivered.update(each.campaign for each in messages)
        self.judge_limits(messages)
        assert not [(each, why) for each in messages if (why := self.oracle.objection(each))]
        assert not list(lost_values(before, after, cleared))
        assert not new_twins(before, after)
        # The step that deletes a profile is documented to delete its opt-outs with it.
        for profile in before:
            if profile["RIID_"] not in [each["RIID_"] for each in after]:
                self.oracle.opted_out -= {plain(profile[column]) for column in PERMISSIONS}

    def judge_limits(self, messages):
        pass


class LimitedSequences(Sequences):
    """The same, under a policy, with brakes, erasures and Responsys's faults among the steps."""

    def __init__(self, stack, delivered):
        super().__init__(stack, delivered)
        self.cap = self.allowed = None
        self.repeats_barred = False
        self.may_reach = None  # if not everybody
        self.promotions, self.had = Counter(), set()

    @property
    def install(self):
        return self.stack.store.installs.get(self.customer.install)

    @rule(cap=st.integers(1, 3), allowed=st.none() | st.sets(st.sampled_from(ADDRESSES[:6])))
    def set_a_policy(self, cap, allowed):
        self.cap, self.allowed = cap, allowed
        typed = {"frequency_cap": {"messages": cap, "days": 30}}
        typed |= {} if allowed is None else {"allow_only": sorted(allowed)}
        policy.save(self.stack.store, self.install, typed, by="test")

    @rule(
        steps=st.lists(draws.messaging_steps, min_size=2, max_size=3),
        fault=st.sampled_from([None, "bad_row", "error_after", "maintenance", "throttle"]),
    )
    def run_steps_together_that_bar_repeats(self, steps, fault):
        if fault:
            self.account.inject(fault)
        for service, typed in [*steps, steps[0]]:
            self.arrive((service, typed | {"repeat_after_days": 30}))
        self.repeats_barred = True
        self.judge(set())
        self.repeats_barred = False

    @rule(step=draws.messaging_steps, meanwhile=draws.changes, cancels=st.booleans())
    def pause_a_step(self, step, meanwhile, cancels):
        store = self.stack.store
        self.arrive(step)
        paused = store.instances.get(self.install.id, self.latest.id)
        braking.set_paused(store, paused, True, by="test")
        self.judge_that_it_reaches(set())
        self.change_in_eloqua(meanwhile)
        self.stack.clock.skip(OVER_AN_HOUR)
        if cancels:
            with mock.patch("time.sleep", self.stack.clock.skip):
                braking.cancel(store, paused, by="test")
        braking.set_paused(store, paused, False, by="test")
        self.judge_that_it_reaches(set() if cancels else None)

    @rule(address=st.sampled_from(ADDRESSES[:4]), is_taken_in=st.booleans())
    def erase_someone_who_is_waiting(self, address, is_taken_in):
        store = self.stack.store
        braking.set_paused(store, self.install, True, by="test")
        self.arrive(("responsys-email", draws.TAGGED | {"campaign": "Welcome"}))
        if is_taken_in:
            self.judge_that_it_reaches(set())
        erase(store, app, self.install, persons.Person(address), by="test")
        self.allowed = self.allowed and self.allowed - {address}
        braking.set_paused(store, self.install, False, by="test")
        self.judge_that_it_reaches({*ADDRESSES} - {address})
        assert address not in stored(self.stack, self.install.id)
        self.stack.clock.skip(2)

    def judge_that_it_reaches(self, people):
        self.may_reach = people
        self.judge(set())
        self.may_reach = None

    def judge_limits(self, messages):
        # Responsys itself may repeat one row of a call for each profile that has its address.
        for message in {(each.call, plain(each.to)): each for each in messages}.values():
            to = plain(message.to)
            assert self.may_reach is None or to in self.may_reach
            assert self.allowed is None or to in self.allowed
            assert not (self.repeats_barred and (to, message.campaign) in self.had)
            self.had.add((to, message.campaign))
            if message.campaign in PROMOTIONAL and to:
                self.promotions[to] += 1
                assert self.cap is None or self.promotions[to] <= self.cap


@pytest.mark.parametrize("number", range(SEEDS // 2))
def test_limits_brakes_and_erasures_hold_in_any_sequence(stack, number):
    delivered = Counter()
    machine = seed(number)(lambda: LimitedSequences(stack, delivered))
    run_state_machine_as_test(machine, settings=SETTINGS)
    assert delivered["Welcome"] >= 10


@pytest.mark.parametrize("number", range(SEEDS))
def test_nobody_is_messaged_against_their_will_and_no_value_is_lost(stack, number):
    delivered = Counter()
    run_state_machine_as_test(seed(number)(lambda: Sequences(stack, delivered)), settings=SETTINGS)
    # Sending nothing would satisfy the oracle too.
    assert min(delivered["Welcome"], delivered["Reminder"]) >= 10
