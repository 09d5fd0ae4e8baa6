"""The `graphseq` command."""

from functools import partial
from typing import Annotated

from graphseq import console
from graphseq.cli import certificates, numbers, single

app = console.make_app("Test, realise, list and count the degree sequences of simple graphs.")


@app.callback()
def options(_version: Annotated[bool, console.VERSION_OPTION] = False) -> None:
    pass


command = partial(app.command, context_settings=console.NEGATIVE_ARGUMENTS)
command()(single.check)
command()(single.realize)
command()(numbers.count)
command("list")(numbers.list_sequences)
command()(numbers.table)
app.command()(certificates.verify)


def main() -> None:
    console.run_app(app, "graphseq")
