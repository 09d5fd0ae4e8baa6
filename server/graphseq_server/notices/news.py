"""Which events are news to the admin, and one message that tells of any number of them."""

from collections import defaultdict

from sqlalchemy import select

from graphseq_server.campaigns.lifecycle import list_running
from graphseq_server.store.database import Transaction
from graphseq_server.store.events import QUARANTINE_REMEDY, REMEDIES, describe_stall
from graphseq_server.store.models import Event

News = dict[str, list[str]]
"""Sentences, under the heading of their kind."""

DATABASE_FAILED = "the database fails"
_HEADINGS = {
    "campaign_complete": "campaign complete",
    "campaign_cancelled": "campaign cancelled",
    "campaign_failed": "campaign failed",
    "census_reopened": "census reopened",
    "approval_wanted": "approval wanted",
    "certificate_expiring": "certificate expiring",
    "backup_failed": "backup failed",
    "stall": "campaign held up",
    "pc_quarantined": "PC quarantined",
    "database_recovered": "the database works again",
}
_REMEDIES = REMEDIES | {"pc_quarantined": QUARANTINE_REMEDY}
_TOLD_OF_EACH_KIND = 5


def gather_news(tx: Transaction, after_event: int) -> News:
    """A stall that has passed is no news."""
    stalls = {describe_stall(c.id, c.stall): c.remedy for c in list_running(tx) if c.stall}
    query = select(Event.kind, Event.message).where(Event.id > after_event)
    found: dict[str, dict[str, None]] = defaultdict(dict)
    for kind, message in tx.execute(query.where(Event.kind.in_(_HEADINGS)).order_by(Event.id)):
        if kind != "stall":
            found[kind][message] = None
        elif message in stalls:
            found[kind][f"{message} {stalls[message]}"] = None
    return {_HEADINGS[kind]: _shorten(kind, list(messages)) for kind, messages in found.items()}


def _shorten(kind: str, messages: list[str]) -> list[str]:
    lines = messages[:_TOLD_OF_EACH_KIND]
    if rest := len(messages) - len(lines):
        lines.append(f"And {rest:,} more like these; the event log has them all.")
    return [*lines, _REMEDIES[kind]] if kind in _REMEDIES else lines


def write_message(news: News, dashboard: str) -> tuple[str, str]:
    """The title, which holds no PC's name, and the body."""
    paragraphs = [*map("\n".join, news.values()), f"Dashboard: {dashboard}/"]
    return f"graphseq: {', '.join(news)}", "\n\n".join(paragraphs)
