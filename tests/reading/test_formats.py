"""Files are known by their content, and a workbook's cells mean what a spreadsheet shows."""

import bz2
import gzip
import io
import json
import lzma
import re
import tarfile
import zipfile

import openpyxl
import pytest
from conftest import run, run_json
from warned import kinds

import qcontrol
from qcontrol.reading import text as reading

LOG = "unit,time,state\nA,2020,a\nA,2021,a\nA,2022,b\nB,2020,a\nB,2022,a\n"
ROWS = [line.split(",") for line in LOG.splitlines()]
HTML = f"<table>{''.join(f'<tr><td>{a}<td>{b}<td>{c}' for a, b, c in ROWS)}</table>\n"
RECORDS = [dict(zip(ROWS[0], row, strict=True)) for row in ROWS[1:]]
SHEET = "xl/worksheets/sheet1.xml"


def zipped(parts):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return data.getvalue()


def workbook(rows, *changes):
    """Each change is a part, a pattern and its replacement, as another program would write it."""
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(data)
    with zipfile.ZipFile(data) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    for name, pattern, replacement in changes:
        parts[name], count = re.subn(pattern, replacement, parts[name])
        assert count, pattern
    return zipped(parts)


def tarred():
    data = io.BytesIO()
    with tarfile.open(fileobj=data, mode="w") as archive:
        archive.addfile(tarfile.TarInfo("log.csv"))
    return data.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(LOG.encode()),
        gzip.compress(LOG.encode("utf-16")),
        gzip.compress(LOG[:30].encode()) + gzip.compress(LOG[30:].encode()),
        gzip.compress(workbook(ROWS)),
        LOG.encode(),
        b'{"exported": 2024}\n' + LOG.encode(),
        b"<draft>\n" + LOG.encode(),
    ],
    ids=["gz", "utf-16", "two members", "workbook", "plain", "braces in a title", "tag in a title"],
)
def test_the_name_of_a_file_does_not_matter(content, write):
    for name in ("log.csv.gz", "log.csv", "log.xlsx", "-"):
        source = name if name == "-" else write(name, content)
        fitted = run_json("fit", source, "--states", "a,b", stdin=content)
        assert fitted["transitions"][0][1] == pytest.approx(0.25)


def test_any_file_may_be_packed(write):
    def packed(name, text):
        return write(f"{name}.gz", gzip.compress(text.encode()))

    table = packed("m.csv", "0,1\n.1,.9")
    problem = qcontrol.load(packed("p.yaml", f"{{M: 1, J: 1, p: [1], R: [9], P: {table}}}"))
    assert problem.transitions.tolist() == [[0.9, 0.1]]
    records = packed("r.yaml", f"findings: {packed('log.csv', LOG)}")
    assert qcontrol.load_log(records, ["a", "b"]).rows == 5


def test_the_limit_holds_for_what_a_file_unpacks_to(fit, monkeypatch):
    monkeypatch.setattr(reading, "MAX_FILE_SIZE", 2_000_000)
    assert fit(gzip.compress(LOG.encode().ljust(100_000, b"\n")))["pairs"] == 3
    errors = fit(gzip.compress(LOG.encode().ljust(2_000_001, b"\n")), status=1)
    assert "unpacks to is too large; the limit is 2 MB" in errors


@pytest.mark.parametrize("damage", [lambda data: data[:-9], lambda data: data[:20] + data[24:]])
def test_a_damaged_gz_gives_none_of_its_rows(damage, fit):
    assert "log.csv:1:1: cannot unpack" in fit(damage(gzip.compress(LOG.encode())), status=1)


STRICT = "xl/workbook.xml", "schemas.openxmlformats.org/spreadsheetml/2006", "purl.oclc.org/ooxml/x"
OTHER_FORMATS = [
    ("HTML", HTML),
    ("HTML", f"\n<!-- export -->\n<!DOCTYPE html><html>{HTML}</html>".encode("utf-16")),
    ("HTML", gzip.compress(HTML.encode())),
    ("HTML", f"MIME-Version: 1.0\n\n--part\n{HTML}--part--\n"),
    ("JSON", json.dumps(RECORDS, indent=1)),
    ("JSON", json.dumps(ROWS)),
    ("JSON", "\ufeff" + json.dumps({"rows": RECORDS})),
    ("JSON", "\n".join(map(json.dumps, RECORDS))),
    ("OpenDocument", zipped({"mimetype": "application/vnd.oasis", "content.xml": ""})),
    ("OpenDocument", '<?xml version="1.0"?><office:document><table:table/></office:document>'),
    ("Strict Open XML", workbook(ROWS, STRICT)),
    ("Spreadsheet 2003", '<?xml?><Workbook xmlns="urn:x:office:spreadsheet"><Table/></Workbook>'),
    ("XML", '<?xml version="1.0"?><rows><row unit="A"/></rows>'),
    ("xlsb", zipped({"[Content_Types].xml": "", "xl/workbook.bin": ""})),
    ("zip archive", zipped({"log.csv": LOG})),
    ("tar archive", gzip.compress(tarred())),
    ("bzip2", bz2.compress(LOG.encode())),
    ("xz", lzma.compress(LOG.encode())),
    ("Parquet", b"PAR1\x15\x04" + bytes(range(256))),
    ("SQLite", b"SQLite format 3\0" + bytes(99)),
]


