"""The readers' guesses are frozen: each stored table gives the outcome on its record.

After a change that is meant to alter one, run tests/files/corpus.py and review the difference.
"""

import re

import pytest

from tests.files import corpus

TABLES = corpus.stored()
READ_RIGHTLY = corpus.RIGHT, corpus.RIGHT_WITH_WARNING
each_kind = pytest.mark.parametrize("kind", [kind.__name__ for kind in corpus.KINDS])


def of_kind(kind):
    tables = [table for table in TABLES if table["id"].startswith(f"{kind}-")]
    assert tables
    return tables


def names_its_cure(message):
    return re.search("--(columns|unit|axes) ", message) is not None


@each_kind
def test_each_guess_is_as_recorded_and_each_doubt_names_its_cure(kind, tmp_path):
    for table in of_kind(kind):
        outcome, said = corpus.outcome(table, tmp_path)
        assert outcome == table["guess"], (table, said)
        assert outcome == corpus.RIGHT or names_its_cure(said), (table, said)


@each_kind
def test_columns_and_unit_leave_no_doubt(kind, tmp_path):
    for table in of_kind(kind):
        assert corpus.outcome(table, tmp_path, **table["stated"]) == (corpus.RIGHT, ""), table


def test_what_a_release_read_rightly_is_still_read_rightly():
    assert {name for table in TABLES for name in table["read_by"]} >= {
        "e169720",
        "57e9403",
        "709565f",
    }
    assert [t["id"] for t in TABLES if t["read_by"] and t["guess"] not in READ_RIGHTLY] == []


def test_the_stored_readings_are_the_generators():
    for made, kept in zip(corpus.generated(), TABLES, strict=True):
        assert made.items() <= kept.items()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 21))
def test_other_numbers_are_never_misread_in_silence(seed, tmp_path):
    for table in corpus.generated(seed):
        assert corpus.outcome(table, tmp_path)[0] != corpus.WRONG, table
        assert corpus.outcome(table, tmp_path, **table["stated"]) == (corpus.RIGHT, ""), table
