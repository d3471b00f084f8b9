"""An error cell, or a formula without its value, is never a blank in any kind of workbook."""

import io
import re
import struct
import zipfile
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.formula import ArrayFormula

from dodson.config.hints import Hints
from dodson.errors import DataError
from dodson.readers.formats.detect import sheets_of
from dodson.readers.reading import Log

CASES = Path(__file__).parents[1] / "cases"
UNCALCULATED = "#UNCALCULATED!"
# From Microsoft's specification of the binary formats, under BErr.
CODES = {"#NULL!": 0, "#DIV/0!": 7, "#VALUE!": 15, "#REF!": 23, "#NAME?": 29, "#NUM!": 36, "#N/A": 42}


def rows_in(data, sheet=0):
    """By line number."""
    found = sheets_of(data, Log("book", "policies", Hints()))[sheet]
    columns = [column.distinct.take(column.codes).to_pylist() for column in found.columns]
    return dict(zip(found.lines.tolist(), map(list, zip(*columns, strict=True)), strict=True))


def zipped(parts):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return packed.getvalue()


def saved(workbook):
    stream = io.BytesIO()
    workbook.save(stream)
    return stream.getvalue()


def relationships(target):
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    kind += "/officeDocument" if "workbook" in target else "/worksheet"
    return f'<Relationships><Relationship Id="rId1" Type="{kind}" Target="{target}"/></Relationships>'


def xlsx(rows, calculation="", respell=str):
    sheet = f'<worksheet xmlns:x="urn:x"><sheetData>{rows}</sheetData></worksheet>'
    sheets = '<sheets><sheet name="Book" sheetId="1" r:id="rId1"/></sheets>'
    space = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    return zipped(
        {
            "[Content_Types].xml": "<Types/>",
            "_rels/.rels": relationships("xl/workbook.xml"),
            "xl/workbook.xml": f'<workbook xmlns:r="{space}">{sheets}{calculation}</workbook>',
            "xl/_rels/workbook.xml.rels": relationships("worksheets/sheet1.xml"),
            "xl/worksheets/sheet1.xml": respell(sheet),
        }
    )


def ods(rows, respell=str):
    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text", "calcext"))
    table = f'<office:spreadsheet><table:table table:name="Book">{rows}</table:table></office:spreadsheet>'
    content = (
        f"<office:document-content {spaces}><office:body>{table}</office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": respell(content)})


def single_quoted(xml):
    return xml.replace('="', " = '").replace('"', "'")


def prefixed(xml):
    return re.sub(r"<(/?)(?=\w)", r"<\1x:", xml)


@pytest.mark.parametrize(
    ("name", "text"),
    [("error_cell.xls", "#N/A"), ("error_cell.ods", "#N/A"), ("formula_without_value.xlsx", UNCALCULATED)],
)
def test_a_failed_count_is_a_fault(reading, name, text):
    (fault,) = reading((CASES / name).read_bytes(), "policies").faults
    assert (fault.line, fault.column, fault.value) == (3, "count", text)


XLSX_CELLS = {
    **{f'<c t="e"><v>{error}</v></c>': error for error in [*CODES, "#SPILL!"]},
    '<c s="0"\nt="e"><f>1/0</f><v>#DIV/0!</v></c>': "#DIV/0!",
    '<c t="e"><f>A1</f><v>Err:502</v></c>': "#ERROR!",
    '<c t="e"><v>#WERT!</v></c>': "#ERROR!",
    '<c t="e"/>': "#ERROR!",
    '<c t="e"><f>A1</f></c>': UNCALCULATED,
    "<c><f>A1</f></c>": UNCALCULATED,
    "<c>\n <f>A1>2</f>\n <v></v>\n</c>": UNCALCULATED,
    '<c t="str"><f>A1</f></c>': UNCALCULATED,
    '<c t="b"><f>A1</f><v/></c>': UNCALCULATED,
    '<c><f t="shared" ref="A1:Z1" si="0">A2</f></c>': UNCALCULATED,
    '<c><f t="shared" si="0"/></c>': UNCALCULATED,
    '<c><f t="shared" si="0"/><v>7</v></c>': "7",
    '<c t="str"><f>A1</f><v/></c>': "",
    '<c t="inlineStr"><f>A1</f><is><t>e</t></is></c>': "e",
    "<c><f>A1</f><v>0</v></c>": "0",
    '<c s="0"/>': "",
    '<c t="inlineStr"><is><t>e f></t></is></c>': "e f>",
}


@pytest.mark.parametrize("respell", [str, single_quoted, prefixed])
def test_each_kind_of_xlsx_cell(respell):
    data = xlsx(f'<row r="2">{"".join(XLSX_CELLS)}</row>', respell=respell)
    assert rows_in(data) == {2: list(XLSX_CELLS.values())}


