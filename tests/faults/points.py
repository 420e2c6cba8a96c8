"""Finds the points at which a fault can strike by watching a clean run, and strikes at each.

No point is listed by hand, so a call added to the pipeline is covered from then on.
"""

import threading
from concurrent.futures import ThreadPoolExecutor
from functools import cache

from tests.faults.rig import until

AT_ONCE = 40
FUNCTIONS = ("notify", "intake", "responsys_trigger", "service_worker", "sync_poller")
ROUTES = {
    "email": {},
    "action": {"service": "faults-unrepeatable"},
    "async": {"api": "async"},
    "export": {"page_size": 0},
    "expired tokens": {},
}

_runs = ThreadPoolExecutor(AT_ONCE)
_watching = {route: threading.Lock() for route in ROUTES}


def begin(rig, route):
    campaign = rig.campaign(**ROUTES[route])
    if route == "expired tokens":
        campaign.site.expire_tokens()
        campaign.account.expire_tokens()
    return campaign


def finish(campaign, execution):
    counts = campaign.finish(execution)
    # A lane is given up after its last page has gone. A killed worker's is left to lapse.
    until(lambda: campaign.struck or any(c.name == "DeleteItem lane" for c in campaign.calls))
    return counts


def clean_calls(rig, route):
    with _watching[route]:
        return _clean_calls(rig, route)


@cache
def _clean_calls(rig, route):
    campaign = begin(rig, route)
    assert finish(campaign, campaign.start()) == {"complete": 3}
    assert campaign.mailed == campaign.once_each()
    return [call for call in campaign.calls if call.function in FUNCTIONS]


def kills(calls):
    """Between two effects there is one state, so a kill after one is a kill before the next."""
    effects = [call for call in calls if call.effect]
    return [(call, "kill before") for call in effects if not call.previous] + [
        (call, "kill after") for call in effects
    ]


def failures(calls):
    """Each write, and the first of each kind of read."""
    return [
        (call, "throttle") for call in calls if not call.host and (call.effect or call.nth == 1)
    ]


def new_on(rig, route, function, faults):
    """The faults of a route, less those in places that the email route already has."""

    def place(call, fault):
        return call.function, call.previous, call.name, fault

    known = set() if route == "email" else {place(*f) for f in faults(clean_calls(rig, "email"))}
    chosen = {}
    for call, fault in faults(clean_calls(rig, route)):
        if call.function == function and place(call, fault) not in known:
            chosen.setdefault(place(call, fault), (call, fault))
    return list(chosen.values())


def strike_each(rig, route, faults):
    """One install for each fault. Returns the calls that were struck."""
    assert faults
    runs = [_runs.submit(_strike, rig, route, call, fault) for call, fault in faults]
    failed = [
        f"{fault} {call.name} #{call.nth}: {run.exception()!r}"
        for (call, fault), run in zip(faults, runs, strict=True)
        if run.exception()
    ]
    assert not failed, "\n".join(failed)
    # A few calls depend on timing or on a process's cache, and so are not made in every run.
    struck = [run.result() for run in runs if run.result()]
    assert len(struck) >= len(faults) * 2 // 3
    return struck


def _strike(rig, route, call, fault):
    campaign = begin(rig, route)
    campaign.plan_once(call.function, call.name, fault, call.nth)
    execution = campaign.start()
    counts = finish(campaign, execution)
    struck = next(iter(campaign.struck), None)
    if struck and struck.stranded:
        assert campaign.outcomes() == {"unknown": 3}
        assert counts == {"errored": 3}
        assert campaign.mailed in ({}, campaign.once_each())
    else:
        assert counts == {"complete": 3}
        assert campaign.mailed == campaign.once_each()
    if struck and call.function == "notify":
        until(lambda: len(execution.calls) > 1)  # the work can be over before Eloqua calls again
        assert [each.status // 100 for each in execution.calls] == [5, 2]
    return struck
