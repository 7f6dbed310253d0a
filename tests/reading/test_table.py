import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hig_sym import InputError
from hig_sym.reading.table import column_names, read_table

pytestmark = pytest.mark.filterwarnings("error")

COLUMNS = {"t": [1, 2, 3000], "y": [Fraction(1, 10), Fraction(-5, 2), Fraction(2469, 2)]}
CLEAN = "t,y\n1,0.1\n2,-2.5\n3000,1234.5\n"


def read_columns(data, names):
    return read_table(data, names).columns


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "data.csv"

    def saved(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return path

    return saved


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " , ").upper(),
        CLEAN.replace("\n", ",\n\n,,\n"),
        CLEAN.replace("t,y", "t (s),Y [mg/l]"),
        "Run 7, cooled\nDate,2020\n\n" + CLEAN,
        "2024\n" + CLEAN,
        "Cooling\n2024,,\n\n" + CLEAN,
        "12.5\n" + CLEAN.replace(",", "\t"),
        "Run 7 of 12\n" + CLEAN.replace(",", " "),
        "sep=;\n" + CLEAN.replace(",", ";"),
        f"```csv\n{CLEAN}```\n",
        f"```\nsep=:\n{CLEAN.replace(',', ':')}```",
        CLEAN.replace("-2.5", "－２．５"),
        "t;y\n1;0,1\n2;−2,5\n3.000;1.234,5",
        "t;y\n1;1E-1\n2;-2,5\n3\xa0000;1\xa0234,5",
        '"t","y"\n"1","0,1"\n"2","-2,5"\n"3000","1234,5"',
        't,y\n1,0.1\n2,-2.5\n"3,000","1,234.5"',
        'note,y,t\n"a, b",0.1,1\n"two\nlines",-2.5,2\n,1234.5,3000',
    ],
)
def test_files_as_people_save_them(saved, text):
    assert read_columns(saved(text), ["t", "y"]) == COLUMNS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(saved, encoding):
    assert read_columns(saved("Größe;µ\n1,5;2\n", encoding), ["Größe"]) == {"Größe": [1.5]}


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("t,y\n1,109\n2,149", ["t", "y"]),
        ("A title\n\nt;y;note\n1;2,5;a", ["t", "y", "note"]),
        ("y obs\n1,5", ["y obs"]),
    ],
)
def test_column_names(saved, text, names):
    assert column_names(saved(text)) == names


@pytest.mark.parametrize("text", ["t,y\n1,1.250", "t;y\n1;1,250", "t;y\n0.5;1.250"])
def test_three_decimals_where_the_file_shows_its_mark(saved, text):
    assert read_columns(saved(text), ["y"]) == {"y": [1.25]}


def test_names_that_differ_only_in_case(saved):
    assert read_columns(saved("T,t\n1,2"), ["t", "T"]) == {"t": [2], "T": [1]}
    with pytest.raises(InputError, match="no column 'T'"):
        read_columns(saved("t,y\n1,2"), ["t", "T"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,y\n1,2\n\n2,n/a", "Row 4, column 'y': 'n/a' is not a number"),
        ("t,y\n1,\n2,3", "Row 2, column 'y': the cell is empty"),
        ("t,y\ns,m\n2,3", "Row 2, column 't'"),
        ("t,y\n1,2\nt,y\n3,4\n5,6", "Row 3, column 't'"),
        ("t,y\n1,2,5\n2,3,5", "Row 2, column 3"),
        ("t;y\n1;1.234", "Row 2, column 'y': '1.234' is ambiguous"),
        ("t;y;day\n1;1,234;24.12", "ambiguous"),
        ('t,y\n1,"1,234"', "ambiguous"),
        ('t,y,note\n1,2,"open\n3,4,b\n5,6,c', "Row 2 opens a quote"),
        ("t y z\n1 2 3\n4 6", "Row 3 has too few"),
        ("t,y,y\n1,2,3", "Columns 2 and 3"),
        ("t,yy\n1,2", "Did you mean 'yy'"),
        ("1,2\n3,4", "no header"),
        ("t,y\n", "no rows"),
        ("PK\x03\x04", "workbook"),
    ],
)
def test_refusals(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_columns(saved(text), ["t", "y"])


def test_mappings_and_data_frames():
    import pandas as pd

    data = {"T": np.array([1, 2, 3000]), "y": [0.1, "-2.5", Fraction(2469, 2)], "note": list("abc")}
    for table in (data, pd.DataFrame(data), pd.DataFrame(data).to_records(index=False)):
        assert column_names(table) == ["T", "y", "note"]
        assert read_columns(table, ["t", "y"]) == COLUMNS


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"t": [1, 2], "y": [1, np.nan]}, "Row 2, column 'y'"),
        ({"t": [1, 2], "y": [1]}, "differ in length"),
        ({"t": [], "y": []}, "no rows"),
        ({"t": 1, "y": [1]}, "list of numbers"),
        ([[1, 2]], "mapping of columns"),
    ],
)
def test_bad_columns(data, message):
    with pytest.raises(InputError, match=message):
        read_columns(data, ["t", "y"])


