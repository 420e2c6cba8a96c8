"""A step's settings or an install's policy, as a JSON file."""

import json
from pathlib import Path
from typing import Any

from elqrelay_tools.cli.terminal import CommandError
from elqrelay_tools.tables import read_text


def read_settings(file: Path) -> dict[str, Any]:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        seen: dict[str, Any] = {}
        for name, value in pairs:
            if name in seen:
                raise CommandError(f"{file} has the key {name!r} twice")
            seen[name] = value
        return seen

    try:
        settings = json.loads(read_text(file), object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise CommandError(f"{file} is not JSON: {error}") from None
    except RecursionError:
        raise CommandError(f"{file} is nested too deeply") from None
    except ValueError as error:
        raise CommandError(str(error)) from None
    if not isinstance(settings, dict):
        raise CommandError(f"{file} must hold a JSON object")
    return settings
