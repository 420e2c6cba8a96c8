"""An exception as a service's author wants to read it."""

import traceback

from elqrelay_tools.sources import SERVICES


def for_its_author(error: BaseException) -> str:
    """Its traceback and message, without the frames that only lead to the author's own code."""
    from elqrelay.sdk.mistakes import ServiceError  # some functions start without pydantic

    described = traceback.TracebackException.from_exception(error)
    frames = [frame for frame in described.stack if "importlib" not in frame.filename]
    own = [at for at, frame in enumerate(frames) if _is_a_service(frame.filename)]
    if own:
        frames = frames[own[0] : own[-1] + 1 if isinstance(error, ServiceError) else None]
    elif isinstance(error, SyntaxError):  # which names its own file and line
        frames = []
    described.stack = traceback.StackSummary.from_list(frames)
    return "".join(described.format()).rstrip()


def _is_a_service(path: str) -> bool:
    return f"/{SERVICES}/" in path and not path.endswith(f"/{SERVICES}/__init__.py")
