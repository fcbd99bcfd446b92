"""A delimited file has one meaning, wherever its chunks end. Python's `csv` says which."""

import csv
import io
import random

import pytest

import qcontrol
from qcontrol.reading.tables import table as tables
from qcontrol.reading.tables.table import Expected, read_table

PIECES = [*'ab7é"""', ",", ";", "\t", " ", "\n", "#", "# ", '""', "x" * 9, "管"]


def random_text(rng, separator, width):
    """Mostly plain rows, so that many chunks go the quick way. Some writers leave inches bare."""
    oddness = rng.choice([0.01, 0.05, 0.5])
    always_quotes = rng.random() < 0.3

    def cell():
        text = f"u{rng.randrange(30)}" if rng.random() < 0.9 else ""
        if rng.random() < oddness:
            text = "".join(rng.choices(PIECES, k=rng.randrange(6)))
        needs_quotes = separator in text or "\n" in text or text.lstrip(" ").startswith('"')
        if always_quotes or needs_quotes or ('"' in text and rng.random() < 0.5):
            return '"' + text.replace('"', '""') + '"'
        return text

    lines = [separator.join(f"c{at}" for at in range(width))]
    for _ in range(rng.randrange(1, 60)):
        line = separator.join(cell() for _ in range(width))
        lines.append("# a remark" if line.startswith("# ") else line)
    return "\n".join(lines) + rng.choice(["", "\n", "\n\n"])


def is_data(cells):
    is_remark = cells[0].startswith("#") and (cells[0][1:2] in " " or not any(cells[1:]))
    return any(cells) and not is_remark


def by_python(text, separator):
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows, line = {}, 1
    for cells in reader:
        rows[line] = [cell.strip() for cell in cells] or [""]
        line = reader.line_num + 1
    return {line: cells for line, cells in rows.items() if is_data(cells)}


def by_batches(table, width):
    rows, blocks = {}, 0
    for batch in table.batches(next(table.each_row())):
        if isinstance(batch, list):
            rows |= {row.line: table.cells(row) for row in batch if is_data(table.cells(row))}
            continue
        blocks += 1
        columns = [batch.column(at) for at in range(width)]
        for at, line in enumerate(batch.lines.tolist()):
            cells = [texts[which[at]].strip() for texts, which in columns]
            rows |= {line: cells} if any(cells) else {}  # a block may hold no comment
    return rows, blocks


def check_against_python(seed, path, set_chunk):
    rng = random.Random(seed)
    separator, width = rng.choice(",;\t"), rng.randrange(1, 5)
    text = random_text(rng, separator, width)
    path.write_bytes(text.replace("\n", rng.choice(["\n", "\r\n"])).encode())
    expected = by_python(text, separator)
    blocks = 0
    for chunk in (0, rng.randrange(20), rng.randrange(200), 10_000):
        set_chunk(chunk)
        table = read_table(path, Expected(separator=separator))
        rows, count = by_batches(table, width)
        blocks += count
        assert rows == expected, (seed, chunk)
        line = rng.choice(list(expected))
        assert table.cells(next(table.each_row(line))) == expected[line], (seed, chunk)
    return blocks


def test_the_quick_and_the_careful_way_agree_with_python(tmp_path, monkeypatch):
    def set_chunk(length):
        monkeypatch.setattr(tables, "_CHUNK", length)
        monkeypatch.setattr(tables, "_SMALL_CHUNK", length // 2)

    blocks = [check_against_python(seed, tmp_path / "t.csv", set_chunk) for seed in range(200)]
    assert sum(map(bool, blocks)) > 150


def padding(letter, units=520):
    return "".join(f"{letter}{k},2020,good,\n{letter}{k},2021,good,\n" for k in range(units))


def load(write, text):
    return qcontrol.load_log(write("log.csv", f"unit,time,state,note\n{text}"), ["good", "poor"])


def test_inches_in_a_name_stay_wherever_its_rows_are(write):
    pipe = '12" x 8" tee'
    log = load(write, f"{pipe},2020,good,\n{padding('U')}{padding('V')}{pipe},2021,poor,\n")
    assert [name for name in log.unit_names if "tee" in name] == [pipe]


@pytest.mark.parametrize("length", [150, 200_000])
def test_a_long_note_may_lie_across_the_end_of_a_chunk(length, write):
    head = padding("U")[:16_280].rpartition("\n")[0]
    note = '"' + "r" * length + '\nthe ""north"" end\nsee photo"'
    limit = csv.field_size_limit()
    log = load(write, f"{head}\nX,2020,good,{note}\nX,2021,poor,\n")
    assert log.state[log.unit == log.unit_names.index("X")].tolist() == [0, 1]
    assert csv.field_size_limit() == limit


def test_a_comment_as_wide_as_the_table_is_none_of_its_rows(write):
    log = load(write, f"{padding('#')}{padding('V')}#,2020,poor,\n#end,,,\n")
    assert (log.rows, len(log.units_present)) == (2080, 1040)


@pytest.mark.parametrize("row", ['12" x,2020,good,"open', '"A"1,2020,5" x,"open'])
def test_an_open_quote_swallows_no_rows_in_silence(row, write):
    with pytest.raises(qcontrol.QcontrolError, match=r"log.csv:2:\d+: a quote is opened"):
        load(write, f'{row}\nB,2020,good,\nB,2021,poor,"a"b\n')
