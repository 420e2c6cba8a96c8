"""What every page says while it holds, lest someone wonder why nothing is sent."""

from elqrelay.people.policy import Policy
from elqrelay.store.feeds import Feed
from elqrelay.store.installs import Install
from elqrelay.store.instances import Instance
from elqrelay.web.pages.frame import Notice

WHERE = "on the app's configure page, under Policy"


def banners(install: Install | None, step: Instance | None = None) -> list[Notice]:
    found = []
    if Policy.of(install).allow_only is not None:
        text = f"Everyone who is not on it is skipped, and moves on. Turn it off {WHERE}."
        found.append(Notice("warning", "The allow-list is on.", text))
    if install and install.paused_by:
        heading = f"All sending was paused by {install.paused_by}."
        found.append(Notice("warning", heading, f"Resume it {WHERE}."))
    if step and step.paused_by:
        heading = f"This step was paused by {step.paused_by}."
        found.append(Notice("warning", heading, "Resume it in the activity menu."))
    return found


def lack_of_feed(feed: Feed) -> list[Notice]:
    """For the page of a decision that waits for one."""
    text = (
        "You can save this step, but contacts wait on it until event files are read, and end as "
        "errored if none are. Connect them on the app's configure page, under Feedback."
    )
    return (
        []
        if feed.server or feed.through
        else [Notice("warning", "No event files are connected.", text)]
    )
