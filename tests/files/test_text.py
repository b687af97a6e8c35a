"""Delimited text gives the numbers of the clean file, or one line that names the cause."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from wsnlab.files import guards, load_channel, load_noise, load_positions

CHANNEL = [[1.5 + 2j, -3 - 0.25j], [0.5 - 1j, 4 + 6j]]
CLEAN = "1.5+2i,-3-0.25i\n0.5-1i,4+6i\n"
POSITIONS = [[21.5, 23], [24.5, 20], [19.5, -19]]


@pytest.fixture
def read(tmp_path):
    def read(load, content, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load(path, **options)

    return read


@pytest.fixture
def refusal(read):
    def refusal(load, content, **options):
        with pytest.raises(ValueError, match=r"\A[^\n]*data\.csv: [^\n]+\Z") as caught:
            read(load, content, **options)
        return str(caught.value)

    return refusal


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.rstrip(),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("\n", ",\n", 1),
        CLEAN.replace("\n", "\n\n,,\n"),
        CLEAN.replace("\n", "  # measured\n"),
        CLEAN.replace("-", "\u2212"),
        CLEAN.replace(",", ",\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "# one; two\n% three\n" + CLEAN,
        "Channel; run 3 of 2024\n\n" + CLEAN,
        "2024 measurements\n" + CLEAN,
        "Exported,2024-01-31,,\n" + CLEAN.replace("\n", ",,\n"),
        "Channel at 2.4 GHz\n" + CLEAN.replace(",", " "),
        "s1,s2\n" + CLEAN,
        "Run 3\nSensor 1,Sensor 2\n" + CLEAN,
        "0,1\n" + CLEAN,
        "(1.5+2j), (-3-0.25j)\n(0.5-1j), (4+6j)\n",
        "1.5+2i,-3+-0.25i\n0.5+-1i,4+6*I\n",
        "1.5 + 2i, -3 - 0.25i\n.5 - i, 0.4D1 + 6i\n",
        "   1.5 + 2i  -3 - 0.25i\n   0.5 - 1i   4 + 6i\n",
        '"1,5+2i","-3-0,25i"\n"0,5-1i","4+6i"\n',
        ",0,1\n0,(1.5+2j),(-3-0.25j)\n1,(0.5-1j),(4+6j)\n",
        "\t0\t1\n0\t(1.5+2j)\t(-3-0.25j)\n1\t(0.5-1j)\t(4+6j)\n",
        "0,1.5+2i,-3-0.25i\n1,0.5-1i,4+6i\n",
        "antenna,1,2\n7,1.5+2i,-3-0.25i\n9,0.5-1i,4+6i\n",
        "ant1,1.5+2i,-3-0.25i\nant2,0.5-1i,4+6i\n",
        '"V1" "V2"\n"1" 1.5+2i -3-0.25i\n"2" 0.5-1i 4+6i\n',
        "re,im,re,im\n1.5,2,-3,-0.25\n0.5,-1,4,6\n",
        "# re1 im1 re2 im2\n1.5 2 -3 -0.25\n0.5 -1 4 6\n",
        "id,h1_real,h2_real,h2_imag,h1_imag\n1,1.5,-3,-0.25,2\n2,0.5,4,6,-1\n",
        "I1,Q1,I2,Q2\n1.5,2,-3,-0.25\n0.5,-1,4,6\n",
    ],
)
def test_every_layout_gives_the_same_channel(read, content):
    assert read(load_channel, content).tolist() == CHANNEL


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("title", ["", "Kanal für Büro 2\n"])
def test_every_encoding_gives_the_same_channel(read, encoding, title):
    assert read(load_channel, (title + CLEAN).encode(encoding)).tolist() == CHANNEL


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1,2,3\n4,5,6\n", [[1, 2, 3], [4, 5, 6]]),
        ("1,0\n0,1\n", [[1, 0], [0, 1]]),
        ("0.0,1,2\n4,5,6\n", [[0, 1, 2], [4, 5, 6]]),
        ("1 2i\n", [[1, 2j]]),
        ("1+2i -3i\n", [[1 + 2j, -3j]]),
        ("1 +2i,3\n", [[1 + 2j, 3]]),
        ("1,234;5\n", [[1.234, 5]]),
        ("1,061.24\n980.5\n", [[1061.24], [980.5]]),
        ("7,161.24\n3,980.5\n", [[7, 161.24], [3, 980.5]]),
        ("sep=;\n0,25\n0,5\n", [[0.25], [0.5]]),
        ("0.25,0.75,0.15,0.5", [[0.25, 0.75, 0.15, 0.5]]),
        ("Sensor channel gains\n7 8 9\n3 5 1\n", [[7, 8, 9], [3, 5, 1]]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*could be the header")
def test_numbers_are_not_mistaken_for_layout(read, content, expected):
    assert read(load_channel, content).tolist() == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\n# nothing\n", "no numbers"),
        ("a,b\n", "no row of numbers"),
        ("1,2,3\n4,5\n6,7,8\n", "line 2 has 2 cells where 3"),
        ("1,2\n4,5,6\n6,7,8\n", "line 1 has 2 cells where 3"),
        ("a1,1\na2,4,5\na3,7,8\n", "line 1 has 2 cells where 3"),
        ("1,2,3\n\n4,,6\n", "line 3, column 2: the cell is empty"),
        ("1,2,3\n4,5,\n", "line 2, column 3: the cell is empty"),
        (",1,2\n4,5,6\n", "line 1, column 1: the cell is empty"),
        ('0.5\n""\n0.25\n', "line 2, column 1: the cell is empty"),
        ("1,2\n3,NaN\n", "line 2, column 2: 'NaN' is not a finite"),
        ("nan,nan\n3,4\n", "line 1, column 1: 'nan' is not a finite"),
        ("NaN+NaNi,Inf-Infi\n3,4\n", "line 1, column 1"),
        ("0.5,1e999\n", "column 2: '1e999' is not a finite"),
        ("1,2\n#N/A,4\n5,6\n", "line 2, column 1: '#N/A'"),
        ("1,(2.5)\n", "could be negative or positive"),
        ("a,1,2\nb,3,4\nTotal,4,6\n", "line 3: 'Total' starts a summary row"),
        ("a,1,2\nb,3,4\n5\n", "line 3 has 1 cell where 3"),
        ("a,1,2\nb,3,4\n---\n", "line 3 has 1 cell where 3"),
        ("1,50%\n", "'50%' is not a number"),
        ("1,1_0\n", "'1_0' is not a number"),
        ("1.5x,2\n3,4\n", "line 1, column 1: '1.5x'"),
        ("abc,2\n3,4\n", "line 1, column 1: 'abc'"),
        ("abc,2,3\n", "line 1, column 1: 'abc'"),
        ("O.5\n0.25\n", "line 1, column 1: 'O.5'"),
        ("1+2k,3+4k\n5,6\n", "line 1, column 1: '1+2k'"),
        ("1;2;3\n4,5,6\n7,8,9\n", "line 1 has 1 cell where 3"),
        ("1.0e-03 *\n0.1 0.2 0.3\n0.4 0.5 0.6\n", "line 1 has 2 cells"),
        ("1 +2i\n", "line 1, column 1: '1 +2i' could be one complex number or two"),
        ("3 4 5\n3 1.0 -2e-3j\n", "line 2, column 2"),
        ("1,5;2.5\n", "other cells have decimal points"),
        ("1,234\t5\n", "thousands separator"),
        ("0,25\n0,5\n", "line 1: '0,25' could be two numbers or one"),
        ("0,1,2\n0.5,0.25,0.1\n", "could be column numbers or data"),
        ("1,0.5,0.1\n2,0.25,0.3\n", "could be row numbers or data"),
        ("re1,im1,re2\n1,2,3\n", "does not pair"),
        ("mag,phase\n1,0.5\n", "end its name with _deg or _rad"),
        ("antenna,sensor,re,im\n1,1,0.5,2\n2,2,3,4\n", "do not give each of 2 antennas x 2"),
        (CLEAN[:-2], "line 2, column 2: '4+6' is not a number"),
        (CLEAN[:-4], "line 2, column 2: '4' looks cut off"),
        (CLEAN[:-6], "the file may be cut off"),
        ("1.5000e-03 2.5000e-03\n3.5000e-03 4.5000e-0", "looks cut off"),
        ('"1","2"\n"3","4', "line 2, column 1"),
        ("# name: H\n# type: matrix\n 1 2\n", "Octave"),
        ("[[1, 2], [3, 4]]", "bracketed list"),
        (CLEAN.encode("utf-16")[:-1], "cut off"),
        (bytes(range(256)), "unknown format"),
    ],
)
def test_a_bad_or_ambiguous_channel_is_refused(refusal, content, message):
    assert message in refusal(load_channel, content)


@pytest.mark.parametrize("title", ["# a comment", "% first draw", "# sample data"])
@pytest.mark.parametrize("delimiter", ", ")
def test_a_title_as_long_as_a_row_costs_no_column(read, title, delimiter):
    content = f"{title}\n0.5{delimiter}2\n3{delimiter}4\n"
    assert read(load_channel, content).tolist() == [[0.5, 2], [3, 4]]


def test_a_bad_cell_is_placed_in_a_long_file(refusal):
    assert "line 10051, column 2" in refusal(load_channel, "0.5,1.5\n" * 10_050 + "0.5,?\n")


def test_text_has_no_variables_or_third_axis(read, refusal):
    assert "no variables" in refusal(load_channel, CLEAN, variable="H")
    assert "no third axis" in refusal(load_channel, CLEAN, index=1)
    assert read(load_channel, CLEAN, transpose=True).T.tolist() == CHANNEL


def test_text_over_a_limit_is_refused(refusal, monkeypatch):
    monkeypatch.setattr(guards, "MAX_ENTRIES", 3)
    assert "limit of 3 entries" in refusal(load_channel, CLEAN)
    assert "limit of 3 entries" in refusal(load_channel, CLEAN.replace(",", " "))
    monkeypatch.setattr(guards, "MAX_TEXT_BYTES", 10)
    assert "limit of 10 bytes" in refusal(load_channel, CLEAN)


@pytest.mark.parametrize(
    "content",
    [
        "21.5,23\n24.5,20\n19.5,-19\n",
        "1 21.5 23\n2 24.5 20\n3 19.5 -19\n",
        "a,21.5,23\nb,24.5,20\nc,19.5,-19\n",
        "0a-1b-2c-01,21.5,23\n0a-1b-2c-02,24.5,20\n0a-1b-2c-03,19.5,-19\n",
        "mac,x,y\r\n0a01,21.5,23\r\n0a02,24.5,20\r\n0a03,19.5,-19\r\n",
        "Y (m);X (m);battery;note\n23;21,5;3;\n20;24,5;2;by the door\n-19;19,5;3;\n",
        "node x (m) y (m)\n9 21.5 23\n4 24.5 20\n7 19.5 -19\n",
        "21.5  23\n24.5\t20\n19.5\t-19\n",
        "x\ty\n21.5\t23\n24.5\t20\n19.5 -19\n",
        "1 21.5\t23\n2 24.5\t20\n3 19.5\t-19\n",
        'name x y\n"base station" 21.5 23\nb 24.5 20\nc 19.5 -19\n',
        "base 1\t21.5\t23\nbase 2\t24.5\t20\nbase 3\t19.5\t-19\n",
        "# id x y\n9 21.5 23\n4 24.5 20\n7 19.5 -19\n",
        "#,x,y\n9,21.5,23\n4,24.5,20\n7,19.5,-19\n",
        ",0,1\n0,21.5,23\n1,24.5,20\n2,19.5,-19\n",
        "id,posX,posY\n,m,m\n9,21.5,23\n4,24.5,20\n7,19.5,-19\n",
    ],
)
def test_every_layout_gives_the_same_positions(read, content):
    positions = read(load_positions, content)
    assert positions.dtype == float
    assert positions.tolist() == POSITIONS


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("x,y,z\n1,5,2\n2,6,3\n3,8,1\n", [[1, 5, 2], [2, 6, 3], [3, 8, 1]]),
        ("1 0.5 2 3\n2 4 5 6\n", [[0.5, 2, 3], [4, 5, 6]]),
        ("0 0 1\n0 5 1\n5 0 2\n", [[0, 0, 1], [0, 5, 1], [5, 0, 2]]),
        ("0,0\n0,100\n", [[0, 0], [0, 100]]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*the ends of edges")
def test_whole_coordinates_are_kept(read, content, expected):
    assert read(load_positions, content).tolist() == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("9 21.5 23\n4 24.5 20\n7 19.5 -19\n", "ids or coordinates; add a header"),
        ("0 0 0\n1 0 0\n2 0 0\n", "ids or coordinates"),
        ("1.0 2.5 3\n2.0 4.5 1\n3.0 1.5 2\n", "ids or coordinates"),
        ("id,lat,lon\n1,4512.0,5.7\n", "not on the globe"),
        ("x,y\n1,2.5,3\n2,4.5,1\n", "line 1 names 2 columns, but line 2 has 3"),
        ("x,y,z\n1.5,2,\n2.5,4,\n", "line 2, column 3: the cell is empty"),
        ("x1,y1,x2,y2\n1,2,3,4\n", "could each be x"),
        ("0.5,1,2,3,4\n", "1 x 5"),
        ("1,2\n3,4i\n", "node 2 of the table is complex"),
    ],
)
def test_bad_or_ambiguous_positions_are_refused(refusal, content, message):
    assert message in refusal(load_positions, content)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("0.5", 0.5),
        ("0.5,2,3\n", [0.5, 2.0, 3.0]),
        ("variance\n0.5\n2\n3\n", [0.5, 2.0, 3.0]),
        ("sensor,variance\n1,0.5\n2,2\n", [0.5, 2.0]),
        ("2,1i\n-1i,3\n", [[2, 1j], [-1j, 3]]),
    ],
)
def test_noise_is_a_value_a_vector_or_a_matrix(read, content, expected):
    np.testing.assert_array_equal(read(load_noise, content), np.array(expected), strict=True)


def test_noise_of_another_shape_is_refused(refusal):
    assert "2 x 3" in refusal(load_noise, "5,2,3\n4,5,6\n")
    assert "decimal comma" in refusal(load_noise, "0,5\n")


SPELLINGS = [
    lambda z: f"{z.real!r}{z.imag:+}i",
    lambda z: f"({z.real!r}{z.imag:+}j)",
    lambda z: f"{z.real!r}+{z.imag!r}i",
    lambda z: f"{z.real!r} {'-' if z.imag < 0 else '+'} {abs(z.imag)!r}i",
    lambda z: f'"{z.real:.17E}{z.imag:+.17E}j"',
]


@given(
    channel=arrays(
        complex,
        array_shapes(min_dims=2, max_dims=2, max_side=5),
        elements=st.complex_numbers(allow_nan=False, allow_infinity=False),
    ),
    spell=st.sampled_from(SPELLINGS),
    dialect=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " ."]),
    title=st.sampled_from(["", "# a comment\n", "Messung im Büro am Tag 3 von 4\n\n"]),
    header=st.booleans(),
    newline=st.sampled_from(["\n", "\r\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_text_round_trip(
    tmp_path_factory, channel, spell, dialect, title, header, newline, encoding
):
    delimiter, point = dialect
    rows = [[spell(z).replace(".", point) for z in row] for row in channel.tolist()]
    if header:
        names = ["id", *(f"s{n}" for n in range(channel.shape[1]))]
        rows = [names, *([str(n), *row] for n, row in enumerate(rows, start=1))]
    declaration = f"sep={delimiter}\n" if point == "," and len(rows[0]) == 1 else ""
    text = declaration + title + "".join(delimiter.join(row) + "\n" for row in rows)
    path = tmp_path_factory.getbasetemp() / "round_trip.txt"
    path.write_text(text, encoding=encoding, newline=newline)
    np.testing.assert_array_equal(load_channel(path), channel, strict=True)


@pytest.mark.parametrize(
    "content",
    [
        '"1,061.24",5.5\n"2,000",7\n',
        "1,061.24\t5.5\n2,000\t7\n",
        "1,061.24 5.5\n2,000 7\n",
        "1.061,24;5,5\n2.000;7\n",
        "1\u00a0061,24;5,5\n2\u00a0000;7\n",
        "1 061,24\t5,5\n2 000\t7\n",
        "1'061.24;5.5\n2'000;7\n",
        "1061,24 5,5\n2000 7\n",
        "s1 s2\n 1061,24   5,5\n2000   7\n",
    ],
)
def test_thousands_separators_and_decimal_commas_between_spaces(read, content):
    assert read(load_channel, content).tolist() == [[1061.24, 5.5], [2000, 7]]


@pytest.mark.parametrize("content", ["1,061.24;5,5\n", "1,061 2,000\n", "1,061.24;1.061,24\n"])
def test_separators_in_doubt_are_refused(refusal, content):
    assert "line 1" in refusal(load_channel, content)
