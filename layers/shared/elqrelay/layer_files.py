"""Which of a layer's files belong to the app. The build runs this under any Python that it has."""

import re
from pathlib import Path

_TEST_NAME = re.compile(r"test_.*\.py|.*_test\.py")
_REGISTERS = re.compile(rb"\bapp\.(action|send|decision|content|feeder|menu|listener)\(")
_IMPORTS_TEST_TOOLS = re.compile(rb"^(from|import) (pytest|elqrelay\.testing)\b", re.MULTILINE)


def deployed_files(package: Path) -> list[Path]:
    """All but tests, and what Python and editors leave behind."""
    found = []
    for path in sorted(package.iterdir()):
        if not (_is_leftover(path.name) or is_test(path)):
            found += deployed_files(path) if path.is_dir() else [path]
    return found


def is_test(path: Path) -> bool:
    """A service or its module may be named like a test, as `ab_test.py` is."""
    if path.name in ("tests", "tests.py", "conftest.py"):
        return True
    if not (_TEST_NAME.fullmatch(path.name) and path.is_file()):
        return False
    source = path.read_bytes()
    is_service = _REGISTERS.search(source) and not _IMPORTS_TEST_TOOLS.search(source)
    return not (is_service or _is_imported(path))


def _is_imported(path: Path) -> bool:
    statement = re.compile(
        rf"^\s*(from|import) .*\b{re.escape(path.stem)}\b".encode(), re.MULTILINE
    )
    others = (each for each in path.parent.glob("[!.#]*.py") if not _TEST_NAME.fullmatch(each.name))
    return any(statement.search(each.read_bytes()) for each in others if each.name != "conftest.py")


def _is_leftover(name: str) -> bool:
    return name == "__pycache__" or name.startswith((".", "#")) or name.endswith("~")
