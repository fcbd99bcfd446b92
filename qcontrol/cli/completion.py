"""What Tab offers in a shell. Click offers no names of files unless it is asked to."""

from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from click.shell_completion import CompletionItem


def files(context: click.Context, option: click.Parameter, typed: str) -> "list[CompletionItem]":
    return click.Path().shell_complete(context, option, typed)


def folders(context: click.Context, option: click.Parameter, typed: str) -> "list[CompletionItem]":
    return click.Path(file_okay=False).shell_complete(context, option, typed)
