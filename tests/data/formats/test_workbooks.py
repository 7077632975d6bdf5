import datetime
import io
import re
import zipfile

import openpyxl
import pytest

from aby3async._data.formats import sheets
from aby3async._data.formats.text_formats import read_table
from aby3async._data.formats.workbook import read_workbook
from aby3async._errors import InputError
from tests.data.support import FEATURES, ROWS, UNLABELLED, assert_is_the_table, text, workbook

SHEET, STYLES = "xl/worksheets/sheet1.xml", "xl/styles.xml"


def edited(pattern, replacement, member=SHEET):
    """The usual table, with its XML changed as openpyxl could not write it."""
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook(data=ROWS))) as old, zipfile.ZipFile(packed, "w") as new:
        for name in old.namelist():
            content = old.read(name).decode()
            if name == member:
                content, changes = re.subn(pattern, replacement, content)
                assert changes
            new.writestr(name, content)
    return packed.getvalue()


def with_c2(cell):
    return edited('<c r="C2".*?</c>', cell)


WAYS = {
    "a saved formula": lambda: with_c2('<c r="C2"><f>3/2</f><v>1.5</v></c>'),
    "a number stored as text": lambda: with_c2('<c r="C2" t="str"><v>1.5</v></c>'),
    "no cell references": lambda: edited(r' r="[A-Z]*\d+"', ""),
    "prefixed tags": lambda: edited(r"<(/?)(?=\w)", r"<\1x:"),
    "blank cells in XFD": lambda: edited("</row>", '<c r="XFD1" s="0"/></row>'),
    "an empty row far below": lambda: edited("</sheetData>", '<row r="2000000000"/></sheetData>'),
    "rich text": lambda: edited(
        '<c r="C1".*?</c>',
        '<c r="C1" t="inlineStr"><is><r><t>TP</t></r><r><t>53</t></r><rPh><t>ti</t></rPh></is></c>',
    ),
}


@pytest.mark.parametrize("way", WAYS)
def test_the_ways_of_other_programs(read, way):
    assert_is_the_table(read(WAYS[way]()))


def test_typed_numbers_ignore_the_decimal_mark(read):
    assert_is_the_table(read(workbook(data=ROWS), decimal="comma"))
    rows = [["label", "g"], [0, 1.234], [1, "2,5"]]
    assert read(workbook(data=rows)).values.tolist() == [[1.234], [2.5]]


def test_truth_values_and_dates_are_no_numbers(read):
    day = datetime.date(2024, 3, 1)
    site = read(workbook(data=[["label", "seen", day], [True, day, 1.5], [False, day, 2.5]]))
    assert (site.features, site.labels.tolist()) == (["2024-03-01"], [1, 0])


def test_a_formula_that_gave_an_empty_text_is_a_gap(read):
    with pytest.raises(InputError, match="the value is missing"):
        read(with_c2('<c r="C2" t="str"><f>""</f><v></v></c>'), missing="error")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: with_c2('<c r="C2"><f>3/2</f><v/></c>'), "cell C2 is a formula .* recalculate it and save"),
        (lambda: with_c2('<c r="C2" t="e"><f>3/0</f><v>#DIV/0!</v></c>'), "'#DIV/0!' is not a number"),
        (lambda: edited('<row r="5"', '<row r="2000000000"'), "a row outside Excel's"),
        (
            lambda: edited("</sheetData>", '<row r="900"><c r="XFD900"><v>1</v></c></row></sheetData>'),
            "XFD900",
        ),
        (lambda: edited("<worksheet", '<!DOCTYPE w [<!ENTITY a "1">]><worksheet'), "no readable workbook"),
        (lambda: edited("<sheetData", f'<sheetData a="{"x" * 9_000_000}"'), "no readable workbook"),
        (lambda: edited("</worksheet>", ""), "no readable workbook"),
    ],
)
def test_refusals(read, make, message):
    with pytest.raises(InputError, match=message):
        read(make())


def test_the_limit_on_styles(read, monkeypatch):
    monkeypatch.setattr(sheets, "MAX_STYLE_ELEMENTS", 10)
    with pytest.raises(InputError, match="more styles"):
        read(workbook(data=ROWS))


