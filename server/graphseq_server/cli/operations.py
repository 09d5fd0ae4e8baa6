"""The admin's other commands: counts, events, notices and backups."""

import json
import time
from pathlib import Path
from typing import Annotated, Literal

import typer

from graphseq.errors import InputError
from graphseq.system import console
from graphseq_server.cli import pcs, tokens
from graphseq_server.cli.options import (
    DataDir,
    Db,
    Notify,
    explain_database_errors,
    open_database,
    scratch_folder,
)

app = typer.Typer()
app.add_typer(pcs.app, name="pc")
app.add_typer(tokens.app, name="token")


@app.command()
def counts(
    format: Literal["bfile", "csv", "json"] = "bfile", db: Db = None, data_dir: DataDir = None
) -> None:
    """Print every finished G(n)."""
    from graphseq_server.campaigns.counts import format_bfile, format_csv, list_finished_counts

    with open_database(db, data_dir) as database, database.read() as tx:
        finished = list_finished_counts(tx)
    if format == "json":
        print(json.dumps([count.model_dump(mode="json") for count in finished], indent=1))
    else:
        console.print_exactly((format_csv if format == "csv" else format_bfile)(finished))


@app.command()
def events(
    limit: Annotated[int, typer.Option(min=1, max=1_000_000)] = 50,
    db: Db = None,
    data_dir: DataDir = None,
) -> None:
    """Print the end of the event log."""
    from graphseq_server.store.events import list_events

    with open_database(db, data_dir) as database, database.read() as tx:
        for event in reversed(list_events(tx, limit)):
            print(time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(event.at)), event.message)


@app.command()
def notify_test(notify: Notify = None) -> None:
    """Send a test message to each address that `serve` would be given."""
    from graphseq_server.notices.addresses import NotSent, read_addresses

    if not (addresses := read_addresses(notify)):
        raise InputError("give an address, with --notify or GRAPHSEQ_NOTIFY")
    failures = []
    for address in addresses:
        try:
            address.send("graphseq: test", "Notices from the graphseq coordinator arrive here.")
            print(f"Sent to {address.name}.")
        except NotSent as failure:
            failures.append(str(failure))
    if failures:
        raise NotSent("; ".join(failures))


@app.command()
def backup(file: Path, db: Db = None, data_dir: DataDir = None) -> None:
    """Copy the database into a new SQLite file. Safe while serving."""
    from graphseq_server.store.backup import write_backup

    with open_database(db, data_dir, as_it_is=True) as database:
        write_backup(database, file)
    print(file)


@app.command()
def restore(
    file: Path,
    replace: Annotated[
        bool,
        typer.Option("--replace", help="Restore over a database, and keep its data aside."),
    ] = False,
    db: Db = None,
    data_dir: DataDir = None,
) -> None:
    """Load a backup into a new database of either kind, or with --replace into a stopped one."""
    from graphseq_server.store import backup, locations

    url = locations.locate_database(db, data_dir)
    with (
        explain_database_errors(),
        scratch_folder() as scratch,
        backup.open_backup(file, scratch) as source,
    ):
        if replace:
            target_file = locations.file_of(url)
            folder = target_file.parent if target_file else data_dir or locations.default_data_dir()
            locations.prepare_folder(folder := folder.expanduser().absolute())
            aside = backup.replace_database(source, url, folder)
            console.tell(f"The old data is in {aside}" if aside else "There was no database yet.")
        else:
            with open_database(db, data_dir, create=True) as target:
                backup.copy_database(source, target)
    print(f"Restored into {locations.describe(url)}")
