"""A large policy file is read a piece at a time, to the same rows and faults as reading it whole gives."""

import gzip
import io
import zipfile

import pandas as pd
import pytest

from dodson.readers.formats import cutting
from tasks import ingest
from tests.valuation.books import endowment, frame
from tests.workspaces import SULT_CONFIG, Desk

CONFIG = (
    SULT_CONFIG.replace('"policies/*.csv"', '"policies/*"\nmax_rejected = 9\nignore = ["note"]')
    + "analyses = []\n"
)
POLICIES = 240


@pytest.fixture
def desk(monkeypatch, tmp_path):
    monkeypatch.setattr(cutting, "PIECE_BYTES", 4_000)
    monkeypatch.setattr(cutting, "PIECE_ROWS", 70)
    return Desk(tmp_path, CONFIG + "[execution]\npartition_rows = 1_000")


@pytest.fixture
def read_whole(monkeypatch):
    """The names of the files that were."""
    names, check_file = [], ingest.check_file
    monkeypatch.setattr(ingest, "check_file", lambda *given: names.append(given[3]) or check_file(*given))
    return names


def book():
    """Policy `Pn` is assured for n thousand. The sex of P200 is unreadable."""
    rows = frame(*[endowment(sum_assured=1_000 * n) for n in range(1, POLICIES + 1)])
    rows.loc[199, "sex"] = "?"
    return rows


def titled(rows, total=1_000 * POLICIES * (POLICIES + 1) // 2, **dialect):
    ended = pd.concat([rows, pd.DataFrame({"policy_id": ["Total"], "sum_assured": [total]})]).convert_dtypes()
    return f"In force at 31 December 2025\nAll branches\n\n{ended.to_csv(index=False, **dialect)}".encode()


def zipped(data):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("book.csv", data)
    return packed.getvalue()


# Each with the line of policy Pn.
FORMS = {
    "titled.csv": (lambda: titled(book(), sep=";", lineterminator="\r\n"), "n + 4"),
    "notes.csv.gz": (lambda: gzip.compress(titled(book().assign(note='a\n"b"'))), "2 * n + 3"),
    "book.zip": (lambda: zipped(book().to_csv(index=False)), "n + 1"),
    "book.parquet": (lambda: book().to_parquet(row_group_size=100), "n"),
}


@pytest.mark.parametrize("name", FORMS)
def test_each_form_keeps_its_rows_and_their_lines(desk, read_whole, name):
    make, line = FORMS[name]
    desk.drop(f"policies/{name}", "")
    (desk.root / "inbox/policies" / name).write_bytes(make())
    desk.run()
    assert not read_whole
    numbered = "(SELECT *, policy_id[2:]::INTEGER AS n FROM policies)"
    sound = desk.value(
        f"SELECT count(*) FROM {numbered} WHERE sum_assured = 1000 * n AND source_line = {line}"
    )
    assert sound == POLICIES - 1
    assert desk.value(f"SELECT list(line = {line}) FROM rejected_rows, (SELECT 200 AS n)").tolist() == [True]
    file = desk.frame("FROM input_files").iloc[0]
    assert (file.rows_read, file.rows_rejected) == (POLICIES, 1)
    if ".csv" in name:
        assert "totals agree" in file.reading and "2025-12-31" in file.reading


def test_a_total_is_held_against_all_the_pieces(desk, read_whole):
    desk.drop("policies/a.csv", titled(book().drop(index=100)).decode())
    failed = desk.attempt()
    assert not read_whole
    assert failed.code == 1 and "add up to 28,819,000.00" in " ".join(failed.err.split())


def test_ids_are_unique_across_pieces(desk):
    rows = book()
    rows.loc[230, "policy_id"] = "P3"
    desk.drop("policies/a.csv", rows)
    desk.run()
    assert desk.frame("FROM rejected_rows ORDER BY line").line.tolist() == [4, 201, 232]
    assert desk.frame("FROM validations WHERE expectation = 'sex_given'").rows_checked.tolist() == [POLICIES]


def test_small_packed_files_are_each_read_once(desk, read_whole):
    for n in range(3):
        desk.drop(f"policies/{n}.zip", "")
        (desk.root / f"inbox/policies/{n}.zip").write_bytes(zipped(book().iloc[[n]].to_csv(index=False)))
    desk.run()
    assert read_whole == [f"policies/{n}.zip" for n in range(3)]


def test_pieces_that_would_be_read_differently_are_read_whole(desk):
    ambiguous = [endowment(issue_date="01/02/2016")] * 200
    desk.drop("policies/a.csv", frame(*ambiguous, endowment(issue_date="13/02/2016")))
    desk.run()
    assert desk.value("SELECT list(DISTINCT month(issue_date)) FROM policies").tolist() == [2]
    mixed = [endowment(issue_date=day) for day in ("13/02/2016", "02/13/2016") for _ in range(100)]
    desk.drop("policies/a.csv", frame(*mixed))
    assert desk.attempt().code == 1
