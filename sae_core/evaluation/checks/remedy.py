"""What can be done about a check, a warning or an error, as values. The pages draw them as buttons."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from sae_core.common.notices import InputError
from sae_core.common.progress import listening
from sae_core.pipeline.fitting import left_out_rows
from sae_core.pipeline.run import run_study
from sae_core.preparing.choices import Correction
from sae_core.study.specifications import AVERAGE, BEST, Specification
from sae_core.study.study import Study

Topic = Literal["files", "source", "roles", "variances", "covariates", "procedure", "unusual"]
_MOST_FOR_NEIGHBOURS = 1_000  # areas; with more, a trial does without neighbours, which take seconds


@dataclass(frozen=True)
class Remodel:
    """Adds a changed copy of the specification in use, for the comparison to judge. The choice of model stays."""

    label: str
    help: str
    suffix: str  # of the copy's name
    # It is given a specification that carries its model, and returns it unchanged where it has nothing to offer.
    change: Callable[[Study, Specification], Specification]

    def specification(self, study: Study) -> Specification:
        """The remedied one: the study's own, if it has it already."""
        old = in_use(study)
        new = self.change(study, old)
        for each in (old, *study.specifications):
            if (each.terms, study.model_of(each.name), each.parts) == (new.terms, new.model, new.parts):
                return study.specification(each.name)
        name = study.unused_name(f"{old.name}, {self.suffix}")
        return new.change(name=name, model=None if new.model == study.model else new.model, pooled=False)

    def apply(self, study: Study) -> Study:
        new = self.specification(study)
        return study if new in study.specifications else study.with_specification(new)


@dataclass(frozen=True)
class Adjust:
    """Changes the study, and so every specification. `done` tells the user what it did, unless that is plain to see."""

    label: str
    help: str
    done: str
    apply: Callable[[Study], Study]  # returns the study unchanged where it has nothing to offer


@dataclass(frozen=True)
class Inspect:
    """What only the user can judge."""

    label: str
    topic: Topic


@dataclass(frozen=True)
class Retype:
    """A cell whose right value only the user knows."""

    column: str
    area: str

    @property
    def label(self) -> str:
        return f"Right value for {self.area}"

    def apply(self, study: Study, value: float) -> Study:
        return study.change(corrections=(*study.corrections, Correction(self.column, self.area, value)))


Remedy = Remodel | Adjust | Inspect | Retype


def in_use(study: Study) -> Specification:
    """With its model. Under "best available", the one with the most covariates; in an average, the heaviest."""
    name = max(study.pool, key=lambda each: len(each.terms)).name if study.choice == BEST else study.choice
    if study.averaged and name == AVERAGE:
        name = next(iter(run_study(study.change(bootstrap=None)).weights))
    return study.specification(name).change(model=study.model_of(name))


def in_force(study: Study, remedy: Remodel | Adjust) -> Study:
    """With the remedy applied and in use. A new specification joins a weighted average, and otherwise is chosen."""
    if isinstance(remedy, Adjust) or study.choice == AVERAGE:
        return remedy.apply(study)
    return remedy.apply(study).change(chosen=remedy.specification(study).name)


def trial(study: Study, remedy: Remedy) -> Study | None:
    """The study with the remedy in force and no bootstrap, if that changes it, runs, and leaves no area unmodelled."""
    if isinstance(remedy, Inspect | Retype) or study.model_of(study.choice).final:
        return None
    study = study.change(bootstrap=None)
    with suppress(InputError), listening(None):
        if (mended := in_force(study, remedy)) != study and _keeps_areas(study, mended):
            return mended
    return None


def _keeps_areas(study: Study, changed: Study) -> bool:
    before = run_study(study)
    kept = run_study(changed).modelled.covered | left_out_rows(before.areas, changed.left_out)
    return bool(kept[before.modelled.covered].all())


def on_offer(study: Study, remedies: Iterable[Remedy]) -> list[Remedy]:
    """Those that change something and can run on these data, which a trial run settles."""
    return [each for each in dict.fromkeys(remedies) if isinstance(each, Inspect | Retype) or _can_run(study, each)]


def _can_run(study: Study, remedy: Remodel | Adjust) -> bool:
    if study.model_of(study.choice).final:
        return False
    try:
        with listening(None):
            return _models_as_many(study, remedy) if isinstance(remedy, Remodel) else _still_runs(study, remedy)
    except InputError:
        return False


def _models_as_many(study: Study, remedy: Remodel) -> bool:
    old, new = in_use(study).name, remedy.specification(study).name
    if old == new:
        return False
    both = _quicker(remedy.apply(study))
    before, after = (run_study(both, name).modelled.covered for name in (old, new))
    return bool(after[before].all())


def _still_runs(study: Study, remedy: Adjust) -> bool:
    if (changed := remedy.apply(study)) == study:
        return False
    try:
        run_study(_quicker(study))
    except InputError:  # a study that is still being set up needs only to keep its areas
        return len(changed.areas) > 0
    return _keeps_areas(_quicker(study), _quicker(changed))


def _quicker(study: Study) -> Study:
    specifications = study.specifications
    if len(study.areas) > _MOST_FOR_NEIGHBOURS:
        specifications = tuple(each.put("parts.neighbours", False) for each in specifications)
    return study.change(bootstrap=None, specifications=specifications)
