"""The event log. An alert is an event that stays on the dashboard until it is dismissed."""

import logging

from sqlalchemy import select, update

from graphseq.system.text import printable
from graphseq_server.store.database import Transaction
from graphseq_server.store.models import Event

log = logging.getLogger(__name__)

REMEDIES = {
    "disagreement": "The server settles it. Test the memory and cooling of a PC that was wrong; "
    "it takes no part in censuses until you restore it.",
    "audit_refused": "It is being redone. Test that PC, and compare its version with the server's.",
    "referee_failed": "Run `graphseq census 9 --method walk` on the server, and see that it has "
    "400 MB of memory to spare. The referee tries again every minute.",
    "slice_failed": "Run graphseq-worker doctor on that PC.",
    "pc_barred": "Run graphseq-worker doctor on that PC, and see that it has memory to spare. "
    "It gets another try later, or at once when you restore it.",
    "double_vote": "Those counts have one vote fewer than they state. For a full quorum, "
    "count them again with a higher one.",
    "clones": "Give each machine a network address of its own, or each worker its own --pc-id, "
    "and start the workers again.",
    "refused_token": "Give those PCs the current enrolment token, or check that the server is on "
    "the right database. `graphseq-server token rotate enroll` makes a new token.",
    "refused_version": "Install the same graphseq version on those PCs as on the server.",
    "census_reopened": "Do not cite that length until it is published again.",
    "approval_wanted": "Resume it to let it run to its end, or cancel it.",
    "certificate_expiring": "Workers stop when it does. Renew its files; no restart is needed.",
    "backup_failed": "See that its folder has room, and can be written. It is tried again hourly.",
    "campaign_failed": "Mend the question, and start a new census.",
    "total_mismatch": "Nothing was published. The wrong slices are counted again; keep PCs online.",
}
"""The kinds of event that are alerts, and what to do about each."""
_ROUTINE = ("stage_published", "ruling", "leases_expired", "pc_enrolled", "login")
QUARANTINE_REMEDY = "Test its memory and cooling; then restore it, or ban it."


def describe_stall(campaign_id: int, cause: str | None) -> str:
    return f"Campaign {campaign_id} {f'is held up. {cause}' if cause else 'is moving again.'}"


def record_event(
    tx: Transaction,
    kind: str,
    message: str,
    pc_id: int | None = None,
    slice_id: int | None = None,
    logged: bool = True,
) -> None:
    alert = kind in REMEDIES
    tx.add(
        Event(at=tx.now, kind=kind, message=message, alert=alert, pc_id=pc_id, slice_id=slice_id)
    )
    if logged:
        log.log(logging.WARNING if alert else logging.INFO, "%s", message)


def list_events(
    tx: Transaction,
    limit: int,
    before: int | None = None,
    pc_id: int | None = None,
    search: str = "",
    brief: bool = False,
) -> list[Event]:
    """Newest first."""
    query = select(Event).order_by(Event.id.desc()).limit(limit)
    for word in printable(search).split():
        query = query.where(Event.message.icontains(word, autoescape=True))
    if brief:
        query = query.where(Event.kind.not_in(_ROUTINE))
    if before is not None:
        query = query.where(Event.id < before)
    if pc_id is not None:
        query = query.where(Event.pc_id == pc_id)
    return list(tx.scalars(query))


def dismiss_alerts(tx: Transaction, up_to: int) -> None:
    """Only up to the last one that the admin saw, so that none goes unseen."""
    tx.execute(update(Event).where(Event.alert, Event.id <= up_to).values(alert=False))
    record_event(tx, "alerts_dismissed", "The admin dismissed the alerts.")