@settings(max_examples=10)
@given(
    st.dictionaries(
        st.tuples(st.integers(1, 4), st.integers(1, 30)),
        st.sampled_from([cell for cell, text in XLSX_CELLS.items() if text]),
        min_size=1,
    )
)
def test_cells_keep_their_places_in_any_layout(cells):
    lines, columns = (range(min(each), max(each) + 1) for each in zip(*cells, strict=True))
    rows = dict.fromkeys(lines, "")
    for (line, column), cell in sorted(cells.items()):
        rows[line] += f'<c r="{get_column_letter(column)}{line}"{cell[2:]}'
    data = xlsx("".join(f'<row r="{line}">{row}</row>' for line, row in rows.items()))
    assert rows_in(data) == {
        line: [XLSX_CELLS.get(cells.get((line, column)), "") for column in columns] for line in lines
    }


@pytest.mark.parametrize("cell", [cell for cell, text in XLSX_CELLS.items() if text.startswith("#")][-10:])
def test_one_failed_cell_is_found_among_results_of_empty_text(cell):
    empty = '<c t="str"><f>A1</f><v/></c>'
    row = f"<row><c><v>1</v></c>{empty}{cell}{empty}<c><v>2</v></c></row>"
    assert rows_in(xlsx(row)) == {1: ["1", "", XLSX_CELLS[cell], "", "2"]}


def test_text_that_looks_like_an_error_mark_is_untouched():
    cells = '<c t="inlineStr"><is><t>a t="e"</t></is></c><c t="e"><v>#N/A</v></c>'
    assert rows_in(xlsx(f"<row>{cells}</row>")) == {1: ['a t="e"', "#N/A"]}


def test_openpyxl_formulas():
    workbook = openpyxl.Workbook()
    workbook.active.append([0, "=A1*2", ArrayFormula("C1:D2", "=A1:B2")])
    assert rows_in(saved(workbook)) == {1: ["0", *[UNCALCULATED] * 3], 2: ["", "", *[UNCALCULATED] * 2]}


@pytest.mark.parametrize(("mode", "value", "text"), [("auto", 5, "5"), ("manual", 0, UNCALCULATED)])
def test_xlsxwriter_formulas(mode, value, text):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as workbook:
        workbook.set_calc_mode(mode)
        sheet = workbook.add_worksheet()
        sheet.write_row(0, 0, [0, "=A1+1"])
        sheet.write_array_formula("C1:D1", "{=A1:B1}")
        sheet.write_formula("E1", "=A1+5", None, value)
    assert rows_in(stream.getvalue()) == {1: ["0", *[UNCALCULATED] * 3, text]}


@pytest.mark.parametrize(("other", "texts"), [(3, ["0", "3"]), (0, [UNCALCULATED] * 2)])
def test_another_result_vouches_for_a_zero_in_a_workbook_that_asks_to_be_calculated(other, texts):
    row = f"<row><c><f>A2</f><v>0</v></c><c><f>B2</f><v>{other}</v></c></row>"
    assert rows_in(xlsx(row, '<calcPr calcId="191029" fullCalcOnLoad="true"/>')) == {1: texts}


def ods_cell(attributes, shown=None):
    paragraph = "" if shown is None else f"<text:p>{shown}</text:p>"
    return f"<table:table-cell {attributes}>{paragraph}</table:table-cell>"


FORMULA = 'table:formula="of:=[.A1]>1"'
TEXT, ZERO = 'office:value-type="string"', 'office:value-type="float" office:value="0"'
MARKED = f'{FORMULA} {TEXT} office:string-value="" calcext:value-type="error"'
COMMENT = "<office:annotation><text:p>Check</text:p></office:annotation>"
ODS_CELLS = {
    **{ods_cell(MARKED, error): error for error in CODES},
    ods_cell(MARKED, "Err:502"): "#ERROR!",
    ods_cell(MARKED, "#NV"): "#ERROR!",
    ods_cell(MARKED, "#REF!").replace("<text:p>", COMMENT + "<text:p>"): "#REF!",
    ods_cell(f"{FORMULA} {ZERO}", "#DIV/0!"): "#DIV/0!",
    ods_cell(f"{FORMULA} {ZERO}", "Err:502"): "#ERROR!",
    ods_cell(f'{FORMULA} {TEXT} office:string-value=""', "#¡VALOR!"): "#ERROR!",
    ods_cell('office:value-type="error"', "#N/A"): "#N/A",
    ods_cell(f"{FORMULA} {ZERO}", "0"): "0",
    ods_cell(f"{ZERO} {FORMULA}", "###"): "0",
    ods_cell(f'{FORMULA} {TEXT} office:string-value=""'): "",
    ods_cell(FORMULA, ""): "",
    ods_cell(f"{FORMULA} {TEXT}", "#A1"): "#A1",
    ods_cell(f'{FORMULA} office:value-type="float"'): UNCALCULATED,
    ods_cell(f"{FORMULA} {TEXT}"): UNCALCULATED,
    f"<table:table-cell {FORMULA}/>": UNCALCULATED,
}


