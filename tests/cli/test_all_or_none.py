"""A command's files are written all or not at all."""

import os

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
