"""What must happen though no one asks. Every server process does it; repeats are harmless."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from sqlalchemy import delete, func, select, update
from sqlalchemy.exc import DBAPIError

from graphseq.system.text import plural
from graphseq_server.access.refusals import Refusals
from graphseq_server.campaigns.creation import finish_planning
from graphseq_server.campaigns.lifecycle import list_campaigns, list_running, retry_parked
from graphseq_server.campaigns.progress import estimate_seconds_left, survey_fleet
from graphseq_server.campaigns.publishing import publish_finished_stages
from graphseq_server.campaigns.stalls import ONLY_PARKED, Stalls
from graphseq_server.scheduling.exchange import end_leases, note_lost_work
from graphseq_server.scheduling.ledger import Ledger
from graphseq_server.scheduling.mishaps import note_mishap
from graphseq_server.scheduling.rules import Voter
from graphseq_server.scheduling.trust import (
    STALE_STAGES,
    mark_stale,
    release_vindicated_pcs,
    save_and_judge,
    settle_stale_slices,
)
from graphseq_server.settings import Settings
from graphseq_server.store.database import Database, Transaction
from graphseq_server.store.events import describe_stall, record_event
from graphseq_server.store.faults import explain
from graphseq_server.store.models import (
    BAR_AFTER,
    CHECKED,
    Campaign,
    CampaignState,
    Lease,
    Pc,
    Pulse,
    RateSample,
    Slice,
    Stage,
    Worker,
)
from graphseq_server.store.presence import clear_pulse

SAMPLE_SECONDS = 10
SAMPLES_KEPT_SECONDS = 86_400
PLANNING_ABANDONED_AFTER = 60
_LAST_ROUND_SECONDS = 3
_PATIENCE = 100  # times a slice's planned cost

log = logging.getLogger(__name__)


@contextmanager
def upkeep_in_background(
    database: Database, settings: Settings, refusals: Refusals
) -> Iterator[None]:
    stopping = threading.Event()

    def loop() -> None:
        fault, is_first = None, True
        while not stopping.is_set():
            started = time.monotonic()
            fault, is_first = _try_upkeep(database, settings, refusals, fault, is_first), False
            stopping.wait(spent := time.monotonic() - started)
            database.upkeep_due.wait(settings.upkeep_seconds - spent)
            database.upkeep_due.clear()

    thread = threading.Thread(target=loop, name="upkeep", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        database.upkeep_due.set()
        thread.join(_LAST_ROUND_SECONDS)
        with suppress(DBAPIError), database.write() as tx:
            clear_pulse(tx)


def _try_upkeep(
    database: Database, settings: Settings, refusals: Refusals, fault: str | None, is_first: bool
) -> str | None:
    """Takes and returns the fault that the log has last told of, so that it tells only once."""
    try:
        run_upkeep(database, settings, refusals, after_outage=is_first or bool(fault))
        if fault and not database.health.fault:
            with database.write() as tx:
                message = f"The database can be written again. It could not, because {fault}."
                record_event(tx, "database_recovered", message)
            return None
    except DBAPIError as error:
        if not fault or database.health.fault != fault:
            cause = database.health.fault or "it cannot be read"
            log.warning("The database is unavailable: %s (%s)", cause, explain(error))
    except Exception:  # one bad round must not end expiry and publishing for good
        log.exception("Upkeep failed")
    return database.health.fault or fault


def run_upkeep(
    database: Database, settings: Settings, refusals: Refusals, after_outage: bool = False
) -> None:
    with database.write() as tx:
        after_outage |= _forgive_outage(tx, settings)
        _expire_leases(tx, settings)
        _take_pulse(tx, after_outage)
        release_vindicated_pcs(tx)
        has_stale_slices = _revisit_checks(tx, settings)
        refusals.record(tx)
        planning = list_campaigns(tx, CampaignState.PLANNING)
    for campaign in planning:
        if abs(tx.now - campaign.created_at) > PLANNING_ABANDONED_AFTER:
            finish_planning(database, campaign.id)
    while has_stale_slices:
        time.sleep(0)  # lets a waiting writer go first
        with database.write() as tx:
            has_stale_slices = settle_stale_slices(tx)
    publish_finished_stages(database)
    _note_stalls(database)


def _forgive_outage(tx: Transaction, settings: Settings) -> bool:
    """No worker could renew while no server ran, or the clock jumped. Returns whether so."""
    pulse = tx.get(Pulse, 1)
    gap = tx.now - pulse.at if pulse else 0
    if not -settings.upkeep_seconds < gap < settings.lease_seconds / 4 + settings.upkeep_seconds:
        holders = update(Worker).where(Worker.leases_expire_at.is_not(None))
        tx.execute(holders.values(leases_expire_at=tx.now + settings.lease_seconds))
        tx.execute(update(Worker).where(Worker.last_seen > tx.now).values(online_until=0))
        return True
    return False


def _expire_leases(tx: Transaction, settings: Settings) -> None:
    for worker in tx.scalars(select(Worker).where(Worker.leases_expire_at < tx.now)).all():
        worker.leases_expire_at = None
        if held := list(tx.scalars(select(Lease.slice_id).where(Lease.worker_id == worker.id))):
            ledger, pc = Ledger(tx), tx.get_one(Pc, worker.pc_id)
            note_lost_work(ledger, worker, settings, restarted=False)
            end_leases(ledger, Voter(worker.id, pc.id), held)
            save_and_judge(ledger)
            message = f"{pc.name} went silent; {plural(len(held), 'slice')} went back to the queue."
            record_event(tx, "leases_expired", message, pc.id)


def _revisit_checks(tx: Transaction, settings: Settings) -> bool:
    """A slice waits for a check only from a PC that is online, and does not sit on it for ever.

    Returns whether any slices are to be settled again.
    """
    checked = select(Slice.id).join(Stage).join(Campaign)
    checked = checked.where(CHECKED, Campaign.state == CampaignState.RUNNING)
    if tx.scalar(checked.limit(1)):
        mark_stale(tx, checked)
        held = checked.join(Lease, Lease.slice_id == Slice.id).join(Worker)
        seconds = Worker.last_seen - Lease.granted_at
        overdue = held.where(seconds > settings.lease_seconds + _PATIENCE * Slice.cost / 1e9)
        for worker, id in set(tx.execute(overdue.with_only_columns(Worker, Campaign.id)).all()):
            note_mishap(tx, worker, id, "does not finish a slice", settings, times=BAR_AFTER)
    return tx.scalar(STALE_STAGES.limit(1)) is not None


def _take_pulse(tx: Transaction, after_outage: bool) -> None:
    fleet = survey_fleet(tx)
    running = list(estimate_seconds_left(tx, fleet).values())
    seconds_left = running[-1] if running else None
    pulse = tx.merge(
        Pulse(id=1, at=tx.now, workers_online=fleet.workers, seconds_left=seconds_left)
    )
    if after_outage:
        pulse.resumed_at = tx.now
    latest = tx.scalar(select(func.max(RateSample.at)))
    if running and (latest is None or abs(tx.now - latest) >= SAMPLE_SECONDS):
        kept = RateSample.at.between(tx.now - SAMPLES_KEPT_SECONDS, tx.now - 1)
        tx.execute(delete(RateSample).where(~kept))
        tx.add(RateSample(at=tx.now, rate=fleet.rate))


def _note_stalls(database: Database) -> None:
    with database.read() as tx:
        finder = Stalls(tx, running := list_running(tx))
        stalls = [(campaign, finder.find(campaign)) for campaign in running]
        retried = [c for c, stall in stalls if stall == ONLY_PARKED and finder.has_fresh_pc(c)]
    for seen, stall in stalls:
        cause, remedy = stall if stall and seen not in retried else (None, None)
        if (cause, remedy) == (seen.stall, seen.remedy) and seen not in retried:
            continue
        with database.write() as tx:
            campaign = tx.get_one(Campaign, seen.id)
            if campaign.state != CampaignState.RUNNING:
                continue
            if seen in retried:
                retry_parked(tx, campaign)
            if campaign.stall != cause:
                record_event(
                    tx, "stall" if cause else "stall_over", describe_stall(campaign.id, cause)
                )
            campaign.stall, campaign.remedy = cause, remedy
