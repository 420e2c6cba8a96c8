"""The page at the simulator's root, and what its buttons do."""

from collections.abc import Callable, Sequence
from typing import Any
from urllib.parse import urlencode, urljoin

from flask import Blueprint, abort, redirect, request
from flask.typing import ResponseReturnValue
from jinja2 import Environment, PackageLoader

from elqrelay_tools.simulators.eloqua.appcloud.app import App
from elqrelay_tools.simulators.eloqua.appcloud.registration import FIREHOSE_EVENTS
from elqrelay_tools.simulators.eloqua.canvas.steps import Step
from elqrelay_tools.simulators.eloqua.console import choosing
from elqrelay_tools.simulators.eloqua.console.feed import FeedControls, unmailable
from elqrelay_tools.simulators.eloqua.data.tables import Table
from elqrelay_tools.simulators.eloqua.refusals import SimulatorError
from elqrelay_tools.simulators.eloqua.site import Site

NAME = "console"
SHOWN_ROWS = 25


def blueprint(
    app: App,
    *,
    signed_in: Callable[[], Site | None],
    add_site: Callable[[str], Site],
    outbox: Callable[[], Sequence[object] | None],
    feed: Callable[[], FeedControls | None],
) -> Blueprint:
    console = Blueprint(NAME, __name__)
    pages = Environment(loader=PackageLoader(__package__, "."), autoescape=True, trim_blocks=True)
    template = pages.get_template("page.html")

    @console.get("/")
    def page() -> ResponseReturnValue:
        site, frame, problem = signed_in(), None, request.args.get("problem")
        try:
            frame = _frame(site) if site else None
        except SimulatorError as error:
            problem = str(error)
        registered = app.registered
        return template.render(
            registration=registered,
            services=list(registered.services.values()) if registered else [],
            app_status=app.status,
            site=site,
            steps=_steps(site) if site else [],
            address=_address,
            events=FIREHOSE_EVENTS,
            outbox=outbox(),
            feed=feed(),
            unmailable=unmailable(site.contacts) if site else [],
            shown=SHOWN_ROWS,
            most=choosing.MOST,
            paths=choosing.paths,
            known=choosing.newest_addresses(site) if site else [],
            frame=frame,
            note=request.args.get("note"),
            problem=problem,
        )

    @console.post("/console/<action>")
    def act(action: str) -> ResponseReturnValue:
        # Any page open in the browser could post a form to a loopback port.
        if request.origin not in (None, request.host_url.rstrip("/")):
            abort(403)
        site = signed_in() or add_site("DemoSite")
        try:
            if action == "install":
                call = site.enable()
                return redirect(urljoin(call.url, call.location) if call.location else "/", 303)
            outcome = {"note": _act(site, feed(), action)}
        except SimulatorError as error:
            outcome = {"problem": str(error)[:500]}
        return redirect(f"/?{urlencode(outcome)}", 303)

    return console


def _act(site: Site, feed: FeedControls | None, action: str) -> str:
    form = request.form
    match action:
        case "add":
            orders = _orders(site) if form.get("entity") == "orders" else None
            return f"Added {site.add_step(form['service'], custom_object=orders).service.name}."
        case "run":
            step = _ready(site)
            return _push(step, choosing.samples(site, step.table, form.get("count", 0, type=int)))
        case "push":
            step = _ready(site)
            return _push(step, choosing.by_address(site, step.table, form.get("addresses", "")))
        case "onward":
            step = _ready(site, "to")
            return _push(step, choosing.leaving(_step(site), form.get("path", ""), step.table))
        case "toggle":
            step = _step(site)
            (step.deactivate() if step.asset.active else step.activate()).expect_ok()
            return f"The campaign is now {'active' if step.asset.active else 'a draft'}."
        case "delete":
            _step(site).delete()
            return "Deleted the step."
        case "fire":
            type, _, event = form["event"].partition(".")
            asset = next(reversed(site.assets[type].values()), None)
            asset = asset or site.add_asset(type, f"Sample {type}")
            heard = [call.expect_ok() for call in site.fire(type, event, asset.id)]
            return f"{event} on {asset.name}: {'the app heard' if heard else 'nothing subscribes'}."
        case "react" if feed:
            feed.react(form["reaction"], form["to"], form["campaign"])
            return f"{form['reaction']}: {form['to']}. It will be in the next event files."
        case "export" if feed:
            return f"Wrote {len(feed.export())} event files."
    raise SimulatorError(f"The page has no {action!r} button")


def _frame(site: Site) -> dict[str, Any] | None:
    match request.args.get("open"):
        case "app":
            return {"title": "Configure the app", "url": site.configure_url()}
        case "step":
            step = _step(site)
            return {"title": f"Configure {step.service.name}", "url": step.configure_url()}
        case "menu":
            asset, menu = _step(site).asset, request.args.get("menu", "")
            return {"title": asset.name, "url": site.menu_url(menu, asset), "drawer": True}
        case "preview":
            contact = (site.contacts.ids() or site.generate_contacts(1))[0]
            html = _step(site).email_preview(contact).expect_ok().text
            return {"title": f"Preview for {_address(site.contacts, contact)}", "html": html}
    return None


def _steps(site: Site) -> list[Step]:
    return [step for step in list(site.steps.values()) if not step.deleted]


def _push(step: Step, records: list[int]) -> str:
    step.run(records)
    return f"Pushed {len(records):,} into {step.service.name}."


def _ready(site: Site, parameter: str = "step") -> Step:
    step = _step(site, parameter)
    step.check_ready()
    return step


def _step(site: Site, parameter: str = "step") -> Step:
    step = site.steps.get(request.values.get(parameter, ""))
    if not step or step.deleted:
        raise SimulatorError("That step no longer exists")
    return step


def _orders(site: Site) -> Table:
    named = (table for table in site.custom_objects.values() if table.name == "Orders")
    return next(named, None) or site.add_custom_object("Orders", ["Email", "Item"])


def _address(table: Table, record: int) -> str:
    row = table.row(record)
    label = row[table.fields[0].key] if table.fields else str(record)
    return f"{label} (unsubscribed)" if row.get("Email.IsSubscribed") == "0" else label
