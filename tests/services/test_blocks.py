import pytest

from elqrelay.testing import run
from elqrelay_services.blocks import Block
from elqrelay_services.responsys_content import fill_block

EMAIL = "{{Contact.Field(C_EmailAddress)}}"
PROFILE = {"NAME": 'ada "<3" & {{ TIER }}', "TIER": "Gold", "EMPTY": None}


@pytest.mark.parametrize(
    ("source", "filled"),
    [
        ("<b>{{ name }}</b>", "<b>ada &#34;&lt;3&#34; &amp; {{ TIER }}</b>"),
        ("{{ NAME | upper | trim }}", "ADA &#34;&lt;3&#34; &amp; {{ TIER }}"),
        ("{{ EMPTY | default(NAME) }}", "ada &#34;&lt;3&#34; &amp; {{ TIER }}"),
        ("?q={{ NAME | urlencode }}", "?q=ada%20%22%3C3%22%20%26%20%7B%7B%20TIER%20%7D%7D"),
        ('[{{ EMPTY }}] {{ EMPTY | default("there") | title }}', "[] There"),
        ('{% if EMPTY %}a{% elif TIER | lower == "gold" and not EMPTY %}b{% endif %}', "b"),
        ('{% if TIER != "Gold" or EMPTY %}a{% else %}b{% endif %}{# note #}', "b"),
    ],
)
def test_a_template_is_filled_with_escaped_values(source, filled):
    assert Block(source).fill(PROFILE) == filled


@pytest.mark.parametrize(
    "source",
    [
        "{% for each in NAME %}x{% endfor %}",
        "{{ NAME * NAME }}",
        "{{ 9 ** 9 ** 9 }}",
        "{{ NAME ~ NAME }}",
        '{{ "%s" % NAME }}',
        "{{ range(NAME) }}",
        "{{ NAME.upper }}",
        "{{ NAME[TIER] }}",
        "{% set a = NAME %}",
        "{% macro again() %}{{ again() }}{% endmacro %}",
        '{% include "other" %}',
        "{% autoescape false %}{{ NAME }}{% endautoescape %}",
        "{% filter upper %}x{% endfilter %}",
    ],
)
def test_anything_that_could_loop_grow_or_reach_further_is_refused(source):
    with pytest.raises(ValueError, match=r"^Line 2: a template can hold only"):
        Block(f"<p>\n{source}")


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("\n\n{{ NAME", "Line 3: write a column as"),
        ("{{ NAME | safe }}", "the filters are default, upper"),
        ("{{ NAME | center(99999999) }}", "the filters are"),
        ("{{ NAME | default }}", "write a filter as in"),
        ("{{ NAME | upper(*NAME) }}", r"cannot take \*"),
        ("{{ NAME" + " | urlencode" * 6 + " }}", "at most 5 filters"),
        ("{% if POINTS == 5 %}{% endif %}", "put this one in quotes"),
        ('{% if TIER > "A" %}{% endif %}', "compare with == or != only"),
        ("{{ " + "N" * 31 + " }}", "longer than 30 characters"),
        ("{{ A }}" * 1001, "more than 1,000 parts"),
        ("{{ " + "(" * 5000 + "A" + ")" * 5000 + " }}", "nested too deeply"),
        ("{% if A %}" * 150 + "{% endif %}" * 150, "nested too deeply"),
    ],
    ids=lambda each: each[:30],
)
def test_a_mistake_is_refused_with_its_reason(source, reason):
    with pytest.raises(ValueError, match=reason):
        Block(source)


def test_jinjas_own_names_are_just_columns():
    assert Block("{{ self }}{{ lipsum }}").fill({"SELF": "a", "LIPSUM": "b"}) == "ab"


def test_the_fallback_stands_in_for_a_missing_doubtful_or_oversized_block(responsys, account):
    for name, first_name in [("same", "Ada")] * 2 + [("two", "Bo"), ("two", "Cy")]:
        account.add_member(f"{name}@example.com", FIRST_NAME=first_name)
    account.add_member("long@example.com", FIRST_NAME="x" * 500)
    settings = {"list": "CONTACTS", "template": "{{ FIRST_NAME }}" * 200, "fallback": "<hr>"}
    people = [{EMAIL: f"{name}@example.com"} for name in ("same", "two", "long", "nobody")]
    trials = run(fill_block, people, settings=settings, responsys=responsys)
    assert [each.value for each in trials] == ["Ada" * 200, "<hr>", "<hr>", "<hr>"]


def test_a_stranger_needs_no_responsys():
    settings = {"list": "CONTACTS", "template": "{{ FIRST_NAME }}", "fallback": "<hr>"}
    assert run(fill_block, [{}], settings=settings)[0].value == "<hr>"
