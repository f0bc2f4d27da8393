"""Follows, from any process, the jobs that `risqc.submit` recorded."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import _options
from ._call import Call
from ._results import Job, Result

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["cancel", "list", "result", "resume", "status"]


def list(*, refresh: bool = False) -> Result:
    """All recorded ``jobs``. ``refresh`` asks the providers about those that have not ended."""
    with Call("jobs", "list") as call:
        return call.run(Result, {"refresh": refresh})


def status(job: Job | str) -> Job:
    """Asks the provider how a job stands."""
    return _act("status", job, {})


def result(job: Job | str, **options: Unpack[_options.Wait]) -> Job:
    """Fetches and decodes a job's shots. ``wait=True`` waits for them."""
    return _act("result", job, options)


def resume(job: Job | str, **options: Unpack[_options.Wait]) -> Job:
    """Sends a job that was recorded, but that never reached its provider."""
    return _act("resume", job, options)


def cancel(job: Job | str) -> Job:
    """Asks the provider to cancel a job."""
    return _act("cancel", job, {})


def _act(action: str, job: Job | str, options: Any) -> Job:
    with Call("jobs", action) as call:
        call.operand(job if isinstance(job, str) else job.id)
        return call.run(Job, options)
