"""One meaning for each name, and no name in the maintainers' pages that the code has lost."""

import ast
import re
from collections import Counter

import pytest
from conftest import ROOT

PACKAGE = ROOT / "qcontrol"
SOURCES = [path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py")]


def test_no_two_public_classes_share_a_name():
    nodes = [node for source in SOURCES for node in ast.walk(ast.parse(source))]
    counts = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert counts["Problem"] == 1
    assert [name for name, count in counts.items() if count > 1 and name[0] != "_"] == []


@pytest.mark.parametrize("page", ["architecture.md", "glossary.md", "method.md"])
def test_the_files_and_names_that_a_page_mentions_exist(page):
    paths = [
        path.as_posix() + "/" * path.is_dir()
        for folder in (PACKAGE, ROOT / "tests")
        for path in [folder, *folder.rglob("*")]
    ]
    words = set(re.findall(r"\w+", "".join(SOURCES)))
    mentioned = re.findall(r"`([\w./]+)`", (ROOT / "docs" / page).read_text(encoding="utf-8"))
    assert mentioned
    for name in mentioned:
        if name.endswith((".py", "/")):
            assert any(path.endswith(f"/{name}") for path in paths), name
        else:
            assert set(name.split(".")) <= words, name


def test_the_modules_that_the_code_mentions_exist():
    modules = [
        ".".join(path.with_suffix("").parts).removesuffix(".__init__")
        for path in PACKAGE.rglob("*.py")
    ]
    folders = "|".join(path.name for path in PACKAGE.iterdir() if path.is_dir())
    mentioned = set(re.findall(rf"`((?:{folders})\.[a-z_.]+)`", "".join(SOURCES)))
    assert mentioned
    assert [
        name for name in mentioned if not any(each.endswith(f".{name}") for each in modules)
    ] == []
