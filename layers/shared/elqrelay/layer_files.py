"""Which of a layer's files belong to the app. The build runs this under any Python that it has."""

import re
from pathlib import Path

_TEST_NAME = re.compile(r"test_.*\.py|.*_test\.py")
_IMPORT = re.compile(r"^[ \t]*(?:from|import) [^(#\n]*(?:\([^)]*\))?", re.MULTILINE)
_REGISTERS = re.compile(rb"\bapp\.(action|send|decision|content|feeder|menu|listener)\(")
_IMPORTS_TEST_TOOLS = re.compile(rb"^(from|import) (pytest|elqrelay\.testing)\b", re.MULTILINE)


def deployed_files(package: Path, folder: Path | None = None) -> list[Path]:
    """All but tests, and what Python and editors leave behind."""
    found = []
    for path in sorted((folder or package).iterdir()):
        if not (_is_leftover(path.name) or is_test(path, package)):
            found += deployed_files(package, path) if path.is_dir() else [path]
    return found


def is_test(path: Path, package: Path) -> bool:
    """A service or its module may be named like a test, as `ab_test.py` is."""
    if not _looks_like_a_test(path):
        return False
    others = (each for each in package.rglob("[!.#]*.py") if not _looks_like_a_test(each))
    own = (each for each in others if "tests" not in each.relative_to(package).parts)
    return not any(path.stem in _imported_by(each) for each in own)


def _looks_like_a_test(path: Path) -> bool:
    if path.name in ("tests", "tests.py", "conftest.py"):
        return True
    if not (_TEST_NAME.fullmatch(path.name) and path.is_file()):
        return False
    source = path.read_bytes()
    return bool(_IMPORTS_TEST_TOOLS.search(source) or not _REGISTERS.search(source))


def _imported_by(path: Path) -> set[str]:
    """Every word of the file's import statements."""
    statements = _IMPORT.findall(path.read_text(encoding="utf-8", errors="replace"))
    return set(re.findall(r"\w+", " ".join(statements)))


def _is_leftover(name: str) -> bool:
    return name == "__pycache__" or name.startswith((".", "#")) or name.endswith("~")
