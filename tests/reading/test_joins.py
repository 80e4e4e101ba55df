import numpy as np
import pandas as pd
import pytest

from sae_core.common.notices import InputError
from sae_core.reading.joins import guess_keys, match_rows
from sae_core.reading.table import Table


def keys(*columns):
    return [np.array(column, dtype=object) for column in columns]


def table(**columns):
    return Table.from_frame("t", pd.DataFrame(columns))


def test_places_share_a_county_and_blanks_never_match():
    match = match_rows(keys(["b", "a", "b", "", "x", "NA"]), keys(["a", "b", "", "", "z", "NA"]))
    assert match.rows.tolist() == [1, 0, 1, -1, -1, 5]
    assert (match.left_only, match.right_only, match.near) == (("x",), ("z",), ())


def test_a_repeated_key_is_refused_only_if_it_is_used():
    right = keys(["a", "b", "b"])
    assert match_rows(keys(["a"]), right).rows.tolist() == [0]
    for left, near in (("b", False), ("B", True)):
        with pytest.raises(InputError) as raised:
            match_rows(keys([left]), right, near=near)
        assert (raised.value.code, raised.value.areas) == ("repeated-key", ("b",))


@pytest.mark.parametrize(
    "pair",
    [("DOÑA ANA", "Dona Ana"), ("De Kalb", "DeKalb"), ("1001", "01001"), ("0500000US01001", "1001"), ("7.0", "07")],
)
def test_near_matches_are_offered_and_applied_only_on_request(pair):
    left, right = keys(["same", pair[0]]), keys([pair[1], "same"])
    offered, applied = match_rows(left, right), match_rows(left, right, near=True)
    assert offered.near == applied.near == (pair,)
    assert (offered.rows.tolist(), offered.left_only) == ([1, -1], pair[:1])
    assert (applied.rows.tolist(), applied.left_only, applied.right_only) == ([1, 0], (), ())


@pytest.mark.parametrize(
    ("left", "right"), [(["1"], ["01", "001"]), (["01", "001"], ["1"]), (["1-23"], ["12-3"]), (["a", "A"], ["a"])]
)
def test_doubtful_near_matches_are_not_offered(left, right):
    assert match_rows(keys(left), keys(right), near=True).near == ()


@pytest.mark.parametrize("seed", range(10))
def test_several_keys_match_as_a_dictionary_would(seed):
    rng = np.random.default_rng(seed)
    parts = ["1", "11", "111", "a", ""]
    left = [tuple(rng.choice(parts, 2).tolist()) for _ in range(40)]
    right = list(dict.fromkeys(tuple(rng.choice(parts, 2).tolist()) for _ in range(15)))
    rows = {key: at for at, key in enumerate(right) if all(key)}
    match = match_rows(keys(*zip(*left, strict=True)), keys(*zip(*right, strict=True)))
    assert match.rows.tolist() == [rows.get(key, -1) for key in left]


def test_empty_sides():
    assert match_rows(keys(["a"]), keys([])).rows.tolist() == [-1]
    assert match_rows(keys([]), keys(["a"])).right_only == ("a",)


def test_guessing_keys():
    places = table(place=["p1", "p2", "p3"], state=["01", "01", "02"], county=["001", "003", "001"], n=[1, 2, 3])
    counties = table(State=["01", "01", "02"], County=["001", "003", "001"], rooms=[1, 2, 3])
    assert set(guess_keys(places, counties)) == {("state", "State"), ("county", "County")}
    census = table(GEO_ID=["0500000US01001", "0500000US01003"], y=[0.5, 1.5])
    assert guess_keys(table(name=["a", "b"], fips=[1001, 1003]), census) == (("fips", "GEO_ID"),)
    assert guess_keys(places, census) == ()
