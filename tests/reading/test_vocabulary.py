import tomllib
from typing import get_args

import numpy as np
import pandas as pd
import pytest

from sae_core.preparing.identity import names_a_place
from sae_core.reading.files import read_table
from sae_core.reading.guessing import vocabulary
from sae_core.reading.guessing.indicator import guess_indicator
from sae_core.reading.guessing.roles import guess_roles
from sae_core.reading.guessing.uncertainty import named_limits, named_uncertainties, stated_confidence
from sae_core.reading.guessing.vocabulary import Concept, contains, ends_with, means, mentions, name_words, without
from sae_core.reading.table import Table
from sae_core.sources.census_update.guessing import guess_base_units
from sae_core.sources.census_update.settings import Registers
from sae_core.sources.survey_records.guessing import guess_records

TEXT = vocabulary.VOCABULARY.read_text(encoding="utf-8")
LANGUAGES = tomllib.loads(TEXT)


@pytest.fixture
def add_section(tmp_path, monkeypatch):
    def forget():
        for each in (*vars(vocabulary).values(), named_uncertainties, named_limits):
            if hasattr(each, "cache_clear"):
                each.cache_clear()

    def add(section):
        (path := tmp_path / "vocabulary.toml").write_text(f"{TEXT}\n[added]\n{section}", encoding="utf-8")
        monkeypatch.setattr(vocabulary, "VOCABULARY", path)
        forget()

    yield add
    forget()


def table_of(**columns):
    return Table.from_frame("t.csv", pd.DataFrame(columns))


def test_the_code_and_the_file_name_the_same_concepts():
    concepts = set(get_args(Concept))
    assert {concept for concept, words in LANGUAGES["english"].items() if words} == concepts
    assert all(set(language) <= concepts for language in LANGUAGES.values())


def test_every_entry_is_found_as_it_is_written():
    for language in LANGUAGES.values():
        for concept, entries in language.items():
            for phrase in (half for entry in entries for half in entry.split(":")):
                assert means(phrase.replace("*", "x").replace("#", "1"), concept), (concept, phrase)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("Median income (SE)", "median_income_se"),
        ("povertyRateMoE95", "poverty_rate_moe_95"),
        ("CI90LBALLP", "ci_90_lb_allp"),
        ("ci95low", "ci_95_low"),
        ("borne.inférieure", "borne_inférieure"),
        ("incomeE", "incomee"),
    ],
)
def test_splitting(name, words):
    assert name_words(name) == name_words(words) == words


def test_where_in_a_name_a_word_counts():
    assert all(means(name, "sample_size") for name in ("Sample size", "sample_size", "sampleSize", "SAMPLESIZE"))
    assert mentions("pop_density", "population") and not means("pop_density", "population")
    assert ends_with("HouseholdID", "id") and not ends_with("id_card", "id") and not ends_with("paid", "id")
    assert contains("lastcensus", "census") and not mentions("lastcensus", "census")
    assert means("Death rate", "rate") and not means("corporate", "rate")
    assert means("id_area", "row_number") and not means("idaho", "row_number")
    assert without("Rent (margin of error)", "margin") == "rent"


def test_a_number_that_is_part_of_a_word_is_no_level_and_stays_in_the_name():
    assert (stated_confidence("rate_lower90CI"), stated_confidence("rate_90day_moe")) == (0.9, None)
    assert guess_indicator(table_of(poverty_65plus=[1.5]), "poverty_65plus").name == "Poverty 65plus"


def test_base_units_are_not_taken_for_their_area():
    units = table_of(ward=["a", "b"], district=["x", "x"])
    assert guess_base_units(units, Registers("r.csv", "code")).area == "district"


def test_added_words_reach_every_guesser(add_section):
    def guesses():
        values = np.linspace(1.5, 9.5, 6)
        table = table_of(hundred=[1, 1, 2, 2, 3, 3], rent=values, rent_wobble=values / 9, heft=values + 1)
        records, units = guess_records(table), guess_base_units(table, Registers("r.csv", "code"))
        cells = read_table(b"town,Rent (wobble)\nAvon,410 (12)\nBath,520 (15)\n", "t.csv")
        named = records.area, units.area, records.weight, units.weight, guess_roles(table).uncertainty
        return *named, names_a_place("hundred"), "Rent (wobble): SE" in cells.columns

    assert not any(guesses())
    add_section('local_area = ["Hundred"]\nweight = ["heft"]\nse = ["wobble"]')
    assert guesses() == ("hundred", "hundred", "heft", "heft", "rent_wobble", True, True)
    assert means("county", "local_area")


def test_added_pairs_make_limits(add_section):
    add_section('limits = ["Floor: Ceiling"]')
    (pair,) = named_limits(("rent", "rent_floor", "rent_ceiling"))
    assert (pair.lower, pair.upper, pair.subject) == ("rent_floor", "rent_ceiling", "rent")
