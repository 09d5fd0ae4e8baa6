"""The `graphseq` command."""

import os
from functools import partial
from typing import Annotated

from graphseq.cli import census, certificates, lengths, verdicts
from graphseq.cli.census_options import describe_language
from graphseq.system import console

app = console.make_app("Test, realise, list and count the degree sequences of simple graphs.")


@app.callback()
def options(_version: Annotated[bool, console.VERSION_OPTION] = False) -> None:
    pass


command = partial(app.command, context_settings=console.NEGATIVE_ARGUMENTS)
command()(verdicts.check)
command()(verdicts.realize)
command()(census.describe)
command(epilog=describe_language())(census.census)
command()(lengths.count)
command("list")(lengths.list_sequences)
command()(lengths.sample)
command()(lengths.table)
app.command()(certificates.verify)


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads would only spin
    console.run_app_and_halt(app, "graphseq")
