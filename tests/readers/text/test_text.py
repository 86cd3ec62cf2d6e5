"""Files as people save them give the clean file's result, and broken ones name the line."""

import re

import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.readers.text import decoding

HEADER = "t [s],x [µm],y [µm],z [µm],u [µm/s],v [µm/s],w [µm/s]"


@pytest.fixture
def clean(flow):
    return HEADER + "\n" + flow.table().to_csv(index=False, header=False)


def european(text, separator=";"):
    return text.replace(",", separator).replace(".", ",")


def quoted(text):
    return re.sub(r"[^;\n]+", r'"\g<0>"', text).replace(";", ",")


def body(change):
    return lambda text: HEADER + "\n" + change(text.partition("\n")[2])


RESTYLINGS = {
    "clean": lambda text: text,
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": european,
    "tabs and decimal commas": lambda text: european(text, "\t"),
    "blanks and decimal commas": lambda text: european(text, "  "),
    "quoted decimal commas": lambda text: quoted(european(text)),
    "blanks": lambda text: text.replace(",", "   ").replace("\n", " \n  "),
    "aligning tabs": body(lambda text: text.replace(",-", "\t\t-").replace(",", "\t")),
    "padded cells": lambda text: text.replace(",", " , "),
    "pipes": lambda text: text.replace(",", "|"),
    "windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old mac line ends": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "upper case": lambda text: text.upper().replace("\N{GREEK CAPITAL LETTER MU}", "U"),
    "titles": lambda text: "sep=,\nRun 7: x y z of 35 tracers,,\n500,3\n\n" + text,
    "commented header": lambda text: "# " + text.replace(",", " "),
    "comments": body(lambda text: text.replace("\n", '\n# a "remark, 1, 2\n', 3)),
    "blank rows": lambda text: "\n" + text.replace("\n", "\n\n,,,,,,\n  \n"),
    "trailing separators": lambda text: text.replace("\n", ",\n"),
    "trailing separators on rows": body(lambda text: text.replace("\n", ",,\n")),
    "trailing separators on the last row": lambda text: text.rstrip() + ",,,,,\n",
    "row of units": lambda text: text.replace(HEADER, "t,x,y,z,u,v,w\ns,um,um,um,um/s,um/s,um/s"),
    "sparse row of units": body(lambda text: "s,-,-,,-,-,\n" + text),
    "unnamed last column": lambda text: text.replace("\n", ",7\n").replace("],7", "],"),
    "full-width digits": body(lambda text: text.replace("5", "\N{FULLWIDTH DIGIT FIVE}")),
    "units in parentheses": lambda text: text.replace("[", "(").replace("]", ")"),
    "units as suffixes": lambda text: text.replace(" [", "_").replace("]", "").replace("/", "_"),
    "typographic minus": lambda text: text.replace("-", "\N{MINUS SIGN}"),
    "fortran exponents": body(lambda text: text.replace(",", "D+00,")),
    "repeated header": lambda text: text + HEADER + "\n",
    "extra text column": lambda text: text.replace("\n", ',"a, b"\n'),
}


@pytest.mark.parametrize("restyle", RESTYLINGS.values(), ids=RESTYLINGS)
def test_style_changes_nothing(flow, read, clean, dropped, restyle):
    particles = read(restyle(clean))
    flow.check(particles)
    assert (particles.metadata.length_unit, particles.metadata.value_unit) == ("µm", "µm/s")
    assert dropped(particles) == {}


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1250"]
)
def test_encoding_changes_nothing(flow, read, clean, encoding):
    particles = read(("Düse bei 20 °C\r\n" + european(clean)).encode(encoding))
    flow.check(particles)
    assert particles.metadata.length_unit == "µm"


def test_random_mixtures_of_styles(flow, read, clean, rng):
    for _ in range(30):
        separator = str(rng.choice([";", "\t", ",", " "]))
        comma = separator != "," and rng.random() < 0.5
        lines = (european(clean, separator) if comma else clean.replace(",", separator)).split("\n")
        lines = [line + separator * rng.integers(3) + "\n" * rng.integers(2) for line in lines]
        text = "Title\n" * rng.integers(3) + "\n".join(lines)
        text = text.replace("\n", rng.choice(["\n", "\r\n"]))
        flow.check(read(text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))))


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
@pytest.mark.parametrize("line", [3, 4, 20, 37])
@pytest.mark.parametrize("count", [1, 6, 8, 12])
def test_row_of_wrong_width_names_its_line(read, clean, separator, line, count):
    lines = ["Title", *clean.replace(",", separator).splitlines()]
    lines[line - 1] = separator.join(["1.5"] * count)
    with pytest.raises(mm.InputError, match=rf"run.csv, line {line}: expected 7 .* found {count}"):
        read("\n".join(lines) + "\n")


