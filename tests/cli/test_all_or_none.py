"""A command's files are written all or not at all."""

import os
from pathlib import Path

import pytest
from conftest import run
from fleets import CULVERT_COSTS, CULVERT_LOG
from pumps import PUMP, PUMPS, TODAY

PLAN = "plan", PUMP, PUMPS, "--today", TODAY, "--horizon", "1 year"


@pytest.mark.parametrize(
    ("command", "first", "option", "second"),
    [
        (PLAN, "a.html", "--output", "b.xlsx"),
        (PLAN, "a.html", "--plot", "b.png"),
        (("fit", CULVERT_LOG, "--problem", CULVERT_COSTS), "a.yaml", "--plot", "b.png"),
    ],
)
@pytest.mark.parametrize("is_folder", [True, False], ids=["a folder", "in no folder"])
def test_an_older_file_is_kept_if_another_cannot_be_written(
    command, first, option, second, is_folder, write
):
    write(first, "older")
    if is_folder:
        os.mkdir(second)
    before = sorted(os.listdir())
    run(*command, "--output", first, option, second if is_folder else f"missing/{second}", status=1)
    assert sorted(os.listdir()) == before
    with open(first) as kept:
        assert kept.read() == "older"


@pytest.mark.parametrize("had_older", [True, False])
def test_the_first_is_put_back_if_the_second_is_locked(had_older, write, monkeypatch):
    def replace_unless_locked(source, target, replace=os.replace):
        if target.endswith("b.xlsx"):
            raise PermissionError(13, "Permission denied")
        replace(source, target)

    def contents():
        return {path.name: path.read_text() for path in Path().iterdir()}

    for name in ["a.html", "b.xlsx"] if had_older else ["b.xlsx"]:
        write(name, "older")
    before = contents()
    monkeypatch.setattr(os, "replace", replace_unless_locked)
    run(*PLAN, "--output", "a.html", "--output", "b.xlsx", status=1)
    assert contents() == before
