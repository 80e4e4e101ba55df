"""Using the time in which a page is being read, so that the next clicks find their work done."""

import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from sae_core.charts.maps import border_path
from sae_core.charts.projection import outlines
from sae_core.evaluation.advice.comparison import compare
from sae_core.evaluation.checks import run_checks
from sae_core.evaluation.questions.ranks import rank_table
from sae_core.pipeline.run import run_study
from sae_core.study.study import Study

_PAUSE = 0.4  # seconds in which the browser draws the page, before work begins
_MOST_AREAS = 10_000  # with more, one step would hold up a click


@dataclass
class _Job:
    study: Study
    stopped: threading.Event = field(default_factory=threading.Event)
    done: bool = False


def stop() -> None:
    """A click has come. Whatever step is under way is the last."""
    if job := st.session_state.get("ahead"):
        job.stopped.set()


def compute(study: Study | None) -> None:
    """Fill the cache with what other pages will ask of this study."""
    last = st.session_state.get("ahead")
    in_browser = st.context.url is not None
    if in_browser and study and study.roles_confirmed and not (last and last.done and last.study is study):
        st.session_state["ahead"] = job = _Job(study)
        threading.Thread(target=_work, args=(job,), daemon=True).start()


def _work(job: _Job) -> None:
    if job.stopped.wait(_PAUSE):
        return
    with suppress(Exception):  # the page that asks will meet the same fault, and explain it
        for step in steps(job.study):
            if job.stopped.is_set():
                return
            step()
    job.done = True


def steps(study: Study) -> Iterator[Callable[[], object]]:
    """Short ones only, so none for a slow model: a step cannot be stopped."""
    basic = all(study.model_of(each.name).plain_likelihood and not each.parts for each in study.specifications)
    if not basic or study.bootstrap or len(study.main) > _MOST_AREAS:
        return
    yield from (partial(run_study, study, name) for name in study.choices)
    yield partial(compare, study)
    result = run_study(study)
    if shapes := result.areas.geography.map:
        yield lambda: border_path(result, shapes, outlines(shapes.boundaries))
    yield partial(rank_table, result, result.shown)
    yield partial(run_checks, study, result)


def load_widgets() -> None:
    """The browser loads each kind of widget when it first meets one. Let it meet the large ones unseen."""
    with st.container(key="unseen-widgets"):
        st.plotly_chart(go.Figure(go.Scatter(), {"height": 10}), config={"staticPlot": True})
        st.dataframe(pd.DataFrame({"Unseen": [0]}), height=40)