@pytest.mark.parametrize("respell", [str, single_quoted])
def test_each_kind_of_ods_cell(respell):
    data = ods(f"<table:table-row>{''.join(ODS_CELLS)}</table:table-row>", respell)
    assert rows_in(data) == {1: list(ODS_CELLS.values())}


def test_repeated_ods_cells_and_rows_and_an_array():
    twice = 'table:number-columns-repeated="2"'
    cells = ods_cell(f"{twice} {MARKED}", "#N/A") + ods_cell(twice) + ods_cell(f"{FORMULA} {twice}")
    array = ods_cell(
        f'{FORMULA} table:number-matrix-rows-spanned="2" table:number-matrix-columns-spanned="1"'
    )
    rows = [(3, ods_cell("")), (2, cells), (1, array)]
    data = ods(
        "".join(
            f'<table:table-row table:number-rows-repeated="{n}">{row}</table:table-row>' for n, row in rows
        )
    )
    repeated, below = ["#N/A", "#N/A", "", "", UNCALCULATED, UNCALCULATED], [UNCALCULATED, *[""] * 5]
    assert rows_in(data) == {4: repeated, 5: repeated, 6: below, 7: below}


def xls_with_formula():
    workbook = xlwt.Workbook()
    workbook.add_sheet("Notes").write(0, 0, "Read me")
    sheet = workbook.add_sheet("Book")
    for column, value in enumerate([0, "", True], 1):
        sheet.write(1, column, value)
    sheet.write(2, 4, xlwt.Formula("1/B2"))
    return saved(workbook)


def as_excel_saves(data, result):
    """With the formula's result, and without xlwt's order of records."""
    options, window = re.search(
        rb"(\x40\0\x02\0..\x8d\0\x02\0..)(\x3d\0\x12\0.{18})", data, re.DOTALL
    ).groups()
    return data.replace(options + window, window + options).replace(b"\3\0\0\0\0\0\xff\xff", result)


@pytest.mark.parametrize(
    ("result", "text"), [(None, UNCALCULATED), (b"\2\0\7\0\0\0\xff\xff", "#DIV/0!"), (bytes(8), "0")]
)
def test_an_xls_formula_in_the_last_row_and_column(result, text):
    data = as_excel_saves(xls_with_formula(), result) if result else xls_with_formula()
    assert rows_in(data, 1) == {2: ["0", "", "True", ""], 3: ["", "", "", text]}


def test_an_xls_formula_whose_result_is_empty_text_stays_blank():
    rows = rows_in(as_excel_saves(xls_with_formula(), b"\3\0\0\0\0\0\xff\xff"), 1)
    assert [cell for row in rows.values() for cell in row if cell] == ["0", "True"]


def test_constant_xls_errors_alone_on_a_sheet():
    workbook = xlwt.Workbook()
    row = workbook.add_sheet("Book").row(4)
    for column, code in enumerate(CODES.values(), 2):
        row.set_cell_error(column, code)
    assert rows_in(saved(workbook)) == {5: list(CODES)}


def test_an_xls_workbook_that_cannot_be_checked_is_refused():
    # A formula that promises a text result, which never follows, beside an error.
    workbook = xlwt.Workbook()
    sheet = workbook.add_sheet("Book")
    sheet.write(0, 0, xlwt.Formula("B1"))
    sheet.row(0).set_cell_error(1, CODES["#N/A"])
    with pytest.raises(DataError, match=r"cannot be checked for error cells\. Save it again as xlsx"):
        rows_in(as_excel_saves(saved(workbook), b"\0\0\0\0\0\0\xff\xff"))


def record(kind, content=b""):
    def packed(number):
        return bytes([number] if number < 128 else [number & 127 | 128, number >> 7])

    return packed(kind) + packed(len(content)) + content


def wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def xlsb(cells):
    """One row, the third, from each cell's type of record and value."""
    row = [record(kind, struct.pack("<II", column, 0) + value) for column, (kind, value) in enumerate(cells)]
    sheet = [record(129), record(148, bytes(16)), record(145), record(0, struct.pack("<I13x", 2)), *row]
    book = [record(131), record(156, bytes(8) + wide("rId1") + wide("Book")), record(144), record(132)]
    return zipped(
        {
            "[Content_Types].xml": "<Types/>",
            "_rels/.rels": relationships("xl/workbook.bin"),
            "xl/workbook.bin": b"".join(book),
            "xl/_rels/workbook.bin.rels": relationships("worksheets/sheet1.bin"),
            "xl/worksheets/sheet1.bin": b"".join([*sheet, record(146), record(130)]),
        }
    )


@pytest.mark.parametrize(("kind", "formula"), [(3, b""), (11, bytes(13)), (11, bytes(300))])
def test_xlsb_errors_as_constants_and_as_results(kind, formula):
    errors = [(kind, bytes([code]) + formula) for code in [*CODES.values(), 43]]
    data = xlsb([(5, struct.pack("<d", 2.5)), (8, wide("") + bytes(10)), (9, bytes(18)), *errors])
    assert rows_in(data) == {3: ["2.5", "", "0", *CODES, "#ERROR!"]}
