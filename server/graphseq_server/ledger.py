"""Load slices as ballots for the rules, and write back whatever the rules changed.

Every change to a planned slice goes through here, in a few statements for a whole batch,
so the stages' tallies and the PCs' strikes cannot drift from the slices.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import bindparam, delete, insert, select, update

from graphseq import protocol
from graphseq.boxes import Box
from graphseq_server import rules
from graphseq_server.database import Transaction
from graphseq_server.models import Lease, Pc, Result, Slice, Stage, StageState, Standing
from graphseq_server.rules import Ballot, State, Vote, Voter

_CHUNK = 1000
_IDS: Any = bindparam("ids", expanding=True)
_SLICES = select(
    Slice.id,
    Slice.stage_id,
    Slice.path,
    Slice.state,
    Slice.copies_wanted,
    Slice.trouble,
    Slice.counters,
).where(Slice.id.in_(_IDS))
_VOTES = (
    select(
        Result.slice_id, Result.worker_id, Result.pc_id, Result.receipt, Result.counters,
        Result.verdict, Pc.standing,
    )
    .join(Pc, Pc.id == Result.pc_id)
    .where(Result.slice_id.in_(_IDS))
)  # fmt: skip
_LEASES = select(Lease.slice_id, Lease.worker_id, Lease.pc_id).where(Lease.slice_id.in_(_IDS))
_WRITES = {
    "slices": update(Slice).where(Slice.id == bindparam("slice")),
    "verdicts": update(Result).where(
        Result.slice_id == bindparam("slice"),
        Result.worker_id == bindparam("worker"),
        Result.receipt == bindparam("key"),
    ),
    "results": insert(Result),
    "ended_leases": delete(Lease).where(
        Lease.slice_id == bindparam("slice"), Lease.worker_id == bindparam("worker")
    ),
    "leases": insert(Lease),
}


@dataclass
class Entry:
    """A ballot, and what the database held when it was loaded."""

    id: int
    stage: Stage
    ballot: Ballot
    row: tuple[Any, ...]
    verdicts: list[str] = field(default_factory=list)
    leases: frozenset[Voter] = frozenset()
    culprits: frozenset[int] = frozenset()
    new_results: list[protocol.Result] = field(default_factory=list)

    def as_message(self) -> protocol.Slice:
        box = self.ballot.box
        return protocol.Slice(id=self.id, n=box.n, path=box.path, kernel=self.stage.kernel)


@dataclass
class Outcome:
    """What a save changed that the admin or a PC's standing may depend on."""

    strikes: Counter[int] = field(default_factory=Counter)
    blamed: dict[int, list[Entry]] = field(default_factory=lambda: defaultdict(list))
    disputed: list[Entry] = field(default_factory=list)
    parked: list[Entry] = field(default_factory=list)


