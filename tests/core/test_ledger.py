"""The ledger keeps every doubt, and contradicts itself nowhere."""

import json

from hypothesis import given
from hypothesis import strategies as st

from pysnowcrab.core.ledger import Entry, Ledger, spans
from pysnowcrab.core.messages import Message
from pysnowcrab.report.language import translate


@given(st.sets(st.integers(0, 30)))
def test_spans_name_exactly_their_numbers(numbers):
    ends = [[*map(int, run.split("-"))] for run in spans(sorted(numbers)).split(", ") if run]
    assert {n for run in ends for n in range(run[0], run[-1] + 1)} == numbers


def test_a_doubt_is_a_warning_also_when_it_is_stored():
    ledger = Ledger(
        (Entry("a.csv", "used", "Read."), Entry("a.csv", "unused", "Cut.", {"year": (2001,)}, True))
    )
    stored = Ledger.from_json(json.loads(json.dumps(ledger.to_json())))
    assert stored == ledger
    assert [(check.verdict, check.finding) for check in stored.checks()] == [("warn", "Cut.")]


def test_a_column_that_another_reading_used_is_not_called_unused():
    first = Entry("a.csv", "unused", "b and c are left out.", {"column": ("b", "c")})
    second = Entry("a.csv", "used", "b was read.", {"column": ("b",)})
    elsewhere = Entry("z.csv", "used", "c was read.", {"column": ("c",)})
    left, *_ = Ledger((first, second, elsewhere)).reconciled()
    assert left.labels == {"column": ("c",)} and "b" not in left.reason


def test_a_saved_entry_can_still_be_translated():
    reason = Message("{quantity} ({unit})", quantity=Message("Survey numbers"), unit="thousands")
    stored = json.dumps(Ledger((Entry("survey.csv", "used", reason),)).to_json())
    (entry,) = Ledger.from_json(json.loads(stored))
    assert translate(entry.reason, "ja") == "調査時点の観測尾数（千尾）"
