"""Waiting for what other clients do. The parties push nothing, so we ask again and again."""

import asyncio
from collections.abc import AsyncIterator, Callable

from aby3async._errors import PartyError
from aby3async._net.failures import Cause, LinkError
from aby3async._service.client.client import Client
from aby3async._service.errors import RefusedError
from aby3async._service.review.states import StudyState

_FIRST_SECONDS, _GROWTH, _MOST_SECONDS = 0.5, 1.25, 5.0
_PASSING = (Cause.UNREACHABLE, Cause.LOST, Cause.CLOSED)

OnOutage = Callable[[PartyError], None]


async def answers(client: Client, id: str, on_outage: OnOutage) -> None:
    """Returns once every owner has approved the study, or one has declined it."""
    await asyncio.sleep(_FIRST_SECONDS)
    async for studies in _again_and_again(client, on_outage):
        standing = next((each.standing for each in studies if each.proposal.id == id), "ended")
        if standing in ("ended", "replaced"):
            raise RefusedError(
                f"study {id} can no longer run, since an owner has changed its part or its terms; "
                "the same command proposes a new study"
            )
        if standing != "waiting":
            return


async def coming_to_wait(client: Client, on_outage: OnOutage) -> AsyncIterator[StudyState]:
    """Each study that waits for our answer now, and then each that comes to."""
    known: set[str] = set()
    async for studies in _again_and_again(client, on_outage):
        waiting = {each.proposal.digest: each for each in studies if each.awaits(client.name)}
        for digest, study in waiting.items():
            if digest not in known:
                yield study
        known = set(waiting)


async def _again_and_again(client: Client, on_outage: OnOutage) -> AsyncIterator[list[StudyState]]:
    """It outlasts a party's restart, and tells of each outage once."""
    pause, was_up = _FIRST_SECONDS, True
    while True:
        try:
            studies = await client.studies()
        except PartyError as error:
            if isinstance(error, LinkError) and error.cause not in _PASSING:
                raise
            if was_up:
                on_outage(error)
            was_up = False
        else:
            was_up = True
            yield studies
        await asyncio.sleep(pause)
        pause = min(pause * _GROWTH, _MOST_SECONDS)
