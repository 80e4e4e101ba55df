"""Widgets bound to a place in the study. The study is the only state, so choices survive page changes and undo."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import streamlit as st

from pages.components import internals, session
from sae_core.study.linked_defaults import follow
from sae_core.study.study import Study


@dataclass(frozen=True)
class Slot:
    """A place in the study: `STUDY / "model" / "method"`, or `STUDY / "edits" / 0`."""

    key: str
    get: Callable[[Study], Any]
    put: Callable[[Study, Any], Study]

    @property
    def value(self) -> Any:
        return self.get(session.study())

    def set(self, value: Any) -> None:
        session.change(lambda study: _with_guesses_following(study, self.put(study, value)))

    def __truediv__(self, part: str | int) -> "Slot":
        if isinstance(part, int):
            return self.view(
                str(part), lambda items: items[part], lambda items, new: (*items[:part], new, *items[part + 1 :])
            )
        return self.view(part, lambda value: getattr(value, part), lambda value, new: value.change(**{part: new}))

    def view(self, name: str, read: Callable[[Any], Any], write: Callable[[Any, Any], Any]) -> "Slot":
        """This place seen another way: `read(value)` is shown, and `write(value, entered)` is the new value."""
        return Slot(
            f"{self.key}.{name}",
            lambda study: read(self.get(study)),
            lambda study, new: self.put(study, write(self.get(study), new)),
        )

    def append(self, item: Any) -> None:
        self.set((*self.value, item))

    def remove(self, position: int) -> None:
        self.set((*self.value[:position], *self.value[position + 1 :]))


def _with_guesses_following(before: Study, after: Study) -> Study:
    followed, sentences = follow(before, after)
    for sentence in sentences:
        session.tell("info", sentence)
    return followed


STUDY = Slot("study", lambda study: study, lambda _, new: new)


def _bind(slot: Slot, shown: Any, convert: Callable[[Any], Any] = lambda entered: entered) -> dict[str, Any]:
    if slot.key not in st.session_state or st.session_state[slot.key] != shown:
        st.session_state[slot.key] = shown
    return {"key": slot.key, "on_change": lambda: slot.set(convert(st.session_state[slot.key]))}


def _labels(options: Iterable[Any], *chosen: Any) -> dict[Any, str]:
    """Labels by option. What is chosen stays on offer, even if the data no longer have it."""
    labels = dict(options) if isinstance(options, Mapping) else session.study().labelled(options)
    return labels | {value: str(value) for value in chosen if value not in labels and value is not None}


def select(label: str, slot: Slot, options: Iterable[Any], help: str, optional: bool = False, **extra: Any) -> None:
    """`options` may map values to their labels. An optional choice can be cleared to None."""
    labels = _labels(options, slot.value)
    extra.setdefault("placeholder", "None" if optional else "Choose")
    index = None if optional or slot.value not in labels else 0
    st.selectbox(label, list(labels), index, labels.__getitem__, help=help, **_bind(slot, slot.value), **extra)


def multiselect(label: str, slot: Slot, options: Iterable[Any], help: str, **extra: Any) -> None:
    labels = _labels(options, *slot.value)
    extra.setdefault("placeholder", "None")
    extra.setdefault("wrap", True)
    st.multiselect(
        label, list(labels), None, labels.__getitem__, help=help, **_bind(slot, list(slot.value), tuple), **extra
    )


def number(label: str, slot: Slot, help: str, optional: bool = False, whole: bool = False, **extra: Any) -> None:
    kind = int if whole else float
    shown = None if slot.value is None else kind(slot.value)
    extra = {"step": 1} | extra if whole else {"format": "%g", "step": 1.0} | extra
    extra["value"] = None if optional else "min"
    st.number_input(label, help=help, **_bind(slot, shown), **extra)


def text(label: str, slot: Slot, help: str, **extra: Any) -> None:
    st.text_input(label, help=help, **_bind(slot, slot.value, str.strip), **extra)


def toggle(label: str, slot: Slot, help: str, **extra: Any) -> None:
    st.toggle(label, help=help, **_bind(slot, bool(slot.value)), **extra)


def switch(label: str, slot: Slot, default: Any, help: str, **extra: Any) -> bool:
    """Turn an optional part of the study on, as `default`, or off, as None. Returns whether it is on."""
    toggle(
        label, slot.view("on", lambda value: value is not None, lambda _, on: default if on else None), help, **extra
    )
    return slot.value is not None


def percent(slot: Slot) -> Slot:
    """A proportion, entered as a percentage. None stays None."""
    return slot.view(
        "percent",
        lambda value: value and round(100 * value, 9),
        lambda _, entered: entered and round(entered / 100, 11),
    )


def action(label: str, how: Callable[[Study], Study], help: str, **extra: Any) -> None:
    """A button that changes the study."""
    st.button(label, help=help, on_click=session.change, args=(how,), **extra)


def upload(label: str, key: str, receive: Callable[[bytes, str], None], help: str, **extra: Any) -> None:
    """A file box that hands over each file and empties itself. A refused file changes nothing."""
    turn = st.session_state.get(f"{key}-turn", 0)

    def hand_over() -> None:
        if file := st.session_state[f"{key}-{turn}"]:
            st.session_state[f"{key}-turn"] = turn + 1
            internals.forget_upload(file.file_id)
            with st.spinner("Reading the file"):
                receive(file.getvalue(), file.name)

    st.file_uploader(label, key=f"{key}-{turn}", on_change=hand_over, help=help, **extra)
