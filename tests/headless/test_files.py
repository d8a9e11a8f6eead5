import gc
import io
import os
import zipfile

import openpyxl
import pytest
from support import edited, packed, parts, saved, stored, workbook

from xlcalc.bulk import without_cycle_collection
from xlcalc.errors import InputError
from xlcalc.files import package
from xlcalc.files.disk import write_file
from xlcalc.headless.calc.order import Model
from xlcalc.headless.calc.program import Program
from xlcalc.headless.calculation import Calculation
from xlcalc.headless.run import Options, run_workbook

SHEET = "xl/worksheets/sheet1.xml"


def decorated():
    def prepare(book, sheet):
        chart = book.add_chart({"type": "line"})
        chart.add_series({"values": "=Sheet1!$B$1:$B$2"})
        sheet.insert_chart("F1", chart)
        sheet.insert_textbox("F20", "A note")
        sheet.add_sparkline("E1", {"range": "B1:B2"})
        sheet.write_comment("A1", "A comment")

    cells = {"A1": 2, "B1": "=A1*2", "B2": "=XC_CTE(A1:B1,0)", "C1": "#=XC_QUANTILE(A1:B1,{0.5;0.9})", "Other!A1": 1}
    return workbook({**cells, "D1": "#=_xlfn.ANCHORARRAY(C1)+1"}, {"in_x": "=Sheet1!$A$1"}, prepare)


def differing(data, rtol=1e-9):
    return [message.cell for message in run_workbook(data, Options(rtol=rtol)).messages if message.status]


def test_only_changed_sheets_and_charts_are_rewritten_and_a_second_run_changes_nothing():
    before = parts(decorated()) | {"xl/vbaProject.bin": b"\0macros\xff"}
    once = saved(packed(before), inputs={"in_x": 5})
    after = parts(once)
    assert list(after) == list(before)
    assert {name for name in before if before[name] != after[name]} == {
        SHEET,
        "xl/charts/chart1.xml",
        "xl/workbook.xml",
    }
    assert b"<c:v>10</c:v>" in after["xl/charts/chart1.xml"]
    assert b"<c:v>7.5</c:v>" in after["xl/charts/chart1.xml"]
    assert b"sparkline" in after[SHEET]
    assert saved(once) == once


def test_a_values_copy_has_none_of_our_calls_and_the_same_values():
    copy = saved(decorated(), values_only=True)
    assert b"XC_" not in parts(copy)[SHEET]
    assert b"ANCHORARRAY" not in parts(copy)[SHEET]
    assert b"<f>A1*2</f>" in parts(copy)[SHEET]
    assert stored(copy) == stored(saved(decorated()))


@pytest.mark.parametrize("text", ["=1+1", " <a> & b ", "a\x01b", "_x0041_", "é😀"])
def test_text_that_is_set_stays_that_text(text):
    data = workbook({"B1": "=LEN(A1)", "C1": '=A1&""'}, {"in_x": "=Sheet1!$A$1", "out_x": "=Sheet1!$C$1"})
    result = saved(data, inputs={"in_x": text})
    assert openpyxl.load_workbook(io.BytesIO(result))["Sheet1"]["A1"].data_type == "s"
    report = run_workbook(result, Options(rtol=0))
    assert (report.messages, report.outputs) == ([], {"out_x": text})


def test_check_finds_a_changed_value_also_inside_a_spill():
    data = saved(decorated())
    assert differing(data) == []
    assert differing(edited(data, "<f>A1*2</f><v>4</v>", "<f>A1*2</f><v>4.0001</v>")) == ["Sheet1!B1"]
    assert differing(edited(data, '<c r="C2"><v>4</v>', '<c r="C2"><v>5</v>')) == ["Sheet1!C2"]
    assert differing(edited(data, "<f>A1*2</f><v>4</v>", "<f>A1*2</f><v>4.0001</v>"), rtol=1e-3) == []


def test_check_allows_rounding_noise_but_not_a_wrong_small_number():
    def prepare(book, sheet):
        sheet.write_formula("B1", "=(A1-A2)", None, 2e-7)
        sheet.write_formula("B2", "=ABS(B1)", None, 2e-7)
        sheet.write_formula("B3", "=A3/A1", None, 0.0011)

    assert differing(workbook({"A1": [1e9, 1e9, 1e6]}, prepare=prepare)) == ["Sheet1!B3"]


def test_check_holds_volatile_cells_at_their_stored_values_and_still_checks_what_follows():
    data = saved(workbook({"A1": "=RAND()+TODAY()", "A2": "=0*A1+7"}))
    [note] = run_workbook(data, Options(rtol=0)).messages
    assert (note.kind, note.cell, note.status) == ("volatile", "Sheet1!A1", 0)
    assert differing(edited(data, "<v>7</v>", "<v>8</v>")) == ["Sheet1!A2"]


def bomb():
    output = io.BytesIO(decorated())
    with zipfile.ZipFile(output, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/media/vast", bytes(3_000_000))
    return output.getvalue()


ENTITY = '<!DOCTYPE x [<!ENTITY secret SYSTEM "secret.txt">]><worksheet'
OLE = bytes.fromhex("d0cf11e0a1b11ae1")


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: OLE + bytes(99), "old .xls workbook"),
        (lambda: OLE + "EncryptedPackage".encode("utf-16-le"), "encrypted"),
        (lambda: edited(decorated(), "workbook.xml", "workbook.bin", "_rels/.rels"), "binary .xlsb"),
        (lambda: decorated()[:2000], "cut short"),
        (lambda: b"a,b\n1,2\n", "not an .xlsx workbook"),
        (lambda: b"", "not an .xlsx workbook"),
        (lambda: packed({"a.txt": b""}), "not an .xlsx workbook"),
        (lambda: edited(decorated(), "</sheetData>", ""), "not valid XML"),
        (lambda: edited(decorated(), "<v>2</v>", "<v>two</v>"), "damaged"),
        (lambda: edited(decorated(), "<worksheet", ENTITY), "document type declaration"),
        (lambda: edited(decorated(), 'ref="C1"', 'ref="C1:XFD1048576"'), "limit of 3,000,000 cells"),
        (
            lambda: edited(decorated(), "<calcPr", '<calcPr fullPrecision="0"', "xl/workbook.xml"),
            "precision as displayed",
        ),
        (bomb, "unpacks to more than the limit"),
    ],
)
def test_an_unusable_file_gets_a_one_line_reason(make, reason, monkeypatch):
    monkeypatch.setattr(package, "MAX_UNPACKED_BYTES", 2**21)
    [message] = run_workbook(make(), Options()).messages
    assert message.status == 2
    assert reason in message.text
    assert "\n" not in message.text


@pytest.mark.parametrize("fault", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_earlier_file(tmp_path, monkeypatch, fault):
    def fail(descriptor):
        raise fault

    (path := tmp_path / "book.xlsx").write_bytes(b"earlier")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises((InputError, KeyboardInterrupt)):
        write_file(path, b"later")
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"earlier"]


def test_nothing_of_a_workbook_is_left_in_memory_after_its_run():
    gc.collect()
    with without_cycle_collection():
        saved(decorated())
        assert not [each for each in gc.get_objects() if type(each) in (Calculation, Model, Program)]