@pytest.mark.parametrize(
    ("numbers", "is_date"),
    [([14, 22, 27, 31, 36, 45, 50, 58, 71, 81], True), ([2, 37, 49, 59, 62, 67, 70], False)],
)
def test_the_built_in_formats_of_every_language(numbers, is_date):
    for number in numbers:
        styles = f'<cellXfs><xf numFmtId="{number}"/></cellXfs>'
        table = read_table(read_workbook("book", edited("<cellXfs.*</cellXfs>", styles, STYLES), None))
        assert (table.cell(0, 3) == "1900-01-20") == is_date


def merged(rows, *ranges):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for each in ranges:
        book.active.merge_cells(each)
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_each_cell_of_a_merged_range_has_its_value(read):
    rows = [
        ["A title"],
        ["sample", "label", "dose", "left", "right"],
        ["a", "yes", 10, 1, 2],
        ["b", None, None, 3, None],
        ["c", "no", None, 4, 5],
        ["d", None, 20, 6, 7],
        [],
        ["A note on the table"],
    ]
    content = merged(rows, "A1:E1", "B3:B4", "B5:B6", "C3:C5", "D4:E4", "C6:C7", "A8:E9")
    site = read(content, missing="error")
    assert (site.samples, site.labels.tolist()) == (list("abcd"), [1, 1, 0, 0])
    assert site.values.tolist() == [[10, 1, 2], [10, 3, 3], [10, 4, 5], [20, 6, 7]]


@pytest.mark.parametrize(
    ("header", "ranges"),
    [
        ([["sample", "label", "Genes"], [None, None, *FEATURES]], ["A1:A2", "B1:B2", "C1:E1"]),
        ([["sample", "label", "Genes"], [None, None, *FEATURES]], ["C1:E1"]),
        ([["Patient", None, "Genes"], ROWS[0]], ["A1:B1", "C1:E1"]),
        ([[None, None, "Genes"], ROWS[0]], ["C1:E1"]),
        ([ROWS[0], []], [f"{column}1:{column}2" for column in "ABCDE"]),
        (
            [
                ["A title"],
                ["sample", "label", "All"],
                [None, None, "Genes", None, "121_at"],
                [None, None, "TP53", "IDS"],
            ],
            ["A1:E1", "A2:A4", "B2:B4", "C2:E2", "C3:D3", "E3:E4"],
        ),
    ],
)
def test_a_header_of_several_rows(read, header, ranges):
    assert_is_the_table(read(merged([*header, *ROWS[1:]], *ranges)))


def test_merged_labels_without_a_header(read, write):
    labels = merged([["p2", "no"], ["p3"], ["José", "yes"], ["p4"]], "B1:B2", "B3:B4")
    assert_is_the_table(read(text(UNLABELLED), labels=write(labels)))


def test_a_heading_that_repeats_is_named_with_its_group(read):
    header = [["label", "Before", None, "After"], [None, 1, 2, 1, 3]]
    site = read(
        merged([*header, [0, 1.5, 2.5, 3.5, 4.5], [1, 5.5, 6.5, 7.5, 8.5]], "A1:A2", "B1:C1", "D1:E1")
    )
    assert (site.features, site.values[0].tolist()) == (
        ["Before 1", "2", "After 1", "3"],
        [1.5, 2.5, 3.5, 4.5],
    )


def test_a_row_of_values_is_never_taken_into_the_header(read):
    with pytest.raises(InputError, match="column 4 has numbers but no name"):
        read(merged([["sample", "label", "pressure", None, "x"], *ROWS[1:]], "C1:D1"))


def test_a_header_of_two_rows_without_merged_cells_is_named_as_the_cause(read):
    rows = [["sample", "Genes", "", "", "label"], ["", *FEATURES, ""], *([s, *x, y] for s, y, *x in ROWS[1:])]
    for content in (text(rows), workbook(data=rows)):
        with pytest.raises(InputError, match=r"header is spread over \w+ 1 and 2"):
            read(content)
