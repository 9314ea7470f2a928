"""The questions that a verdict answers, with a module for each."""

from hdrvid.assessment.answers import PASS
from hdrvid.errors import VisibilityError
from hdrvid.reporting.findings import approach, hazards, hours, levels, road
from hdrvid.reporting.findings.base import Finding
from hdrvid.state import Values

_QUESTIONS = (approach, road, levels, hours, hazards)


def findings(verdict: Values) -> list[Finding]:
    """Gates come first, and tables that answer nothing last."""
    every = (found for question in _QUESTIONS if (found := question.finding(verdict)))
    return sorted(every, key=lambda each: (not closes_gate(each), not each.is_gate, not each.sentences))


def closes_gate(finding: Finding) -> bool:
    """What cannot be told has not been shown to pass."""
    return finding.is_gate and finding.answer != PASS


def enforce(verdict: Values) -> None:
    if sentences := [line for each in filter(closes_gate, findings(verdict)) for line in each.sentences]:
        raise VisibilityError(". ".join(sentences))
