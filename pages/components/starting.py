"""The Start page's cards and its list of recent studies."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from pages.components import autosave, session, show
from sae_core.common.notices import sentences
from sae_core.examples import EXAMPLES
from sae_core.examples.example import Example

_ACROSS, _RECENT = 3, 5


def _card(example: Example) -> None:
    st.button(
        example.title,
        on_click=autosave.open_example,
        args=(example.key, example.page),
        help=show.plain(example.about),
        width="stretch",
    )
    show.aside(f"{example.origin}. {example.summary}")


def first_example() -> None:
    _card(next(iter(EXAMPLES.values())))


def further_examples() -> None:
    further = list(EXAMPLES.values())[1:]
    for start in range(0, len(further), _ACROSS):
        for box, example in zip(st.columns(_ACROSS), further[start : start + _ACROSS], strict=False):
            with box, st.container(gap="xsmall"):
                _card(example)


def recent_studies() -> None:
    folder, set_aside = autosave.folder(), session.current().set_aside
    studies = folder.recent() if folder else []
    if not (studies or set_aside):
        return
    show.heading("Recent studies")
    for position, study in enumerate(set_aside):
        reopen, discard = partial(session.start, study, "data"), partial(set_aside.pop, position)
        _row(f"unsaved-{position}", study.title, "Not saved: it is in this tab only.", reopen, discard)
    everything = len(studies) > _RECENT and st.toggle(
        f"Show all {len(studies)}", help="Studies are kept until you delete them."
    )
    for each in studies[: None if everything else _RECENT]:
        said = sentences(f"Changed {each.changed.astimezone():%d %b %Y, %H:%M}.", each.problem)
        opener = None if each.problem else partial(autosave.open_kept, each.key, "data")
        _row(each.key, each.title, said, opener, partial(autosave.delete_kept, each.key))


def _row(key: str, title: str, said: str, reopen: Callable[[], None] | None, delete: Callable[[], Any]) -> None:
    with st.container(horizontal=True, vertical_alignment="center", key=f"recent-{key}"):
        st.button(
            show.plain(title),
            key=f"open-{key}",
            icon=":material/folder_open:",
            on_click=reopen,
            disabled=reopen is None,
            help="Open it where you left off.",
        )
        show.aside(said)
        with st.popover("Delete", type="tertiary", key=f"ask-{key}", help="Remove it from this computer."):
            st.button(
                "Delete for good",
                key=f"delete-{key}",
                type="primary",
                on_click=delete,
                help="Its uploaded data go too. This cannot be undone.",
            )
