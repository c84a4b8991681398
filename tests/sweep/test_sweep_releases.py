"""Files that earlier releases wrote can be resumed, also once there are more fields and options."""

import dataclasses
import inspect
import math
import shutil

import pandas as pd
import pytest

import syncbound as sb
from common import SAMPLES
from sweeping import Counting, records, save
from syncbound._api.questions import QUESTIONS
from syncbound._schema.fields import LINK_DEFAULTS
from syncbound._schema.row import Setting
from syncbound._schema.settings import OPTIONS, SETTINGS
from syncbound._sweep import answers, scenario, study
from syncbound._sweep.run import run_study

pytestmark = pytest.mark.filterwarnings("ignore:.*its comment 'n I Q' was taken to head")
STORED = SAMPLES / "release1"
NEW_RESULTS = {"result_share": 0.25, "result_count": 3, "result_word": "x", "result_flag": False}
each_release = pytest.mark.parametrize("release", ["release1", "release2"])
each_question = pytest.mark.parametrize("question", ["error", "snr", "bits"])


def with_spare_db(function):
    def later(link, *, spare_db=None, **options):
        return function(link, **options)

    spare = inspect.signature(later).parameters["spare_db"]
    later.__signature__ = inspect.Signature(
        [*inspect.signature(function).parameters.values(), spare]
    )
    return later


def add_names(monkeypatch):
    """Adds the field `tint` amid the others, the option `spare_db`, and results."""
    fields = (*study.FIELDS[:3], "tint", *study.FIELDS[3:])
    for module in (study, scenario):
        monkeypatch.setattr(module, "FIELDS", fields)
    monkeypatch.setattr(study, "LINK_DEFAULTS", LINK_DEFAULTS | {"tint": "red"})
    monkeypatch.setitem(SETTINGS, "tint", Setting("", kind=str, choices={"red": "", "blue": ""}))
    for table in (SETTINGS, OPTIONS):
        monkeypatch.setitem(table, "spare_db", Setting("", optional=True))
    new_columns = {name: type(value) for name, value in NEW_RESULTS.items()}
    new_values = {name.removeprefix("result_"): value for name, value in NEW_RESULTS.items()}
    row = sb.Estimate._row
    monkeypatch.setattr(sb.Estimate, "_row", lambda estimate: row(estimate) | new_values)
    for name, question in QUESTIONS.items():
        later = dataclasses.replace(question, function=with_spare_db(question.function))
        monkeypatch.setitem(QUESTIONS, name, later)
        columns = new_columns | answers.RESULT_COLUMNS[name]
        monkeypatch.setitem(answers.RESULT_COLUMNS, name, columns)


@pytest.fixture
def later(monkeypatch):
    add_names(monkeypatch)


@pytest.fixture(params=["today", "later"])
def _with_and_without_new_names(request, monkeypatch):
    if request.param == "later":
        add_names(monkeypatch)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "results.csv"


def resume(path, question, more="", stored=STORED):
    """The rows, and how many were computed. `more` is added under the scenario's [sweep]."""
    file = path.with_name("scenario.toml")
    file.write_text((stored / f"{question}.toml").read_text() + more)
    for points in (*stored.glob("*.txt"), *stored.glob("points.csv")):
        shutil.copy(points, path.parent)
    with Counting(1) as pool:
        return run_study(scenario.read_scenario(file)[0], pool, path, 1, False), pool.submitted


def by_key(path):
    return {row["key"]: row for row in records(path)}


@each_release
@each_question
@pytest.mark.usefixtures("_with_and_without_new_names")
def test_a_complete_file_gives_its_rows_and_is_left_as_it_is(path, question, release):
    stored = SAMPLES / release
    shutil.copy(stored / f"{question}.csv", path)
    rows, computed = resume(path, question, stored=stored)
    assert computed == 0
    assert path.read_bytes() == (stored / f"{question}.csv").read_bytes()
    names = [name for name in records(path)[0] if name.startswith("result_")]
    names += ["status", "message"]

    def answers(table):
        return sorted(["" if row[n] is None else str(row[n]) for n in names] for row in table)

    assert answers(rows) == answers(records(path))


@each_release
@each_question
@pytest.mark.parametrize("torn", [0, 30])
@pytest.mark.usefixtures("_with_and_without_new_names")
def test_a_partial_file_keeps_every_cell_and_gets_the_keys_that_its_release_gave(
    path, question, torn, release
):
    stored = SAMPLES / release
    partial, complete = stored / f"{question}-partial.csv", by_key(stored / f"{question}.csv")
    path.write_bytes(partial.read_bytes()[: -torn or None])
    kept = records(partial)[: -1 if torn else None]
    rows, computed = resume(path, question, stored=stored)
    assert 0 < computed <= len(complete) - len(kept)
    assert sorted(row["key"] for row in records(path)) == sorted(complete)
    for old, new in zip(kept, records(path), strict=False):
        assert new.items() >= old.items()
    assert {tuple(row) for row in rows} == {tuple(records(path)[0])[2:-1]}
    assert resume(path, question, stored=stored) == (rows, 0)


