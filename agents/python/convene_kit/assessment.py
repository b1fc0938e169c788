"""A specialist's opinion of a case."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, get_args

#: From the mildest to the strictest. BLOCK is a veto, where the policy grants one.
Recommendation = Literal["APPROVE", "REVIEW", "REJECT", "BLOCK"]
RECOMMENDATIONS: tuple[Recommendation, ...] = get_args(Recommendation)


@dataclass(frozen=True)
class Assessment:
    recommendation: Recommendation
    confidence: float
    reason: str
    #: Names of Signals to emit, such as `suspicious_device`.
    signals: tuple[str, ...] = ()


def strictest(findings: Iterable[Assessment], otherwise: Assessment) -> Assessment:
    """Merges findings: the strictest recommendation, with all reasons and signals.

    Returns `otherwise` if there are no findings.
    """
    ranked = sorted(findings, key=_strictness, reverse=True)
    if not ranked:
        return otherwise
    return Assessment(
        ranked[0].recommendation,
        ranked[0].confidence,
        " ".join(finding.reason for finding in ranked),
        tuple(dict.fromkeys(signal for finding in ranked for signal in finding.signals)),
    )


def _strictness(finding: Assessment) -> tuple[int, float]:
    if finding.recommendation not in RECOMMENDATIONS:
        raise ValueError(
            f'"recommendation" must be one of {", ".join(RECOMMENDATIONS)}, '
            f"not {finding.recommendation!r}"
        )
    return RECOMMENDATIONS.index(finding.recommendation), finding.confidence
