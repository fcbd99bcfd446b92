import click
import pytest
from click.shell_completion import ShellComplete

from qcontrol.cli import COMMANDS, cli


def offered(*words):
    complete = ShellComplete(cli, {}, "qcontrol", "_QCONTROL_COMPLETE")
    return [(each.type, each.value) for each in complete.get_completions([*words[:-1]], words[-1])]


@pytest.mark.parametrize("name", COMMANDS)
def test_whatever_names_a_file_completes_as_one(name):
    kinds = dict.fromkeys(["PROBLEM", "LOG", "FILE", "POLICY"], "file") | {"FOLDER": "dir"}
    before = []
    for each in cli.get_command(None, name).params:
        if kind := kinds.get((each.metavar or "").rstrip(".")):
            is_option = isinstance(each, click.Option)
            assert offered(name, *(each.opts[:1] if is_option else before), "po") == [(kind, "po")]
            before += [] if is_option else ["given"]


def test_examples_and_options_complete():
    assert offered("example", "tij") == [("plain", "tijms-1971")]
    assert offered("fit", "log.csv", "--output", "none/a", "--sinc") == [("plain", "--since")]