@pytest.mark.parametrize(("kind", "content"), OTHER_FORMATS, ids=[k for k, _ in OTHER_FORMATS])
def test_another_format_is_named_with_a_way_to_convert_it(kind, content, write):
    for name in ("log.csv", "log.xlsx"):
        with pytest.raises(qcontrol.QcontrolError) as failure:
            qcontrol.load_log(write(name, content), ["a", "b"])
        (fault,) = failure.value.faults
        assert kind in fault.message
        assert fault.hint
        assert fault.place.source == name


SCORED = [["unit", "time", "loss", "state"], ["A", 2025, 5, "=100-C2"], ["B", 2025, 20, "=100-C3"]]
NO_VALUE = r"</f><v ?/>|</f><v></v>"
ZEROS = SHEET, NO_VALUE, "</f><v>0</v>"  # as XlsxWriter leaves them
CALCULATED = "xl/workbook.xml", ' fullCalcOnLoad="1"', ""
PREFIXED = (SHEET, r"<(/?)(?=\w)", r"<\1x:"), (SHEET, "xmlns=", "xmlns:x=")


def scored(write, content, **options):
    return qcontrol.load_log(
        write("log.xlsx", content), list("abc"), **{"bands": [85, 70]} | options
    )


@pytest.mark.parametrize("changes", [(), (ZEROS,), (CALCULATED,), (ZEROS, *PREFIXED), PREFIXED])
def test_formulas_that_were_never_calculated_are_no_scores(changes, write):
    with pytest.raises(qcontrol.QcontrolError, match="xlsx:2:4: this cell is a formula"):
        scored(write, workbook(SCORED, *changes))


@pytest.mark.parametrize("option", [{"by": "kind"}, {"where": {"kind": "x"}}])
def test_such_formulas_neither_group_nor_choose_rows(option, write):
    rows = [["unit", "time", "state", "kind"], ["A", 2025, 90, "=A2"]]
    with pytest.raises(qcontrol.QcontrolError, match="xlsx:2:4: this cell is a formula"):
        scored(write, workbook(rows, ZEROS), **option)


def test_a_formula_may_really_give_zero(write):
    resaved = scored(write, workbook(SCORED, ZEROS, CALCULATED))  # as LibreOffice leaves it
    assert (resaved.state.tolist(), resaved.warnings[0][:13]) == ([2, 2], "log.xlsx:2:4:")
    one_given = SHEET, "C2</f><v>0", "C2</f><v>95"
    log = scored(write, workbook(SCORED, ZEROS, one_given))
    assert log.state.tolist() == [0, 2]
    assert "formulas_all_zero" not in kinds(log)


def test_a_column_of_zeros_beside_given_values_is_doubted(write):
    rows = [[*SCORED[0], "twice"], [*SCORED[1], "=2*C2"]]
    log = scored(write, workbook(rows, ZEROS, (SHEET, r"2\*C2</f><v>0", "2*C2</f><v>10")))
    assert [warning[:13] for warning in log.warnings] == ["log.xlsx:2:4:"]


@pytest.mark.parametrize("number_format", ["General", "0%"])
def test_a_cell_has_the_fifteen_digits_that_a_spreadsheet_shows(number_format):
    from qcontrol.reading.tables.workbook_cells import cell_text

    cell = openpyxl.Workbook().active.cell(1, 1, 0.1 + 0.7)
    cell.number_format = number_format
    assert cell_text(cell, None) == {"General": "0.8", "0%": "80%"}[number_format]


def test_escaped_characters_are_what_they_stand_for(write):
    rows = [ROWS[0], ["A_x000D_", 2020, "a_x000d__x000A_"], ["A", 2021, "b_x0009_"]]
    log = qcontrol.load_log(write("log.xlsx", workbook(rows)), ["a", "b"])
    assert (list(log.unit_names), log.state.tolist()) == (["A"], [0, 1])


def test_a_matrix_of_such_formulas_is_refused(write):
    write("m.xlsx", workbook([[0, 1], ["=1-B2", 1]], ZEROS))
    errors = run("solve", write("p.yaml", "{M: 1, J: 1, p: [1], R: [9], P: m.xlsx}"), status=1)
    assert "formula" in errors.stderr
