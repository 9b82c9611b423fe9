"""The source keeps to docs/architecture.md."""

import ast
import collections
import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "python/rateless"
SOURCES = sorted(PACKAGE.rglob("*.py"))
PAGE = (ROOT / "docs/architecture.md").read_text()


def order(parent):
    return re.findall(rf"^\| `{parent}/(\w+)/` \|", PAGE, re.M)


def imported_folders(path):
    package = path.relative_to(PACKAGE).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = [*package[: len(package) - node.level + 1], *(node.module or "").split(".")]
            for name in node.names:
                yield next(filter(None, [*base, name.name]))


def test_page_names_every_folder():
    for parent in ("python/rateless", "lib"):
        for folder in {path.parent for path in (ROOT / parent).rglob("*.*")} - {ROOT / parent}:
            if "__pycache__" not in folder.parts:
                assert re.search(rf"[`/]{folder.name}/`", PAGE), folder


def test_folders_of_tests_mirror_the_source():
    sources = {path.parent.name for path in [*SOURCES, *(ROOT / "lib").glob("*/*")]}
    tested = {path.relative_to(ROOT / "tests").parts[0] for path in ROOT.glob("tests/**/test_*.py")}
    assert tested - sources == {"product", "promises"}


def test_python_folder_imports_only_those_before_it():
    folders = order("python/rateless")
    for path in SOURCES:
        if path.parent != PACKAGE:
            allowed = folders[: folders.index(path.relative_to(PACKAGE).parts[0]) + 1]
            used = {name for name in imported_folders(path) if not name.startswith("_")}
            assert used <= set(allowed), path


def test_cpp_folder_includes_only_those_before_it():
    folders = order("lib")
    for place, folder in enumerate(folders):
        text = "".join(path.read_text() for path in (ROOT / "lib" / folder).rglob("*.[ch]*"))
        assert not set(re.findall(r'#include "(?:\.\./)*(\w+)/', text)) & set(folders[place + 1 :])


def test_only_blocks_and_what_follows_them_know_the_scheduler():
    folders = order("python/rateless")
    for folder in folders[: folders.index("blocks")]:
        for path in (PACKAGE / folder).rglob("*.py"):
            assert not re.search(r"^\s*(from gnuradio|import pmt)", path.read_text(), re.M), path


def test_no_module_is_loose():
    assert [path.name for path in PACKAGE.glob("*.py")] == ["__init__.py"]


def test_no_two_classes_share_a_name():
    names = collections.Counter(
        node.name.lstrip("_")
        for path in SOURCES
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []
