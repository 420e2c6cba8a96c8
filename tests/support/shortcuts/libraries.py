"""Work that libraries do over and over with the same result, done once."""

import copy
from functools import cache, lru_cache
from types import SimpleNamespace


def remember(owner, *names):
    """For functions whose result depends on their arguments alone."""
    for name in names:
        setattr(owner, name, lru_cache(4096, typed=True)(getattr(owner, name)))


def quicken_botocore():
    from botocore import session, useragent

    remember(session, "create_loader")  # so that sessions share the models that it has read
    remember(useragent, "sanitize_user_agent_string_component")


def quicken_dynamodb():
    """MiniStack's, which parses and checks an expression anew for every item."""
    from ministack.services import dynamodb

    tokenize = dynamodb._tokenize
    dynamodb._tokenize = cache(lambda expression: tuple(tokenize(expression)))
    remember(dynamodb, "_condition_syntax_error")
    remember(dynamodb, "_ddb_canonicalize_number", "_number_error", "_number_size_bytes")
    dynamodb.copy = SimpleNamespace(deepcopy=_copied, copy=copy.copy)


def _copied(value):
    """MiniStack copies an item several times for each write, and `deepcopy` is slow at it."""
    if type(value) is dict:
        return {key: each if type(each) is str else _copied(each) for key, each in value.items()}
    return list(map(_copied, value)) if type(value) is list else copy.deepcopy(value)


def quicken_flask():
    """Werkzeug compiles two functions a route for `url_for`, which no simulator calls."""
    from werkzeug.routing import Rule

    compile_builder = Rule._compile_builder

    def when_called(rule, append_unknown):
        return lambda *args, **values: compile_builder(rule, append_unknown)(*args, **values)

    Rule._compile_builder = when_called


def quicken_typer():
    """Its test runner builds the whole tree of commands for each one that it runs."""
    from typer import testing

    remember(testing, "_get_command")


def quicken_deploying():
    """A template is parsed, and the same files are compiled and zipped, once."""
    from elqrelay_tools.local import deployment

    parse = cache(deployment.yaml_parse)
    deployment.yaml_parse = lambda text: copy.deepcopy(parse(text))
    make_zip, zips = deployment._zip, {}

    def zipped(files):
        contents = tuple((name, path.read_bytes()) for name, path in files.items())
        if contents not in zips:
            zips[contents] = make_zip(files)
        return zips[contents]

    deployment._zip = zipped
