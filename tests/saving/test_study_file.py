import hashlib
import io
import json
import zipfile

import pandas as pd
import pytest

from sae_core import InputError, example_study, open_study, run_study, save_study
from sae_core.common.cache import clear_caches
from sae_core.evaluation.advice.decision import decide, staleness
from sae_core.examples import EXAMPLES
from sae_core.preparing.design import Term
from sae_core.saving.study_file import study_bytes
from tests.studies import example_keys, simulated, study_from

AWKWARD = ["NA", "01001", "=1+1", 'say "hi"', "two\nlines", "a,b;c", "Zürich 東京", "null", "1e5", "nan"]


def rewritten(data, name, change, checksum=True):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = {part: archive.read(part) for part in archive.namelist()}
    parts[name] = change(parts[name])
    if checksum:
        parts["sha256.json"] = json.dumps({part: hashlib.sha256(value).hexdigest() for part, value in parts.items()})
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for part, value in parts.items():
            archive.writestr(part, value)
    return buffer.getvalue()


@pytest.fixture(scope="module")
def study():
    return decide(study_from(simulated().assign(id=[*AWKWARD, *range(50)]), "x", limit=1), "Model", "The only one.")


@pytest.mark.parametrize("key", example_keys("1970-full"))
def test_every_example_opens_whole_with_the_same_estimates(key):
    study = EXAMPLES[key].study
    before, saved = run_study(study).estimates, open_study(study_bytes(study))
    clear_caches()
    assert saved.study == study
    pd.testing.assert_frame_equal(run_study(saved.study).estimates, before, check_exact=True)
    assert saved.differences() == ()


def test_awkward_ids_and_the_decision_survive(study, tmp_path):
    save_study(study, tmp_path / "s.smallplaces")
    saved = open_study(tmp_path / "s.smallplaces")
    assert saved.estimates.area.tolist()[:10] == AWKWARD
    assert (saved.study, saved.differences(), staleness(saved.study)) == (study, (), None)
    assert "numpy" in saved.software


def test_a_study_that_cannot_run_yet_is_saved_too():
    broken = study_from(simulated(), Term("x", log=True))
    saved = open_study(study_bytes(broken))
    assert (saved.study, saved.estimates) == (broken, None)


def test_results_that_differ_today_are_said(study):
    estimate = repr(float(run_study(study).estimates.estimate[1])).encode()
    data = rewritten(study_bytes(study), "estimates.csv", lambda text: text.replace(estimate, b"12.5"))
    (notice,) = open_study(data).differences()
    assert (notice.areas, "in estimate." in notice.message) == (("01001",), True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spoil", "code"),
    [
        (lambda data: b"", "damaged"),
        (lambda data: b"id,y\n1,2\n", "damaged"),
        (lambda data: data[: len(data) // 2], "damaged"),
        (lambda data: data[:200] + bytes(40) + data[240:], "damaged"),
        (
            lambda data: rewritten(data, "study.json", lambda text: text.replace(b'"reml"', b'"ml"'), checksum=False),
            "damaged",
        ),
        (lambda data: rewritten(data, "study.json", lambda text: text.replace(b'"reml"', b'"magic"')), "damaged"),
        (lambda data: rewritten(data, "study.json", lambda text: b"[]"), "damaged"),
        (
            lambda data: rewritten(data, "study.json", lambda text: text.replace(b'"version": ', b'"version": 99')),
            "newer-format",
        ),
        (lambda data: rewritten(data, "estimates.csv", lambda text: bytes(101_000_000), checksum=False), "too-large"),
    ],
)
def test_a_bad_file_gets_a_message(study, spoil, code):
    with pytest.raises(InputError) as raised:
        open_study(spoil(study_bytes(study)))
    assert raised.value.code == code


def test_a_failed_write_leaves_the_old_file(study, tmp_path, monkeypatch):
    path = tmp_path / "s.smallplaces"
    path.write_bytes(b"old")

    def full_disk(_):
        raise OSError("No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        save_study(study, path)
    assert [(file.name, file.read_bytes()) for file in tmp_path.iterdir()] == [("s.smallplaces", b"old")]


@pytest.mark.parametrize(("shift", "warned"), [(0.0009, False), (0.0011, True)])
def test_a_difference_is_warned_of_from_a_thousandth_of_the_areas_error(shift, warned):
    saved = open_study(study_bytes(example_study("milk")))
    saved.estimates.loc[3, "upper"] += shift * saved.estimates.loc[3, "rmse"]
    assert [notice.areas for notice in saved.differences()] == ([("4",)] if warned else [])
