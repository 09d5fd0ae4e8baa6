"""`graphseq-server token ...`."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from graphseq.errors import InputError
from graphseq.system import console
from graphseq_server.cli.options import DataDir, Db, open_database

if TYPE_CHECKING:
    from graphseq_server.store.database import Database

app = console.make_app("Replace the admin's or the enrolment token; make and revoke researchers'.")

Name = Annotated[str, typer.Argument(help="Of the researcher. Their campaigns show it to anyone.")]


def _open_to_write(db: str | None, data_dir: Path | None) -> AbstractContextManager["Database"]:
    """An empty database gets its tables, but a misspelt path gets no file."""
    from graphseq_server.store.locations import file_of, locate_database

    file = file_of(locate_database(db, data_dir))
    return open_database(db, data_dir, create=not file or file.exists())


@app.command()
def rotate(role: Literal["admin", "enroll"], db: Db = None, data_dir: DataDir = None) -> None:
    """Print a new token. The old one stops working at once; enrolled workers carry on."""
    from graphseq_server.access.tokens import Role, make_secret, set_token

    with _open_to_write(db, data_dir) as database, database.write() as tx:
        set_token(tx, Role(role), token := make_secret())
    print(token)
    console.tell(f"If the server starts with GRAPHSEQ_{role.upper()}_TOKEN, change that too.")


@app.command()
def create(
    name: Name,
    max_core_hours: Annotated[
        float | None, typer.Option(metavar="H", help="A larger campaign waits for your `resume`.")
    ] = None,
    db: Db = None,
    data_dir: DataDir = None,
) -> None:
    """Print a token with which a researcher can start campaigns, and control their own."""
    from graphseq_server.access.researchers import add_researcher

    with _open_to_write(db, data_dir) as database, database.write() as tx:
        token = add_researcher(tx, name, max_core_hours)
    print(token)
    console.tell("It is shown only now. They log in to the dashboard with it.")


@app.command()
def limit(
    name: Name,
    max_core_hours: Annotated[str, typer.Option(metavar="H", help="A number, or none.")],
    db: Db = None,
    data_dir: DataDir = None,
) -> None:
    """Change how many core-hours a researcher's campaign may take without your approval."""
    from graphseq_server.access.researchers import set_budget

    try:
        hours = None if max_core_hours.lower() == "none" else float(max_core_hours)
    except ValueError:
        raise InputError(
            f"--max-core-hours takes a number or none, not {max_core_hours!r}"
        ) from None
    with open_database(db, data_dir) as database, database.write() as tx:
        set_budget(tx, name, hours)
    amount = "any number of" if hours is None else f"{hours:,g}"
    print(f"A campaign of {name} may take {amount} core-hours.")


@app.command()
def revoke(name: Name, db: Db = None, data_dir: DataDir = None) -> None:
    """End a researcher's token and logins at once. Their campaigns go on."""
    from graphseq_server.access.researchers import remove_researcher

    with open_database(db, data_dir) as database, database.write() as tx:
        remove_researcher(tx, name)
    print(f"The token of {name} is revoked.")


@app.command("list")
def list_names(db: Db = None, data_dir: DataDir = None) -> None:
    """Print the names of the researchers who have a token."""
    from graphseq_server.access.researchers import list_researchers

    with open_database(db, data_dir) as database, database.read() as tx:
        researchers = list_researchers(tx)
    for researcher in researchers:
        print(researcher.name)
        if (hours := researcher.max_core_hours) is not None:
            console.tell(f"  at most {hours:,g} core-hours a campaign")
    if not researchers:
        console.tell("No researcher has a token; `token create NAME` makes one.")
