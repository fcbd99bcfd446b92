"""The command `qcontrol schema`."""

import json

import click

from qcontrol.cli.streams import emit
from qcontrol.fleet.logs.reading.records_keys import records_schema
from qcontrol.reading.problems.schema import schema as problem_schema


@click.command()
@click.option("--records", is_flag=True, help="That of a records file instead.")
def schema(records: bool) -> None:
    """The JSON Schema of a problem file, for editors.

    \b
    Example:
      qcontrol schema > qcontrol.schema.json
    """
    emit(json.dumps(records_schema() if records else problem_schema(), indent=2) + "\n")
