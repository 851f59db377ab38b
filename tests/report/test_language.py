import ast
import re
import string
import tomllib
from collections import defaultdict
from dataclasses import fields
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pysnowcrab as sc
from pysnowcrab.core.messages import Message
from pysnowcrab.models.cohort import stages
from pysnowcrab.report.language import catalogue, catalogue_files, label, translate
from pysnowcrab.stock.fit import UNITS

PACKAGE = Path(sc.__file__).parent
JAPANESE = re.compile(r"[\u3000-\u30ff\u4e00-\u9fff\uff00-\uffef]")


@pytest.fixture(scope="module")
def calls():
    """The first argument of every Message(...) in the package, with its place."""
    return [
        (f"{path.relative_to(PACKAGE)}:{node.lineno}", node.args[0])
        for path in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "Message"
    ]


@pytest.fixture(scope="module")
def templates(calls):
    return {first.value: place for place, first in calls if isinstance(first, ast.Constant)}


def placeholders(template):
    return {part[1:] for part in string.Formatter().parse(template) if part[1] is not None}


def test_every_template_is_a_literal(calls):
    assert [place for place, first in calls if not isinstance(first, ast.Constant)] == []


def test_every_message_has_a_japanese_version(templates):
    assert {t: place for t, place in templates.items() if t not in catalogue("messages")} == {}


def test_the_catalogue_holds_no_unused_message(templates):
    assert [template for template in catalogue("messages") if template not in templates] == []


def test_translations_keep_the_placeholders_and_their_formats():
    pairs = catalogue("messages").items()
    assert [en for en, ja in pairs if placeholders(en) != placeholders(ja)] == []


def test_sentences_were_translated_and_not_copied():
    sentences = {en: ja for en, ja in catalogue("messages").items() if re.search(r"[a-z]\.$", en)}
    assert [en for en, ja in sentences.items() if not JAPANESE.search(ja)] == []


def test_two_files_never_disagree_about_one_entry():
    versions = defaultdict(set)
    for path in catalogue_files():
        for section, entries in tomllib.loads(path.read_text(encoding="utf-8")).items():
            assert section in ("messages", "terms", "units"), path.name
            for key, value in entries.items():
                versions[section, key].add(str(value))
    assert {key: found for key, found in versions.items() if len(found) > 1} == {}


def test_every_term_has_both_languages():
    assert [name for name, term in catalogue("terms").items() if set(term) != {"en", "ja"}] == []


def test_every_name_in_the_crab_model_has_a_term():
    priors = {each.name for each in fields(sc.CohortPriors)} - {"typical_indices"}
    names = {*stages.STAGES, *stages.SURVEY_SERIES, *stages.CPUE_SERIES, *stages.FISHERIES}
    names |= {*stages.TOTALS, *stages.RATES, *stages.TRANSITIONS, *priors, *UNITS, *UNITS.values()}
    assert [name for name in names if not JAPANESE.search(label(name, "ja"))] == []


def test_identifiers_become_the_reports_terms():
    assert label("male_8_immature", "en") == "Male, instar 8, immature"
    assert label("spawning_biomass", "ja") == "親魚量"
    assert label("observation_sd[male_12_hard]", "ja") == "観測誤差の標準偏差 [雄 12齢 カタガニ]"
    assert label("my trawl survey", "ja") == "my trawl survey"


def test_messages_and_identifiers_inside_a_message_are_translated_too():
    message = Message("{quantity} ({unit})", quantity=Message("Survey numbers"), unit="thousands")
    assert translate(message, "en") == "Survey numbers (thousands)"
    assert translate(message, "ja") == "調査時点の観測尾数（千尾）"


@given(st.text() | st.sampled_from(["Year", "spawning_biomass", "{count} pairs were fitted."]))
def test_a_users_text_is_left_alone(text):
    assert translate(text, "ja") == text


def test_a_users_braces_inside_a_message_stay_braces():
    assert translate(Message("Age {age}", age="{0} $x$"), "ja") == "{0} $x$歳"


def test_an_unknown_language_is_refused():
    with pytest.raises(sc.InputError, match="lang: 'jp' is not known"):
        translate("text", "jp")
