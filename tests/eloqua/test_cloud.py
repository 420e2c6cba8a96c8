import uuid
from datetime import datetime

import pytest

from elqrelay.errors import NotFound
from tests.eloqua.world import APP_ID, EMAIL


def test_an_instance_is_updated_and_looked_up_however_its_id_is_written(site, client):
    step, body = site.add_step("action"), {"recordDefinition": {"email": EMAIL}}
    client.cloud.update_instance("actions", step.bare_id.upper(), body)
    strangers = [str(uuid.UUID(int=n)) for n in range(250)]
    found = client.cloud.instances("actions", [*strangers, step.id, step.bare_id])
    assert {id: item["recordDefinition"] for id, item in found.items()} == {
        step.id: {"email": EMAIL}
    }


def test_a_deleted_instance_is_not_found(site, client):
    step = site.add_step("action")
    step.delete(tell_app=False)
    with pytest.raises(NotFound):
        client.cloud.update_instance("actions", step.id, {"requiresConfiguration": False})


def test_too_many_fields_for_a_step_are_refused_before_any_call(eloqua, client):
    fields = {f"f{n}": EMAIL for n in range(250)}
    with pytest.raises(ValueError, match="249 fields"):
        client.cloud.update_instance("actions", APP_ID, {"recordDefinition": fields})
    assert eloqua.requests == []


def test_setting_the_status_sends_the_rest_of_the_registration_back_unchanged(script):
    registration = {"enableUrl": "https://example.com/on", "publishedSites": ["A"], "status": "Up"}
    script.queue(registration)
    script.queue("", 204)
    script.client().cloud.set_app_status(APP_ID, "Down")
    assert script.seen[1][::3] == ("PUT", registration | {"status": "Down"})


def test_logs_and_active_executions_are_of_one_instance(site, client):
    step, other = site.add_step("action"), site.add_step("action")
    execution = step.run(site.generate_contacts(1))
    other.run(site.generate_contacts(1))
    assert {
        call["serviceInstanceId"] for call in client.cloud.logs(APP_ID, instance_id=step.id)
    } == {step.id}
    active = client.cloud.active_executions(APP_ID, step.id, since=datetime(2020, 1, 1))
    assert [item["executionId"] for item in active] == [execution.id]
