"""Follows, from any process, the jobs that `risqc.submit` recorded."""

from ._jobs import cancel, list, result, resume, status

__all__ = ["cancel", "list", "result", "resume", "status"]