def test_no_cut_inside_the_last_row_goes_unseen(flow, read):
    text = flow.table().to_csv(index=False, float_format="%.4f")
    for cut in range(text.rstrip().rindex("\n") + 2, len(text) - 1):
        with pytest.raises(mm.InputError, match=r"run.csv, line 36"):
            read(text[:cut])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,x,y,u,v\n0.5,1,2,3,4\n\n0.5,1,abc,3,4\n", "line 4: 'abc' under 'y' is not a number"),
        ("t;x;y;u;v\n0,5;1,5;2;3;4\n0,5;1.234;2;3;4\n", "line 3: '1.234' .* decimal comma"),
        ("t;x;y;u;v\n0.5;1.5;2;3;4\n0.5;1,234;2;3;4\n", "line 3: '1,234' .* decimal point"),
        ("t,x,y,u,v\n0,5,1,5,2,5,3,5,4,5\n", "line 2: .* commas are also decimal marks"),
        ('t,x,y,u,v\n0.5,1,2,3,4\n0.5,"1,2,3,4\n0.5,1,2,3,4\n', "line 3: a quotation mark"),
        ("t,x,y,u,v\n" + "0.5,1,2,3,4\n" * 200 + "\0" * 9, "line 202: holds zero bytes"),
        ("frame,x,y,u,v\n1,1,2,3,4\n1.5,1,2,3,4\n", "line 3: 'frame' must be a whole number"),
        ("# t = 0.5\nx,y,u,v\n1,2,3,4\n# t = 1.5\n1,2,3,4\n", "line 4: states a second time"),
        ("word " * 40_000 + "\n" + "1" * 50_000 + "x\n", "no table of numbers"),
        ("t,x,y,u,v\n", "no particles"),
        ("", "no particles"),
        ("Dear reader,\nthere is nothing here.\n", "no table of numbers"),
        ("\0\1\2\3\0\0" * 100, "is not text"),
    ],
    ids=lambda value: value[:24],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(mm.InputError, match=f"run.csv.*{message}"):
        read(text)


def test_thousands_separators_are_read_where_they_are_certain(read):
    particles = read("t;x;y;u;v\n0,5;1.234,5;2 000,25;3,5;4,5\n")
    np.testing.assert_array_equal(particles.positions[0], [[1234.5, 2000.25]])


def test_decimal_commas_that_first_show_late(read):
    particles = read("t;x;y;u;v\n" + "0;1;2;3;4\n" * 600 + "0,5;1,5;2;3;4\n")
    np.testing.assert_array_equal(particles.positions[1], [[1.5, 2]])


def test_text_deep_in_a_long_file_is_named(read):
    rows = "0,5;1,5;2;3;4\n" * 150_000
    with pytest.raises(mm.InputError, match="line 150002: 'oops'"):
        read(f"t;x;y;u;v\n{rows}0,5;oops;2;3;4\n")


@pytest.mark.parametrize("units", ["(s),( ),( ),( ),(q)", "[s],[],[],[],[K]", "s,-,-,-,a.u."])
def test_a_row_of_units_with_blanks(read, units):
    particles = read(f"t,x,y,u,T\n{units}\n1,2,3,4,5\n2,3,4,5,6\n", columns={"values": "u"})
    assert (particles.times.tolist(), particles.metadata.time_unit) == ([1, 2], "s")


@pytest.mark.parametrize("block", [2**23, 401])
def test_quoted_cells_that_hold_line_ends(flow, read, monkeypatch, block):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", block)
    monkeypatch.setattr(decoding, "HEAD_BYTES", 1024)
    table = flow.table().rename(columns={"x": "x\n[mm]"}).assign(note='lamp\r\n"B", 2\n\nflickers')
    flow.check(particles := read(text := table.to_csv(index=False)))
    assert particles.metadata.length_unit == "mm"
    with pytest.raises(mm.InputError, match=f"line {3 + 4 * 35}: 'oops'"):
        read(text + "1,oops,1,1,1,1,1,a\n")


def test_two_stray_quotation_marks_swallow_no_rows(read):
    with pytest.raises(mm.InputError, match="line 2: a quotation mark is not closed"):
        read('x,y,u,v,note\n1,2,3,4,"a\n2,3,4,5,b\n3,4,5,6,c"\n')


@pytest.mark.parametrize(
    "preamble", ["# a comment\n" * 600, ("# " + "a" * 3000 + "\n") * 100], ids=["lines", "bytes"]
)
def test_the_limit_on_a_preamble_is_named(flow, read, preamble):
    with pytest.raises(mm.InputError, match="The limit for the text above it is 500 lines or"):
        read(preamble + flow.table().to_csv())
