"""Takes over the pages that were open when the first release was upgraded.

That release ran a state machine for each page. Those runs end with the upgrade, and each page
needs a ticket in the line for its state. Its journal and its syncs carry on as they are.
"""

from elqrelay.sdk.registry import App
from elqrelay.store import Store, reports
from elqrelay.store.lanes import Lane
from elqrelay.store.pages import Page, State


def adopt(store: Store, app: App, page: Page) -> None:
    if page.state == State.RECEIVED:
        store.arrivals.page(page.id, page.body, received=page.received)
        return
    instance = store.instances.get(page.install, page.instance)
    service = instance and app.get(instance.service)
    changes = store.pages.opened() | {"sends": service.sends if service else True}
    if page.state == State.WORKING:
        store.lines.join(page, Lane.for_page(page).line, **changes, problem="")
    else:
        line, report = reports.ready_to_report(page, store.journals.read(page))
        store.lines.join(page, line, **changes, **report)
    store.wake(page)
