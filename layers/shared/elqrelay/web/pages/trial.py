"""Sends one test message from a step's unsaved settings."""

import time
from dataclasses import dataclass, replace
from secrets import token_hex
from typing import Any

from elqrelay.delivery.fetching import consent_check
from elqrelay.errors import AnswerLost, VendorError
from elqrelay.explanations import explain, sentence
from elqrelay.outcome import Outcome, Result
from elqrelay.people import gate
from elqrelay.people.brakes import Brakes, Changed, Held
from elqrelay.people.checking import Candidate
from elqrelay.people.gate import Gate, Place
from elqrelay.responsys import FireEvent, Pending, SendSms, columns
from elqrelay.responsys.operations import Send
from elqrelay.sdk.call import Call
from elqrelay.sdk.context import Step
from elqrelay.sdk.fields import ID, key
from elqrelay.sdk.secrets import scrub
from elqrelay.sdk.service import Service
from elqrelay.sdk.settings import SendSettings
from elqrelay.store import Store
from elqrelay.store.installs import Install
from elqrelay.store.instances import Instance
from elqrelay.store.pages import Page
from elqrelay.telemetry import log_failure, logger
from elqrelay.web.pages.controls import Control, controls
from elqrelay.web.pages.frame import Notice
from elqrelay.web.pages.lookups import EloquaFields
from elqrelay.web.pages.tokens import LIFE, Post

QUEUED_FOR = 600  # seconds; nobody is waiting for a test that is older
NOT_SENT = "No test was sent."

# The made-up record objects to nothing. The gate asks Eloqua about whoever the test is for.
_CONSENT = {"IsSubscribed": "true", "IsBounced": "false", "IsOptedIn": "true"}


@dataclass(frozen=True)
class Sample:
    """A field of the made-up record. One with a `setting` of its own is about the recipient."""

    key: str
    value: str
    label: str
    setting: Control | None = None


def is_offered(service: Service) -> bool:
    return service.sends and issubclass(service.settings, SendSettings)


def samples(service: Service, step: Step[Any], fields: EloquaFields, post: Post) -> list[Sample]:
    def key_of(statement: str) -> str:
        return key(statement, step.custom_object)

    labels = {key_of(statement): name for name, statement in service.fields.items()}
    labels |= {key_of(field.statement): label for label, field in fields.by_label.items()}
    found = {
        name: Sample(name, post[f"sample.{name}"], labels.get(name, name))
        for name in service.definition(step.settings, step.custom_object)
        if not _given(name)
    }
    main, more = controls(service.settings)
    for control in main + more:
        statement = getattr(step.settings, control.name)
        is_field = control.names_fields and control.kind == "text" and statement
        if is_field and (sample := found.get(key_of(statement))):
            found[sample.key] = replace(sample, setting=control)
    return list(found.values())


def send(store: Store, service: Service, step: Step[Any], typed: list[Sample], once: str) -> Notice:
    """`once` names one showing of the form, so that a reload of its answer sends nothing."""
    if not store.nonces.use(f"test#{step.install}#{once[:64]}", token_hex(16), life=LIFE):
        return Notice("warning", "That test was already handled.", "It was not sent again.")
    values = {name: _given(name) for name in service.definition(step.settings, step.custom_object)}
    values |= {each.key: each.value for each in typed}
    record = service.record(values, step.custom_object, "0")
    done = gate.run(service, [record], step)
    for bug in done.bugs:
        log_failure("A service failed", bug)
    (answer,) = done.results
    if not isinstance(answer, Call):
        if done.outage:
            return Notice.failure(NOT_SENT, done.outage)
        why = explain(answer.reason)  # without its advice, since no contact has these values
        return Notice("bad", NOT_SENT, sentence(why.text), why.detail)
    if not (call := _harmless(answer)):
        return Notice("bad", NOT_SENT, "With these settings the step changes data in Responsys.")
    return _through_gate(store, service, step, Candidate(call, record))


def _through_gate(store: Store, service: Service, step: Step[Any], test: Candidate) -> Notice:
    """A test cannot wait, so it is refused where a record would be held."""
    brakes = Brakes(store, *_as_stored(store, step), step.settings)
    now, consent = int(time.time()), consent_check(store, service, step)
    own = Gate(store, step, consent, brakes, deadline=now + QUEUED_FOR)
    # It is never stored, and only gives the test a place in the ledger.
    page = Page(install=step.install, instance=step.instance, execution="", page=token_hex(8))
    page.received, page.expires = now, now + store.env.retention
    outcome = Outcome.REJECTED
    try:
        (passed,) = own.check([test], [Place(page, 0)])
        if isinstance(passed, Result):
            return Notice.failure(NOT_SENT, passed.reason)
        own.limits.mark({(page.id, 0)})
        outcome = Outcome.UNKNOWN
        outcome, notice = _submit(step, passed.call)
        return notice
    except (Held, Changed):
        hold = brakes.hold()
        return Notice.failure(NOT_SENT, hold.reason if hold else "Try it again")
    except VendorError as error:
        outcome = Outcome.REJECTED
        return Notice.failure(NOT_SENT, scrub(str(error), step.settings))
    finally:
        own.limits.settle_test(outcome)


def _as_stored(store: Store, step: Step[Any]) -> tuple[Install | None, Instance | None]:
    return store.installs.get(step.install), store.instances.get(step.install, step.instance)


def _submit(step: Step[Any], call: Call) -> tuple[Outcome, Notice]:
    logger.info("Sending a test")
    try:
        results = step.responsys.submit(call.operation, [call.row], expires_in=QUEUED_FOR)
    except AnswerLost as error:
        text = "Responsys's answer did not say. Look for it before you send another."
        detail = scrub(str(error), step.settings)
        return Outcome.UNKNOWN, Notice("warning", "The test may have been sent.", text, detail)
    if isinstance(results, Pending):
        queued = Notice("good", "Responsys has queued the test.", "It should arrive shortly.")
        return Outcome.UNKNOWN, queued
    if not results[0].ok:
        return Outcome.REJECTED, Notice.failure(NOT_SENT, scrub(results[0].reason, step.settings))
    skipped = "If nothing arrives, check that your profile there is opted in."
    return Outcome.DONE, Notice("good", "Responsys accepted the test.", skipped)


def _given(name: str) -> str:
    """The value of a field that the user is not asked for."""
    return "1" if name == ID else _CONSENT.get(name.rpartition("_")[2], "")


def _harmless(call: Call) -> Call | None:
    """The call, made so that sample values can neither change a profile nor pick a stranger's."""
    operation, row = call.operation, call.row
    if not isinstance(operation, Send | FireEvent):
        return None
    address = "MOBILE_NUMBER_" if isinstance(operation, SendSms) else "EMAIL_ADDRESS_"
    if row.get(address):
        operation = replace(operation, match=address)
    if isinstance(operation, Send):
        operation = replace(operation, update=False)
    other_keys = set(columns.KEY_COLUMNS) - {operation.match}
    fields = {name: value for name, value in row.fields.items() if name.upper() not in other_keys}
    return Call(operation, replace(row, fields=fields))