@each_question
@pytest.mark.usefixtures("later")
def test_old_rows_get_the_new_settings_defaults_and_no_new_results(path, question):
    shutil.copy(STORED / f"{question}-partial.csv", path)
    old = len(records(path))
    rows, _ = resume(path, question)
    assert {(row["tint"], row["spare_db"]) for row in rows} == {("red", None)}
    assert {(row["tint"], row["spare_db"]) for row in records(path)} == {("red", "")}
    assert {row[name] for row in records(path)[:old] for name in NEW_RESULTS} == {""}
    assert rows[0]["result_share"] is None
    assert any(row.items() >= NEW_RESULTS.items() for row in rows)


@pytest.mark.usefixtures("later")
def test_an_old_study_can_grow_along_the_new_names(path):
    shutil.copy(STORED / "bits.csv", path)
    more = 'tint = ["red", "blue"]\nspare_db = ["none", 0]\n'
    rows, computed = resume(path, "bits", more)
    assert (computed, len(by_key(path))) == (18, 24)
    assert resume(path, "bits", more) == (rows, 0)
    with pytest.raises(ValueError, match=r"another study, as (tint|spare_db) is"):
        resume(path, "bits")


@pytest.mark.usefixtures("later")
def test_an_old_file_is_another_study_for_a_new_field_that_is_set(path):
    shutil.copy(STORED / "snr.csv", path)
    text = (STORED / "snr.toml").read_text().replace("[link]", '[link]\ntint = "blue"')
    (file := path.with_name("blue.toml")).write_text(text)
    with pytest.raises(ValueError, match="another study, as tint is missing there and 'blue' here"):
        run_study(scenario.read_scenario(file)[0], None, path, 1, False)


@pytest.mark.usefixtures("later")
def test_an_edited_new_setting_is_refused(path):
    resume(path, "bits")
    path.write_text(path.read_text().replace(",red,", ",blue,", 1))
    with pytest.raises(ValueError, match="line 2: the file was edited, as tint is 'blue'"):
        resume(path, "bits")


@pytest.mark.parametrize("more", ["", "seed = [1]\n"], ids=["same grid", "other points"])
@pytest.mark.usefixtures("later")
def test_own_columns_are_kept_even_under_a_name_that_is_now_ours(path, more):
    own = {"note": "good, this", "Spare dB": "3.5", "result_share": "most"}
    save(path, [own | row for row in records(STORED / "bits-partial.csv")])
    rows, _ = resume(path, "bits", more)
    assert {row["spare_db"] for row in rows} == {None}
    kept = [(row["note"], row["own_Spare dB"], row["own_result_share"]) for row in records(path)]
    assert kept[:5] == [tuple(own.values())] * 4 + [("", "", "")]
    assert resume(path, "bits", more) == (rows, 0)


def test_releases_can_take_turns_at_one_file(path, monkeypatch):
    with monkeypatch.context() as patch:
        add_names(patch)
        rows, _ = resume(path, "bits", 'tint = ["red", "blue"]\n')
    assert resume(path, "bits", "seed = [0, 1]\n")[1] == 6
    add_names(monkeypatch)
    both, computed = resume(path, "bits", 'tint = ["red", "blue"]\nseed = [0, 1]\n')
    assert (both[::2], computed) == (rows, 6)


@pytest.mark.usefixtures("later")
def test_an_old_file_that_pandas_saved_resumes(path):
    pd.read_csv(STORED / "snr-partial.csv").to_csv(path, sep=";", decimal=",", index=False)
    assert resume(path, "snr")[1] == 2


@pytest.mark.parametrize("length", [7, 200, None])
@pytest.mark.usefixtures("later")
def test_an_old_file_without_a_row_resumes(path, length):
    path.write_text((STORED / "bits.csv").read_text().splitlines(keepends=True)[0][:length])
    assert resume(path, "bits")[1] == len(records(path)) == 6


@pytest.mark.filterwarnings("ignore:.*no effect:syncbound.InputWarning")
def test_the_first_releases_file_grows_along_a_new_field(tmp_path, run):
    shutil.copy(STORED / "bits.csv", "rows.csv")
    more = 'pilot_positions = ["preamble", "ends"]\n'
    (tmp_path / "bits.toml").write_text((STORED / "bits.toml").read_text() + more)
    run("sweep bits.toml --output rows.csv")
    old, rows = records(STORED / "bits.csv"), records(tmp_path / "rows.csv")
    assert [row["pilot_positions"] for row in rows] == ["preamble"] * len(old) + ["ends"] * len(old)
    assert all(new.items() >= one.items() for one, new in zip(old, rows, strict=False))


def test_the_first_releases_rows_come_back_with_ebn0_and_a_users_own_is_kept(tmp_path, path):
    shutil.copy(STORED / "error.toml", tmp_path)
    pd.read_csv(STORED / "error-partial.csv", dtype=str).assign(ebn0_db="7").to_csv(
        path, index=False
    )
    rows = run_study(scenario.read_scenario(tmp_path / "error.toml")[0], None, path, 1, False)
    for row in (row for row in rows if row["status"] == "ok"):
        rate = row["bits"] / row["blocklength"]
        assert row["ebn0_db"] == pytest.approx(row["snr_db"] - 10 * math.log10(rate))
    assert records(path)[0]["own_ebn0_db"] == "7"
