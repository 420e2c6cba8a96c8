from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import pytest

from elqrelay.testing import run
from examples import open_ticket  # yours are in elqrelay_services


@pytest.mark.parametrize(
    ("status", "outcomes"),
    [(201, ["done", "done"]), (401, [None, None]), (429, [None, None]), (504, ["unknown", None])],
)
def test_a_contact_waits_unless_a_ticket_may_have_been_opened(
    status: int, outcomes: list[str | None], monkeypatch: pytest.MonkeyPatch
) -> None:
    class Desk(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            self.rfile.read(int(self.headers["Content-Length"]))
            self.send_response(status if self.headers["Authorization"] == "Bearer s3cret" else 400)
            self.end_headers()

    people = [{"email": "ada@example.com"}, {"email": "bob@example.org"}]
    with HTTPServer(("127.0.0.1", 0), Desk) as desk:
        Thread(target=desk.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setattr(open_ticket, "URL", f"http://127.0.0.1:{desk.server_port}/tickets")
        trials = run(open_ticket.open_ticket, people, settings={"token": "s3cret"})
        desk.shutdown()
    assert [trial.outcome for trial in trials] == outcomes