ROWS = "A,1,2\nB,2,5\nC,3,5\n"


@pytest.mark.parametrize(
    ("text", "row"),
    [
        (f"id,t,y\n{ROWS}Total,6,12", 5),
        (f"id,t,y\n{ROWS}\nMEAN:,2,4\nSD,1,1.732", 6),
        (f"id,t,y\nGrand total,6,12\n{ROWS}", 2),
        (f"id,t,y\n{ROWS}Subtotal A,6,12\n{ROWS}", 5),
        ("t;y;\xa0id\n1;2,5;a\n2;4;b\n3;6,5;Summe", 4),
        (f"id,t,y\n{ROWS}\nid,t,y,z\nD,4,5,6\nE,5,6,7", 6),
    ],
)
def test_summaries_and_second_tables_are_refused(saved, text, row):
    with pytest.raises(InputError, match=f"Row {row}"):
        read_columns(saved(text), ["t", "y"])


@pytest.mark.parametrize(
    ("text", "row"),
    [
        (f"id,t,y\n{ROWS}Total,7,100", 5),
        (f"id,t,y\n{ROWS}Max,3,5", 5),
        (f"id,t,y\n{ROWS},6,12", 5),
        ("id,t,y\n1,1,2\n2,2,5\n3,3,5\nYhteensä,6,12", 5),
        ("t,y\n1,2\n2,5\n3,5\n4,1\n10,13", 6),
        (f"id,time,signal\n{ROWS}\nid,t,y\n{ROWS}", 2),
        (f"id,mass\nA,1\nB,2\nid,t,y\n{ROWS}", 2),
        ("u,v\n1,2\nt,y\n3,4", 2),
    ],
)
def test_doubtful_rows_are_named(saved, text, row):
    with pytest.warns(UserWarning, match=f"Row {row}"):
        read_columns(saved(text), ["t", "y"])


@pytest.mark.parametrize(
    "text",
    [
        "t,y\n0,0\n1,2\n2,4\n3,6",
        "t,y\n-1,1\n1,3\n0,2",
        f"name,t,y\n{ROWS}Max,4,1",
        "kind,t,y\nmean,1,2\nmean,3,4\nmean,2,3",
    ],
)
def test_data_that_only_resemble_a_summary(saved, text):
    assert len(read_columns(saved(text), ["t", "y"])["t"]) == text.count("\n")


def test_a_total_in_a_data_frame():
    import pandas as pd

    frame = pd.DataFrame({"id": ["a", "b", "Total"], "t": [1, 2, 3], "y": [5, 7, 12]})
    for data in (frame, frame.set_index("id"), frame.to_dict("list")):
        with pytest.raises(InputError, match="Row 3"):
            read_columns(data, ["t", "y"])


def test_too_many_rows_are_refused_before_any_is_read(saved):
    with pytest.raises(InputError, match="limit of 750,000"):
        read_columns(saved("t,y\nn/a,1\n" + "1,2\n" * 1_000_000), ["t", "y"])
    with pytest.raises(InputError, match="limit of 750,000"):
        read_columns({"t": itertools.count()}, ["t"])


def test_doubles_enclose_each_exact_value(saved):
    texts = [
        "0.1",
        "-0.375",
        "1e-400",
        "1e400",
        "0.0",
        "1.00000000000000000001",
        "9007199254740993",
        "1e23",
        "7",
    ]
    doubles = [0.1, -0.375, 5e-324, 1e23, 2.0**-20, 2.0**60, 99999 + 1 / 1024]
    for data, cells in ((saved("\n".join(["t", *texts])), texts), ({"t": doubles}, map(repr, doubles))):
        column = read_columns(data, ["t"])["t"]
        assert column == list(map(Fraction, cells))
        assert all(
            lo <= x <= hi
            for lo, x, hi in zip(column.below.tolist(), column, column.above.tolist(), strict=True)
        )
        assert column.below[1] == column.above[1]


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(text=st.text('ty12,,;. "\t\n\n-e', max_size=24))
def test_any_file_is_read_or_refused(saved, text):
    try:
        columns = read_columns(saved("t,y\n1,2\n" + text), ["t", "y"])
    except InputError as error:
        assert "data.csv" in str(error)
    else:
        assert (columns["t"][0], columns["y"][0]) == (1, 2)
