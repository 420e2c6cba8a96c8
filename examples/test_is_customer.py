from elqrelay.testing import run
from examples.is_customer import is_customer  # yours are in elqrelay_services


def test_only_a_listed_domain_is_a_customer() -> None:
    people = [{"email": "ada@Example.com"}, {"email": "bob@example.org"}]
    trials = run(is_customer, people, settings={"domains": ["example.com"]})
    assert [trial.value for trial in trials] == [True, False]
