"""Settings that start as a guess from the rest of the study, and follow it until the user sets them.

So a study does not depend on the order in which it was put together.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, TypeVar, cast

from msgspec.structs import asdict

from sae_core.common.notices import InputError, name_some
from sae_core.common.values import Value
from sae_core.families import Model
from sae_core.families.joint.settings import CensusCovariance, TypedCovariance
from sae_core.families.multivariate import Multivariate, MultivariateBayes
from sae_core.families.ybarra_lohr import YbarraLohr
from sae_core.preparing.design import Term
from sae_core.preparing.other_surveys import Surveyed
from sae_core.study import related_outcomes
from sae_core.study.naming import indicator_guess, with_guessed_indicator, with_named_blocks
from sae_core.study.procedure import SizeClasses
from sae_core.study.study import Study

_T = TypeVar("_T")
_Kind = TypeVar("_Kind")


def first_term(study: Study, column: str, in_logs: bool) -> Term:
    """With the estimate in logs, a covariate that is positive throughout enters in logs."""
    return Term(
        column, log=in_logs and study.columns.is_numeric(column) and not (study.areas.values(column) <= 0).any()
    )


def first_size_classes(study: Study) -> SizeClasses:
    size, numeric = study.roles.size or study.roles.population, study.columns.numeric
    other = next((name for name in numeric if name != study.roles.id), study.roles.id)
    return SizeClasses(size or other, keep_largest=bool(size))


def covariates_of(study: Study) -> list[str]:
    return list(dict.fromkeys(term.column for each in study.specifications for term in each.terms))


def follow(before: Study, after: Study) -> tuple[Study, list[str]]:
    """`after` with every guess that was still as guessed in `before` made afresh, and a sentence for each that moved.

    New data move nothing: a study keeps its choices from one year's file to the next.
    """
    if after.tables == before.tables:
        with suppress(InputError):  # a study that cannot be read yet has nothing to guess from
            follower = _Follower(before, after)
            return _named(before, follower.study()), follower.sentences()
    return after, []


def _named(before: Study, after: Study) -> Study:
    if (before.roles.estimate, before.roles.uncertainty) != (after.roles.estimate, after.roles.uncertainty):
        after = with_guessed_indicator(after, indicator_guess(before))
    return with_named_blocks(before.recipe, after)


class _Follower:
    def __init__(self, before: Study, after: Study) -> None:
        self.before, self.after = before, after
        self.said: list[str] = []
        self.logs: dict[bool, list[str]] = {True: [], False: []}

    def study(self) -> Study:
        before, after = self.before, self.after
        old = {each.name: each.model or before.model for each in before.specifications}
        specifications = []
        for each in after.specifications:
            if each.name in old:
                own = each.model and self._model(old[each.name], each.model)
                each = self._terms(each.change(model=None), old[each.name], own or after.model).change(model=own)
            specifications.append(each)
        return after.change(
            model=self._model(before.model, after.model),
            recipe=self._terms(after.recipe, before.model, after.model),
            specifications=tuple(specifications),
            grouping=after.grouping.change(sizes=self._size_classes()),
            threshold=self._threshold(),
        )

    def _threshold(self) -> float | str | None:
        """One that came with a model outlives that model."""
        old, new = (each.threshold_under(each.choice) for each in (self.before, self.after))
        lost = isinstance(self.after.threshold, str) and old is not None and new is None
        return old if lost else self.after.threshold

    def sentences(self) -> list[str]:
        return [
            f"To match the model's scale, these covariates {'now' if log else 'no longer'} enter in logs: "
            f"{name_some(list(dict.fromkeys(columns)), 8)}. You can change that under “In logs”."
            for log, columns in self.logs.items()
            if columns
        ] + list(dict.fromkeys(self.said))

    def _moved(self, value: _T, old_guess: _T, new_guess: _T, sentence: str) -> _T:
        if value != old_guess or value == new_guess:
            return value
        self.said.append(sentence)
        return new_guess

    def _terms(self, holder: _T, old: Model, new: Model) -> _T:
        was, now = old.fitted_scale == "log", new.fitted_scale == "log"

        def again(term: Term) -> Term:
            if term != first_term(self.before, term.column, was):
                return term
            if (fresh := first_term(self.after, term.column, now)) != term:
                self.logs[now].append(term.column)
            return fresh

        return holder if was == now else _each(holder, Term, again)

    def _size_classes(self) -> SizeClasses | None:
        sizes = self.after.grouping.sizes
        if sizes is None or self.before.roles == self.after.roles:
            return sizes
        old, new = first_size_classes(self.before), first_size_classes(self.after)
        column = self._moved(sizes.column, old.column, new.column, f"The size classes now go by “{new.column}”.")
        kept = "now keeps its direct estimates" if new.keep_largest else "is now modelled too"
        keep = self._moved(sizes.keep_largest, old.keep_largest, new.keep_largest, f"The largest size class {kept}.")
        return sizes.change(column=column, keep_largest=keep)

    def _model(self, old: Model, new: Model) -> Model:
        """A family that has just been chosen has fresh guesses already."""
        if type(old) is not type(new):
            return new
        model = self._terms(new, old, new)
        if self.before.roles != self.after.roles:
            model = _each(model, Surveyed, self._uncertainty)
        if self.before.roles != self.after.roles or covariates_of(self.before) != covariates_of(self.after):
            model = self._other_surveys(old, model)
        if isinstance(old, Multivariate) and isinstance(model, Multivariate) and old.fixed == model.fixed:
            model = self._fixed(old, model)
        return model

    def _uncertainty(self, survey: Surveyed) -> Surveyed:
        old, new = (related_outcomes.guess_uncertainty(each.areas, survey.column) for each in (self.before, self.after))
        said = f"The uncertainty of “{survey.column}” was guessed afresh, to match the estimate's. Check it on Models."
        return survey.change(uncertainty=self._moved(survey.uncertainty, old, new or old, said))

    def _guesses(self, guess: Callable[[Any, list[str]], _T]) -> Iterator[_T]:
        return (guess(each.areas, covariates_of(each)) for each in (self.before, self.after))

    def _other_surveys(self, old: Model, model: Model) -> Model:
        if isinstance(old, YbarraLohr) and isinstance(model, YbarraLohr):
            was, noisy = self._guesses(related_outcomes.first_noisy)
            if old.noisy == was and model.noisy != noisy:
                self.said.append(f"Covariates taken to have sampling error: {_listed(noisy)}.")
                return model.change(noisy=noisy)
        if isinstance(old, Multivariate | MultivariateBayes) and isinstance(model, Multivariate | MultivariateBayes):
            were, outcomes = self._guesses(related_outcomes.first_outcomes)
            if old.outcomes == were and model.outcomes != outcomes:
                self.said.append(f"The related outcome was guessed afresh: {_listed(outcomes)}.")
                return cast(Model, model.with_outcomes(outcomes))
        return model

    def _fixed(self, old: Multivariate, model: Multivariate) -> Multivariate:
        before, after = self.before, self.after
        if (old, before.roles) == (model, after.roles) or model.fixed is None:
            return model
        guesses: list[TypedCovariance | CensusCovariance] = [
            related_outcomes.first_typed(study.areas, each)
            if isinstance(model.fixed, TypedCovariance)
            else related_outcomes.guess_census(study.areas, each.outcomes, study.roles.previous or study.roles.truth)
            for study, each in ((before, old), (after, model))
        ]
        said = "The fixed A was still at its first guess, so it was guessed afresh. Check it on Models."
        return model.change(fixed=self._moved(model.fixed, guesses[0], guesses[1], said))


def _listed(surveys: tuple[Surveyed, ...]) -> str:
    return name_some([f"“{each.column}”" for each in surveys]) or "none"


def _each(holder: Any, kind: type[_Kind], how: Callable[[_Kind], _Kind]) -> Any:
    """`holder` with `how` applied to every value of this kind in it, however deep."""
    if isinstance(holder, kind):
        return how(holder)
    if isinstance(holder, tuple):
        return tuple(_each(item, kind, how) for item in holder)
    if isinstance(holder, Value):
        return holder.change(**{name: _each(value, kind, how) for name, value in asdict(holder).items()})
    return holder
