"""The one fix that would help most, found by trying the remedies of the worst findings."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice, takewhile

from sae_core.common.cache import cached
from sae_core.common.notices import name_some
from sae_core.evaluation.checks import Checks, Verdict, run_checks
from sae_core.evaluation.checks.harm import SLIGHT
from sae_core.evaluation.checks.remedy import Adjust, Remodel, trial
from sae_core.evaluation.checks.verdict import Check
from sae_core.pipeline.run import run_study

_MOST_TRIALS, _MOST_AREAS = 5, 10_000  # with more areas, one trial is all that a click has time for
_LEAST_GAIN = 1 / 3  # of the finding's harm


@dataclass(frozen=True, eq=False)
class Fix:
    finding: Check
    remedy: Remodel | Adjust
    after: Checks  # of the study with the remedy in force


def _cost(check: Check) -> float:
    """A census has no say in the choice of model."""
    return max(check.harm or 0, SLIGHT) * (check.raised and check.key != "census")


def _burden(checks: Checks) -> float:
    return sum(map(_cost, checks.checks))


def _trials(checks: Checks, allowed: Callable[[Check, Remodel | Adjust], bool], most: int) -> Iterator[Fix]:
    return islice(_every_trial(checks, allowed), 1 if len(checks.influence) > _MOST_AREAS else most)


def _every_trial(checks: Checks, allowed: Callable[[Check, Remodel | Adjust], bool]) -> Iterator[Fix]:
    tried = set()
    for finding in takewhile(lambda check: not check.users_call, checks.raised):
        for remedy in finding.remedies:
            if isinstance(remedy, Remodel | Adjust) and remedy.label not in tried and allowed(finding, remedy):
                tried.add(remedy.label)
                if mended := trial(checks.study, remedy):
                    yield Fix(finding, remedy, run_checks(mended, run_study(mended)))


def most_helpful(checks: Checks, allowed: Callable[[Check, Remodel | Adjust], bool], most: int) -> Fix | None:
    """It must lessen its own finding, and all the findings together. The search ends at one that leaves none."""
    best, least = None, _burden(checks)
    for fix in _trials(checks, allowed, most):
        left = sum(_cost(check) for check in fix.after.checks if check.key == fix.finding.key)
        gain = min(_cost(fix.finding) - left, _burden(checks) - _burden(fix.after))
        if gain >= _LEAST_GAIN * _cost(fix.finding) and _burden(fix.after) < least:
            best, least = fix, _burden(fix.after)
        if not least:
            break
    return best


@cached
def best_fix(checks: Checks) -> Fix | None:
    return most_helpful(checks, lambda *_: True, _MOST_TRIALS)


def no_fix_finding(checks: Checks) -> str:
    """Where there is no best fix, what was tried in vain."""
    tried = [f"“{fix.remedy.label}”" for fix in _trials(checks, lambda *_: True, _MOST_TRIALS)]
    return f"We tried {name_some(tried, 3)}: the checks come out no better." if tried else "No fix can be tried."


def fix_finding(fix: Fix, before: Verdict) -> str:
    """What it would do."""
    left = any(check.key == fix.finding.key for check in fix.after.raised)
    does = f"It {'lessens' if left else 'mends'} “{fix.finding.title}”"
    return (
        f"{does}, though the verdict stays."
        if fix.after.verdict == before
        else f"{does}, and the verdict would be “{fix.after.verdict}”."
    )
