"""What a scenario is, and how it is measured and shown."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from sae_core import InputError, run_study
from tests.benchmarks.writing import fail, heading, row, say

KNOWN, ESTIMATED = 0.93, 0.90  # the coverage wanted where the sampling variances are known, and where estimated
MOST_BIAS = 0.03
NEARLY_ALWAYS, SELDOM = 0.9, 0.1  # of surveys: a warning that excuses a miss, and one that is too rare to list
# The warnings that bear on coverage or bias, by their codes.
WARNINGS = {
    "alpha-caution": "α is uncertain",
    "few-events": "few events",
    "few-spare-areas": "few areas, for the unsampled",
    "no-spare-areas": "few areas",
    "noisy-variances": "noisy variances",
    "scale-bias": "bias of the scale",
    "small-rate-samples": "few cases",
    "suggested": "a doubtful suggestion",
    "uncertain-intervals": "classic intervals",
    "updated": "the factor has no error",
    "zero-rates-set-aside": "rates of 0 set aside",
}


@dataclass(frozen=True)
class Scenario:
    """`survey(random)` gives a study and each area's true value.

    `warning` is the code of the notice that must be shown if this combination cannot meet its targets.
    """

    name: str
    survey: Callable
    surveys: int = 200
    target: float = KNOWN
    warning: str = ""


@dataclass
class Measured:
    held: list = field(default_factory=list)  # for each survey: intervals that hold, and intervals; sampled, then not
    sums: np.ndarray = field(default_factory=lambda: np.zeros(4))
    warnings: Counter = field(default_factory=Counter)
    refused: int = 0

    def coverage(self, unsampled=False):
        held, stated = np.array(self.held).T[2:] if unsampled else np.array(self.held).T[:2]
        return held.sum() / stated.sum() if stated.sum() else np.nan

    @property
    def noise(self):
        """The standard error of the coverage. Surveys are independent; the areas of one are not."""
        held, stated = np.array(self.held).T[:2]
        return np.std(held - self.coverage() * stated, ddof=1) / stated.mean() / np.sqrt(len(held))

    @property
    def bias(self):
        return self.sums[0] / self.sums[1] - 1

    @property
    def error_ratio(self):
        """The stated root mean squared error over the true one."""
        return np.sqrt(self.sums[2] / self.sums[3])

    def warned(self, code):
        return self.warnings[code] / len(self.held)

    def meets(self, target):
        return np.nanmin([self.coverage(), self.coverage(unsampled=True)]) >= target and abs(self.bias) < MOST_BIAS


def measure(scenario, surveys=None, seed=1979):
    random, found = np.random.default_rng(seed), Measured()
    for _ in range(surveys or scenario.surveys):
        study, truth = scenario.survey(random)
        try:
            result = run_study(study)
        except InputError:
            found.refused += 1
            continue
        estimate, rmse, lower, upper, direct = (
            result.estimates[["estimate", "rmse", "lower", "upper", "direct"]].to_numpy().T
        )
        truth = np.asarray(truth)
        stated, sampled = np.isfinite(lower), np.isfinite(direct)
        held = (lower <= truth) & (truth <= upper)
        found.held.append([(rows & part).sum() for part in (sampled, ~sampled) for rows in (held, stated)])
        found.sums += [each[stated].sum() for each in (estimate, truth, rmse**2, (estimate - truth) ** 2)]
        found.warnings.update(warnings_of(result))
    return found


def warnings_of(result):
    return {notice.code for notice in result.notices if notice.severity == "warning"}


def warning_cell(warnings, surveys):
    shares = {words: warnings[code] / surveys for code, words in WARNINGS.items()}
    return "; ".join(f"{words} ({share:.0%})" for words, share in shares.items() if share >= SELDOM) or "no"


def misses_unwarned(scenario, found):
    if found.meets(scenario.target) or found.warned(scenario.warning) >= NEARLY_ALWAYS:
        return False
    only_the_unsampled = found.coverage() >= scenario.target and abs(found.bias) < MOST_BIAS
    return not (only_the_unsampled and found.warned("few-spare-areas") >= NEARLY_ALWAYS)


def tabulate(about, scenarios, options):
    say(about)
    heading("Scenario", "Surveys", "Coverage", "Unsampled", "Bias", "Stated over true error", "Warns")
    for scenario in scenarios:
        if options.only in scenario.name:
            found = measure(scenario, options.surveys, options.seed)
            unsampled = found.coverage(unsampled=True)
            row(
                scenario.name,
                f"{len(found.held)}" + (f", and {found.refused} refused" if found.refused else ""),
                f"{found.coverage():.1%} ± {100 * found.noise:.1f}",
                "" if np.isnan(unsampled) else f"{unsampled:.1%}",
                f"{found.bias:+z.1%}",
                f"{found.error_ratio:.2f}",
                warning_cell(found.warnings, len(found.held)),
            )
            if misses_unwarned(scenario, found):
                wanted = f"coverage of {scenario.target:.0%} and a bias under {MOST_BIAS:.0%}"
                fail(f"“{scenario.name}” misses {wanted}, without a warning.")
