"""What a decision stands on: the parts of a study that shape its estimates, each with a fingerprint."""

import hashlib

from msgspec import structs

from sae_core.common.values import Value
from sae_core.reading.geography.boundaries import Boundaries
from sae_core.reading.table import Table
from sae_core.study.procedure import Decision
from sae_core.study.study import Study

_MAP = "the boundaries that give the neighbours"
# Recorded decisions hold these names. Every field of a study is in one of these parts, or in NO_BEARING.
PARTS = {
    "the data": ("tables", "source", "joins", "derived", "excluded", "corrections", "edge_list", "shapes", "own_group"),
    "the roles or edits": ("roles", "edits", "variances", "left_out"),
    "the specifications": ("model", "specifications"),
    "the procedure": ("grouping", "limit", "benchmark", "update", "update_error", "bootstrap", "hold_unsampled"),
    "the intervals": ("intervals",),
    "the possible range": ("possible",),
    _MAP: ("boundaries", "map_keys"),
}
NO_BEARING = (
    *("title", "about", "unit", "indicator", "period"),  # words
    *("roles_confirmed", "recipe", "suggestion", "decision", "last_round"),  # how the study came to be
    *("bands", "add_up_by", "threshold", "funding", "blank_withheld"),  # what is done with the estimates
    "chosen",  # a decision names its own
)


def _essence(value: object) -> object:
    """Defaults are left out, so that a field added in a later version does not make old decisions stale."""
    if isinstance(value, Table | Boundaries):
        return value.digest
    if isinstance(value, tuple):
        return [_essence(item) for item in value]
    if isinstance(value, Value):
        return value.__struct_config__.tag, _set_fields(value, value.__struct_fields__)
    return float(value) if isinstance(value, int) else value


def _set_fields(value: Value, names: tuple[str, ...]) -> list[tuple[str, object]]:
    defaults = {field.name: field.default for field in structs.fields(value)}
    return [(name, _essence(getattr(value, name))) for name in sorted(names) if getattr(value, name) != defaults[name]]


def _borrows_across_borders(study: Study) -> bool:
    return study.edge_list is None and any(
        each.parts.neighbours or (each.model or study.model).borrows_from == "neighbours"
        for each in study.specifications
    )


def _fingerprint(study: Study, part: str) -> str:
    names = () if part == _MAP and not _borrows_across_borders(study) else PARTS.get(part, ())
    return hashlib.sha256(ascii(_set_fields(study, names)).encode()).hexdigest()[:16]


def basis(study: Study) -> tuple[tuple[str, str], ...]:
    return tuple((part, _fingerprint(study, part)) for part in PARTS)


def model_fingerprint(study: Study) -> str:
    return "".join(_fingerprint(study, part) for part in ("the data", "the roles or edits", "the specifications"))


def changed_parts(study: Study, decision: Decision) -> list[str]:
    then = {"the intervals": _fingerprint(study.change(intervals="classic"), "the intervals")}  # as in format 1
    return [part for part, old in (then | dict(decision.basis)).items() if old != _fingerprint(study, part)]


def with_whole_basis(study: Study) -> Study:
    """A saved decision that did not record the boundaries is taken to stand on those saved with it."""
    if study.decision is None or _MAP in dict(study.decision.basis) or not _borrows_across_borders(study):
        return study
    return study.put("decision.basis", (*study.decision.basis, (_MAP, _fingerprint(study, _MAP))))
