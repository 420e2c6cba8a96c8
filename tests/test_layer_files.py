from runpy import run_path

from elqrelay_tools import sources

SERVICE = '@app.action("a")\ndef a(record, step): pass\n'
DEPLOYED = {"mine.py": SERVICE, "ab_test.py": SERVICE, "test_send.py": SERVICE, "parts/a.html": ""}
DEPLOYED |= {
    "split.py": "from elqrelay_services.split_test import test_group\n",
    "test_arms.py": f"from .parts import (\n    arm_test,\n)\n{SERVICE}",
    "parts/arm_test.py": "",
    "split_test.py": "def test_group(email): pass\n",
}
LEFT_OUT = {
    "test_mine.py": "def test_it(): pass\n",
    "mine_test.py": f"import pytest\n{SERVICE}",
    **dict.fromkeys(["conftest.py", "tests/data.json"], ""),
    "parts/test_a.py": "class TestIt: pass\n",
    **dict.fromkeys([".mine.py.swp", "mine.py~", "__pycache__/mine.pyc"], ""),
}


def test_the_build_leaves_tests_out_but_not_a_service_that_is_named_like_one(tmp_path):
    package, built = tmp_path / "package", tmp_path / "built"
    for name, text in (DEPLOYED | LEFT_OUT).items():
        (package / name).parent.mkdir(parents=True, exist_ok=True)
        (package / name).write_text(text)
    run_path(sources.ROOT / "layers/build.py")["copy_package"](package, built)
    found = {str(path.relative_to(built)) for path in built.rglob("*") if path.is_file()}
    assert found == {f"package/{name}" for name in DEPLOYED}
