"""Settings that start as a guess from the rest of the study, and follow it until the user sets them.

So a study does not depend on the order in which it was put together.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

from msgspec.structs import asdict

from sae_core.common.notices import InputError, name_some
from sae_core.common.values import Value
from sae_core.families import Model
from sae_core.families.joint import first_settings
from sae_core.preparing.design import Term
from sae_core.preparing.other_surveys import Surveyed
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
        model, said = cast(Any, model).reguessed(old, self.before, self.after)
        self.said += said
        return model

    def _uncertainty(self, survey: Surveyed) -> Surveyed:
        old, new = (first_settings.guess_uncertainty(each.areas, survey.column) for each in (self.before, self.after))
        said = f"The uncertainty of “{survey.column}” was guessed afresh, to match the estimate's. Check it on Models."
        return survey.change(uncertainty=self._moved(survey.uncertainty, old, new or old, said))


def _each(holder: Any, kind: type[_Kind], how: Callable[[_Kind], _Kind]) -> Any:
    """`holder` with `how` applied to every value of this kind in it, however deep."""
    if isinstance(holder, kind):
        return how(holder)
    if isinstance(holder, tuple):
        return tuple(_each(item, kind, how) for item in holder)
    if isinstance(holder, Value):
        return holder.change(**{name: _each(value, kind, how) for name, value in asdict(holder).items()})
    return holder
