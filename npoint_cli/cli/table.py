from typing import Any

import click

from npoint_cli.basis.published.choice import WORDS
from npoint_cli.cli import options
from npoint_cli.cli.invocation import Invocation, invoked_command
from npoint_cli.inforce.reading.layout import Layout
from npoint_cli.tasks import table as task


@click.group()
def table() -> None:
    """Find and print mortality tables.

    \b
    Example:
      npoint table search AM92
      npoint table show soa:2360
    """


@invoked_command
@click.argument("words", nargs=-1, required=True)
def search(invocation: Invocation, words: tuple[str, ...]) -> None:
    """List the Society of Actuaries' tables that match every word.

    \b
    Example:
      npoint table search 2017 CSO composite
    """
    invocation.perform(task.table_search, task.TableSearch, words=words)


@invoked_command
@click.argument("reference")
@click.option("--column", metavar="COLUMN", help="The column of rates, in a file that has several.")
@click.option("--age-column", metavar="COLUMN", help="The column of ages, if its heading is not a usual one.")
@click.option("--per", metavar="NUMBER", help="1000, for rates per thousand.")
@click.option("--select-rows", type=click.Choice(WORDS["select_rows"]), help="What a select table's rows are.")
@click.option("--holds", type=click.Choice(WORDS["holds"]), help="What the column holds, if its heading does not say.")
@click.option("--last-age", type=int, help="Hold the last rate to this age, and close there.")
@click.option("--corrections", multiple=True, metavar="AGE=RATE", help="The true q at an age; or none. Repeats.")
@options.reading
def show(invocation: Invocation, reference: str, layout: Layout, corrections: tuple[str, ...], **keys: Any) -> None:
    """Print a table as a basis would read it: q and l by age, and q[x]+t as select_t.

    REFERENCE is soa:N, or a file. The options are the keys of a table in a basis.

    \b
    Example:
      npoint table show soa:2360
    """
    if corrections:
        keys["corrections"] = (
            "none" if corrections == ("none",) else options.pairs("--corrections", corrections, "64=0.0128")
        )
    keys = {key: value for key, value in keys.items() if value is not None}
    invocation.perform(task.table_show, task.TableShown, reference=reference, keys=keys, layout=layout)


table.add_command(search)
table.add_command(show)
