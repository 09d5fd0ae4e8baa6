"""What a request for a campaign or an estimate says, and the work of answering it."""

from dataclasses import replace
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from graphseq.censuses.questions import MAX_BY, Question
from graphseq.counting.boxes import MAX_N
from graphseq.counting.kernels import DEFAULT_KERNEL, KERNELS
from graphseq_server.campaigns import creation
from graphseq_server.campaigns.estimates import Estimate, Preview, estimate_campaign, preview_census
from graphseq_server.store.database import Database


class NewQuestion(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    where: str | list[str] | None = Field(default=None, description="Several must all hold.")
    by: list[str] = Field(default=[], max_length=MAX_BY)
    among: Literal["graphical", "even"] = "graphical"
    min: str | None = None
    max: str | None = None
    first_n: int = Field(default=1, alias="from", ge=1, le=MAX_N)


class NewCampaign(BaseModel):
    # A misspelt "quorum" must not start a campaign at some other standard.
    model_config = ConfigDict(extra="forbid", strict=True)

    n: int = Field(ge=1, le=MAX_N)
    quorum: int = Field(2, ge=1, le=creation.MAX_QUORUM)
    kernel: str = Field(DEFAULT_KERNEL, json_schema_extra={"enum": [*KERNELS]})
    audit: bool = True
    pcs: int | None = Field(
        default=None, ge=1, le=creation.MAX_PCS, description="To plan for, if not those enrolled."
    )
    again: bool = Field(default=False, description="Count it afresh, though it is finished.")
    question: NewQuestion | None = Field(default=None, description="Makes it a census.")

    def as_request(self) -> creation.Request:
        request = creation.Request(
            self.n, self.quorum, self.kernel, self.audit, pcs=self.pcs, again=self.again
        )
        if (asked := self.question) is None:
            return request
        question = Question.of(asked.where, asked.by, asked.among, asked.min, asked.max)
        return replace(request, question=question, first_n=asked.first_n)


class Outlook(Estimate):
    preview: Preview | None = None


def plan(database: Database, new: NewCampaign, asker: str | None) -> tuple[int, bool]:
    """Return the campaign's id, and whether it is new."""
    campaign, is_new = creation.create_campaign(database, replace(new.as_request(), asked_by=asker))
    return campaign.id, is_new


def estimate(database: Database, new: NewCampaign, asker: str | None) -> Outlook:
    request = replace(new.as_request(), asked_by=asker)
    preview = preview_census(request.question, request.lengths) if request.question else None
    with database.read() as tx:
        return Outlook(**vars(estimate_campaign(tx, request)), preview=preview)