class Ledger:
    def __init__(self, tx: Transaction) -> None:
        self.tx = tx
        self._entries: dict[int, Entry] = {}
        self._stages: dict[int, tuple[Stage, rules.Policy]] = {}

    def load(self, ids: Iterable[int]) -> dict[int, Entry]:
        """The entries in the order asked for; an unknown id is left out."""
        ids = list(ids)
        for chunk in in_chunks(sorted(set(ids) - self._entries.keys())):
            self._load(chunk)
        return {id: self._entries[id] for id in ids if id in self._entries}

    def cast(self, entry: Entry, voter: Voter, result: protocol.Result, trusted: bool) -> bool:
        vote = Vote(voter, result.receipt, result.counters, trusted=trusted)
        if is_new := rules.cast(entry.ballot, vote):
            entry.new_results.append(result)
        return is_new

    def save(self) -> Outcome:
        """Write the changes and forget the entries."""
        outcome, rows = Outcome(), defaultdict[str, list[dict[str, Any]]](list)
        moves: dict[Stage, tuple[Counter[str], Counter[str]]] = {}
        for entry in self._entries.values():
            ballot, before = entry.ballot, entry.row[0]
            state = rules.state_of(ballot)
            row = (state, rules.copies_wanted(ballot), ballot.trouble, ballot.accepted)
            if row != entry.row:
                columns = ("state", "copies_wanted", "trouble", "counters")
                rows["slices"].append(dict(zip(columns, row, strict=True), slice=entry.id))
                if entry.stage not in moves:
                    moves[entry.stage] = Counter(), Counter()
                for tally, amount in zip(
                    moves[entry.stage], (1, ballot.box.candidates), strict=True
                ):
                    tally[before] -= amount
                    tally[state] += amount
            self._collect_votes(entry, rows)
            self._collect_leases(entry, rows)
            _note_outcome(entry, state, outcome)
        for stage, (slices, work) in moves.items():
            stage.slices_by_state = add_counts(stage.slices_by_state, slices)
            stage.work_by_state = add_counts(stage.work_by_state, work)
            stage.revision += 1
        for name, statement in _WRITES.items():
            if rows[name]:
                self.tx.connection().execute(statement, rows[name])
        self._entries.clear()
        return outcome

    def _load(self, ids: Sequence[int]) -> None:
        connection, entries = self.tx.connection(), {}
        for id, stage_id, path, state, wanted, trouble, accepted in connection.execute(
            _SLICES, {"ids": ids}
        ):
            stage, policy = self._stage(stage_id)
            ballot = Ballot(Box.at(stage.n, path), policy, trouble, accepted=accepted)
            entries[id] = Entry(id, stage, ballot, (state, wanted, trouble, accepted))
        for vote in connection.execute(_VOTES, {"ids": ids}):
            slice_id, worker_id, pc_id, receipt, counters, verdict, standing = vote
            entry, trusted = entries[slice_id], standing == Standing.TRUSTED
            entry.ballot.votes.append(
                Vote(Voter(worker_id, pc_id), receipt, counters, verdict, trusted)
            )
            entry.verdicts.append(verdict)
        for slice_id, worker_id, pc_id in connection.execute(_LEASES, {"ids": ids}):
            entries[slice_id].ballot.leases.add(Voter(worker_id, pc_id))
        for entry in entries.values():
            entry.leases = frozenset(entry.ballot.leases)
            entry.culprits = frozenset(rules.find_culprits(entry.ballot))
        self._entries |= entries

    def _stage(self, id: int) -> tuple[Stage, rules.Policy]:
        if id not in self._stages:
            stage = self.tx.get_one(Stage, id)
            published = stage.state == StageState.PUBLISHED
            policy = rules.Policy(stage.quorum, stage.distinct_pcs, stage.audit, published)
            self._stages[id] = stage, policy
        return self._stages[id]

    def _collect_votes(self, entry: Entry, rows: dict[str, list[dict[str, Any]]]) -> None:
        votes, stored = entry.ballot.votes, len(entry.verdicts)
        for vote, verdict in zip(votes[:stored], entry.verdicts, strict=True):
            if vote.verdict != verdict:
                key = {"slice": entry.id, "worker": vote.voter.worker_id, "key": vote.receipt}
                rows["verdicts"].append(key | {"verdict": vote.verdict})
        for vote, result in zip(votes[stored:], entry.new_results, strict=True):
            rows["results"].append(
                {
                    "slice_id": entry.id,
                    **vars(vote.voter),
                    "receipt": vote.receipt,
                    "counters": vote.counters,
                    "verdict": vote.verdict,
                    "cpu_seconds": result.cpu_seconds,
                    "version": result.version,
                    "received_at": self.tx.now,
                }
            )

    def _collect_leases(self, entry: Entry, rows: dict[str, list[dict[str, Any]]]) -> None:
        for voter in entry.leases - entry.ballot.leases:
            rows["ended_leases"].append({"slice": entry.id, "worker": voter.worker_id})
        for voter in entry.ballot.leases - entry.leases:
            rows["leases"].append({"slice_id": entry.id, **vars(voter), "granted_at": self.tx.now})


def _note_outcome(entry: Entry, state: State, outcome: Outcome) -> None:
    culprits = rules.find_culprits(entry.ballot)
    for pc_id in entry.culprits - culprits:  # the quorum against it has fallen
        outcome.strikes[pc_id] -= 1
    for pc_id in culprits - entry.culprits:
        outcome.strikes[pc_id] += 1
        outcome.blamed[pc_id].append(entry)
    if entry.new_results and rules.is_disputed(entry.ballot):
        outcome.disputed.append(entry)
    if state == State.PARKED != entry.row[0]:
        outcome.parked.append(entry)


def add_counts(counts: dict[str, int], changes: dict[str, int]) -> dict[str, int]:
    return counts | {name: counts.get(name, 0) + change for name, change in changes.items()}


def in_chunks(ids: Sequence[int]) -> Iterator[Sequence[int]]:
    return (ids[start : start + _CHUNK] for start in range(0, len(ids), _CHUNK))
