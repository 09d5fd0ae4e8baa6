"""Researchers, who may ask for campaigns without being the admin."""

from dataclasses import dataclass

from pydantic import BaseModel
from sqlalchemy import delete, select

from graphseq.errors import InputError
from graphseq.fleet.protocol import strip_token
from graphseq_server.access.tokens import (
    Role,
    check_new_name,
    find_name,
    hash_secret,
    is_token,
    make_secret,
)
from graphseq_server.store.database import Transaction
from graphseq_server.store.events import record_event
from graphseq_server.store.models import Login, Researcher


@dataclass(frozen=True)
class User:
    """Someone who has shown the admin's token, or a researcher's."""

    researcher: str | None = None

    @property
    def is_admin(self) -> bool:
        return self.researcher is None


def find_user(tx: Transaction, token: str, local_admin_token: str | None) -> User | None:
    if not token:
        return None
    if is_token(tx, Role.ADMIN, token, also=local_admin_token):
        return User()
    name = tx.scalar(select(Researcher.name).filter_by(token_hash=hash_secret(strip_token(token))))
    return User(name) if name else None


class ResearcherView(BaseModel):
    name: str
    max_core_hours: float | None


def list_researchers(tx: Transaction) -> list[ResearcherView]:
    rows = sorted(tx.scalars(select(Researcher)), key=lambda row: row.name)
    return [ResearcherView(name=row.name, max_core_hours=row.max_core_hours) for row in rows]


def add_researcher(tx: Transaction, name: str, max_core_hours: float | None = None) -> str:
    """Returns the new token."""
    name = check_new_name(tx, name)
    tx.add(Researcher(name=name, token_hash=hash_secret(token := make_secret())))
    record_event(tx, "token_set", f"A token was made for the researcher {name}.")
    if max_core_hours is not None:
        set_budget(tx, name, max_core_hours)
    return token


def set_budget(tx: Transaction, name: str, max_core_hours: float | None) -> None:
    """A campaign of theirs that waits for approval goes on waiting."""
    if max_core_hours is not None and not 0 <= max_core_hours < 1e12:
        raise InputError("the core-hours must be a number from 0 up")
    researcher = tx.get_one(Researcher, _require_name(tx, name))
    researcher.max_core_hours = max_core_hours
    hours = "any number of" if max_core_hours is None else f"{max_core_hours:,g}"
    record_event(tx, "budget_set", f"A campaign of {researcher.name} may take {hours} core-hours.")


def remove_researcher(tx: Transaction, name: str) -> None:
    """Their campaigns go on, and are theirs again if the name gets a new token."""
    found = _require_name(tx, name)
    tx.execute(delete(Researcher).filter_by(name=found))
    tx.execute(delete(Login).filter_by(researcher=found))
    record_event(tx, "token_revoked", f"The token of the researcher {found} was revoked.")


def _require_name(tx: Transaction, name: str) -> str:
    if (found := find_name(tx, Researcher, name)) is None:
        raise InputError(f"no researcher is named {name!r}; `token list` shows the names")
    return found
