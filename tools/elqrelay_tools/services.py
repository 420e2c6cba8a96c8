"""The services of this checkout, for the commands that run their code."""

from elqrelay.sdk.registry import App
from elqrelay_tools.errors import CommandError
from elqrelay_tools.tracebacks import for_its_author


def load_services() -> App:
    try:
        from elqrelay_services import app
    except Exception as error:
        raise CommandError(f"The services do not load.\n{for_its_author(error)}") from None
    return app
