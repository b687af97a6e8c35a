"""Write the corpus of tables that freezes the readers' guesses.

    python tests/files/corpus.py [RELEASE=CHECKOUT ...]

Each table is written out from numbers that were drawn first, so its right reading owes nothing to
a reader. Its record also has the `columns` and `unit` that say everything, what today's readers do
without them, and the releases that read it rightly. A release is run from its checkout if one is
given; a table that is already stored keeps the releases on its record.
"""

import cmath
import json
import math
import os
import random
import subprocess
import sys
import tempfile
import warnings
from itertools import product
from pathlib import Path

import numpy as np

STORED = Path(__file__).parent / "samples" / "corpus.jsonl"
RIGHT, RIGHT_WITH_WARNING, OBJECTION, WRONG = "right", "right, warns", "objects", "wrong"
# The delimiter, the decimal mark, and the lines above the header.
DIALECTS = [
    (",", ".", ""),
    (";", ",", ""),
    ("\t", ".", ""),
    (" ", ".", ""),
    (",", ".", "Measured in hall 4 of the east wing\n\n"),
    (",", ".", "# exported by the logger\n"),
]


class Writer:
    """Draws numbers, and writes tables of them in each dialect in turn."""

    def __init__(self, seed):
        self.random = random.Random(seed).random  # the one method whose stream Python promises
        self.count = seed

    def between(self, low, high, digits=2):
        return round(low + (high - low) * self.random(), digits)

    def shuffled(self, items):
        return sorted(items, key=lambda _: self.random())

    def number(self, kind):
        if kind == "complex":
            return complex(self.between(-2, 2, 1), self.between(-2, 2, 1))
        if kind == "whole":
            return int(self.between(5, 99, 0))
        if kind == "whole level":
            return int(self.between(-95, -40, 0))
        ranges = {"real": (-2, 2), "amplitude": (0.01, 0.99), "level": (-95, -40), "loss": (40, 95)}
        return self.between(*ranges[kind])

    def matrix(self, kind, rows, width):
        return [[self.number(kind) for _ in range(width)] for _ in range(rows)]

    def text(self, header, rows):
        self.count += 1
        delimiter, point, title = DIALECTS[int(self.random() * len(DIALECTS))]
        if len(rows[0]) == 1 or any(" " in name for name in header or []):
            delimiter, point = ",", "."

        def spelt(cell):
            if isinstance(cell, complex):
                cell = f"{cell.real}{cell.imag:+}{'ij'[self.count % 2]}"
            elif isinstance(cell, str):
                return cell
            return str(cell).replace(".", point)

        lines = [header, *rows] if header else rows
        return title + "".join(delimiter.join(map(spelt, line)) + "\n" for line in lines)


def case(reader, text, reading, columns, unit=None, **options):
    stated = {"columns": columns} | ({"unit": unit} if unit else {})
    return {
        "reader": reader,
        "text": text,
        "options": options,
        "stated": stated,
        "reading": reading,
    }


def amplitude(level):
    return 10 ** (level / 20)


def amplitudes(levels):
    return [[amplitude(level) for level in row] for row in levels]


def beside(first, rows):
    return [[label, *row] for label, row in zip(first, rows, strict=True)]


def matrices(writer):
    """Every column is a sensor, under names that could mean something else."""
    headers = ["", "s1,s2,s3", "a,b,c", "f,g,h", "t,u,v", "g,f,h", "door,roof,yard", "l,m,n"]
    headers += ["source,relay,sink", "relay,target,sink", "a,note,b", "deg,a,b", "x,y,z"]
    headers += ["time1,time2,time3", "tx1,tx2,tx3", "amp1,amp2,amp3", "Sensor 1,Sensor 2,Sensor 3"]
    for header, kind in product(headers, ["complex", "real", "amplitude", "whole"]):
        values = writer.matrix(kind, 3, 3)
        text = writer.text(header.split(",") if header else None, values)
        yield case("load_channel", text, values, "1:3", "linear")
    for name in ["time", "tone", "frame", "rssi", "db", "ap", "n", "f", "id", "phase"]:
        values = writer.matrix("complex", 2, 3)
        yield case("load_channel", writer.text([name, "a", "b"], values), values, f"{name},a,b")


def labelled_rows(writer):
    """A first column names the antennas."""
    labels = {
        "count": [1, 2, 3],
        "zero": [0, 1, 2],
        "any": [9, 4, 7],
        "words": ["up", "mid", "low"],
    }
    names = ["id", "antenna", "rx", "ap", "n", "receiver", None]
    for name, ids, kind in product(names, labels.values(), ["complex", "real"]):
        if name is None and ids == labels["any"]:
            continue  # nothing in such a file tells the ids from a sensor
        values = writer.matrix(kind, 3, 2)
        header = name and [name, "s1", "s2"]
        yield case("load_channel", writer.text(header, beside(ids, values)), values, "2:")
    for name in ["ap", "bs", "antenna"]:
        values = writer.matrix("real", 3, 2)
        text = writer.text([name, "door", "roof"], beside(labels["any"], values))
        yield case("load_channel", text, values, "door,roof")
    for kind in ["complex", "real"]:
        values = writer.matrix(kind, 3, 2)
        yield case("load_channel", writer.text(None, beside(range(3), values)), values, [2, 3])
        rows = [",".join(map(str, row)) + "\n" for row in beside(range(3), values)]
        yield case("load_channel", ",0,1\n" + "".join(rows), values, ["0", "1"])


def sweeps(writer):
    """A first column holds times or frequencies, and each row is a draw."""
    ticks = {
        "rising": [0.5, 0.75, 1.0, 1.25],
        "uneven": [0.13, 0.4, 0.47, 1.9],
        "falling": [2.48, 2.46, 2.44, 2.42],
        "FFT order": [0.0, 2.5, -5.0, -2.5],
        "subcarriers": [1, 2, -2, -1, 0],
        "swapped": [1700000000.0, 1700000000.5, 1700000000.25, 1700000000.75],
        "shuffled": [3.17, 0.42, 9.8, 5.33],
        "repeated": [5.5, 6.5, 5.5, 6.5],
        "two": [0.1, 0.2],
    }
    names = ["t", "f", "time", "freq_hz", "f (GHz)"]
    for name, first, others in product(names, ticks.values(), [["s1", "s2"], ["door", "roof"]]):
        values = writer.matrix("complex" if writer.random() < 0.5 else "real", len(first), 2)
        text = writer.text([name, *others], beside(first, values))
        draws = [[row] for row in values]
        yield case("load_channels", text, draws, others, axes="sample,sensor")
    for name, kind in product("tf", ["rising", "uneven", "FFT order", "swapped", "two"]):
        values = writer.matrix("real", len(ticks[kind]), 2)
        text = writer.text([name, "a", "b"], beside(ticks[kind], values))
        yield case("load_channels", text, [[row] for row in values], "a,b", axes="sample,sensor")


def levels(writer):
    """Levels and losses in dB, named or not, and amplitudes under the name of a level."""
    names = ["rssi{}", "RSS_{}", "s{}_dbm", "gain{} (dB)", "s{}", None]
    for name, kind, rows in product(names, ["level", "whole level"], [1, 3]):
        values = writer.matrix(kind, rows, 3)
        header = name and [name.format(at) for at in (1, 2, 3)]
        yield case("load_channel", writer.text(header, values), amplitudes(values), "1:", "dB")
    for near in ([-2, -1, 0], [0, 0, -80], [-4.5, -2.5, -6.5]):
        values = beside(near, writer.matrix("whole level", 3, 2))
        text = writer.text(["rssi1", "rssi2", "rssi3"], values)
        yield case("load_channel", text, amplitudes(values), "1:", "dB")
    for kind in ["real", "amplitude", "whole"]:
        values = writer.matrix(kind, 3, 2)
        text = writer.text(["rssi1", "rssi2"], values)
        yield case("load_channel", text, values, "1:", "linear")
    for name in ["loss{}_db", "PL{}_dB"]:
        values = writer.matrix("loss", 2, 2)
        text = writer.text([name.format(1), name.format(2)], values)
        yield case("load_channel", text, amplitudes(-np.array(values)), "1:", "loss_dB")
    for other in ["temp", "battery", "tx_power_dbm"]:
        values = writer.matrix("level", 3, 2)
        rows = beside([10, 20, 30], beside([18.5, 17.25, 19.5], values))
        text = writer.text(["time", other, "RSSI_1", "RSSI_2"], rows)
        draws = [[row] for row in amplitudes(values)]
        yield case("load_channels", text, draws, "RSSI_1,RSSI_2", "dB", axes="sample,sensor")


def spellings(writer):
    """Each way to write one entry: its names, with {} for a sensor, its cells and its value."""
    value = writer.number("complex")
    size = writer.number("amplitude")
    level = writer.number("level")
    radians = writer.between(-3, 3)
    degrees = writer.between(-180, 180, 0)
    in_degrees = cmath.rect(amplitude(level), math.radians(degrees))
    return {
        "h{}": ([value], value),
        "re{},im{}": ([value.real, value.imag], value),
        "h{}_imag,h{}_real": ([value.imag, value.real], value),
        "I{},Q{}": ([value.real, value.imag], value),
        "mag{},phase{}_rad": ([size, radians], cmath.rect(size, radians)),
        "mag{}_db,phase{}_deg": ([level, degrees], in_degrees),
        "rssi{},phase{}_deg": ([level, degrees], in_degrees),
    }


def pairs(writer):
    """Two columns hold the parts of each sensor's channel."""
    for form, has_ids in product(spellings(writer), [False, True]):
        entries = [[spellings(writer)[form] for _ in range(2)] for _ in range(2)]
        names = [name for at in "12" for name in form.replace("{}", at).split(",")]
        rows = [[cell for cells, _ in row for cell in cells] for row in entries]
        if has_ids:
            text = writer.text(["antenna", *names], beside([1, 2], rows))
        else:
            text = writer.text(names, rows)
        yield case("load_channel", text, [[value for _, value in row] for row in entries], names)


def lists(writer):
    """Each row is one entry, in any order."""
    id_names = ["antenna,sensor", "ap,ue", "rx_id,tx_id", "target,source", "row,col"]
    for ids, form in product(id_names, spellings(writer)):
        entries = {place: spellings(writer)[form] for place in product(range(2), range(2))}
        prefix = "n" if writer.random() < 0.5 else ""
        rows = [[f"{prefix}{m + 1}", f"{prefix}{n + 9}", *entries[m, n][0]] for m, n in entries]
        names = form.replace("{}", "").split(",")
        text = writer.text([*ids.split(","), *names], writer.shuffled(rows))
        reading = [[entries[m, n][1] for n in range(2)] for m in range(2)]
        yield case("load_channel", text, reading, names)
    for header in ["sample,antenna,sensor,h", "freq_hz,ap,ue,h", "run,a,b,h", ""]:
        draws = [writer.matrix("complex", 2, 2) for _ in range(2)]
        rows = [[k, m, n, draws[k][m][n]] for k, m, n in product(range(2), repeat=3)]
        text = writer.text(header.split(",") if header else None, writer.shuffled(rows))
        yield case("load_channels", text, draws, "sample=1,antenna=2,sensor=3,4")


def links(writer):
    """Lists and matrices of the links among four nodes."""
    arcs = [(0, 1), (1, 0), (1, 2), (2, 1), (2, 3), (3, 2)]

    def matrix(channels):
        return [[channels.get((source, to), 0) for source in range(4)] for to in range(4)]

    extras = {"": None, "tx_power_dbm": 0, "noise_dbm": -99, "snr_db": 21.5, "channel": 11}
    for name, extra, ends in product(["rssi", "mean_rssi"], extras, ["src,dst", "tx,rx"]):
        heard = {arc: writer.number("whole level") for arc in arcs}
        rows = [[a + 1, b + 1, level, extras[extra]] for (a, b), level in heard.items()]
        width = 4 if extra else 3
        text = writer.text([*ends.split(","), name, extra][:width], [row[:width] for row in rows])
        reading = matrix({arc: amplitude(level) for arc, level in heard.items()})
        yield case("load_links", text, reading, name, "dB")
        if extra:
            yield case("load_links", text, reading, None, "dB", variable=name)
    forms = [("weight", "amplitude"), ("h", "complex"), ("gain_db", "level"), ("PL_dB", "loss")]
    forms += [("pathloss_db", "loss"), ("quality", "amplitude"), (None, "amplitude")]
    forms += [(None, "level")]
    for (name, kind), ends in product(forms, ["from,to", "node1,node2"]):
        typed = {arc: writer.number(kind) for arc in arcs}
        header = name and [*ends.split(","), name]
        text = writer.text(header, [[*arc, value] for arc, value in typed.items()])
        unit = {"level": "dB", "loss": "loss_dB"}.get(kind, "linear")
        if unit != "linear":
            typed = {arc: amplitude(-abs(value)) for arc, value in typed.items()}
        yield case("load_links", text, matrix(typed), "1,2,3", unit)
    for ids in ("1234", "abcd"):
        weights = {arc: writer.number("amplitude") for arc in arcs[::2]}
        text = writer.text(None, [[ids[a], ids[b], value] for (a, b), value in weights.items()])
        both_ways = weights | {arc[::-1]: value for arc, value in weights.items()}
        yield case("load_links", text, matrix(both_ways), "src=1,dst=2,3")
    for kind, labelled in product(["amplitude", "complex", "level"], [False, True]):
        typed = {arc: writer.number(kind) for arc in arcs}
        reading = matrix({a: amplitude(v) for a, v in typed.items()} if kind == "level" else typed)
        if labelled:
            text = writer.text(["node", *"abcd"], beside("abcd", matrix(typed)))
        else:
            text = writer.text(None, matrix(typed))
        unit = "dB" if kind == "level" else "linear"
        yield case("load_links", text, reading, "2:" if labelled else "1:", unit)


def positions(writer):
    """Coordinates, with and without names and ids."""
    labels = [None, [1, 2, 3, 4], [9, 4, 7, 12], ["gate", "barn", "well", "mast"]]
    headers = ["", "x,y", "x,y,z", "X (m),Y (m)", "pos_x,pos_y", "easting,northing,height", "u,v"]
    for header, ids in product(headers, labels):
        names = header.split(",") if header else None
        width = len(names) if names else 2
        places = [[writer.between(0, 50) for _ in range(width)] for _ in range(4)]
        if ids:
            text = writer.text(names and ["id", *names], beside(ids, places))
        else:
            text = writer.text(names, places)
        yield case("load_positions", text, places, "2:" if ids else "1:")
    for other in ["battery", "time", "rssi"]:
        places = [[writer.between(0, 50) for _ in range(2)] for _ in range(3)]
        rows = [[y, writer.number("whole"), x] for x, y in places]
        yield case("load_positions", writer.text(["y", other, "x"], rows), places, "x,y")


def noises(writer):
    """One variance per sensor."""
    forms = [("variance", "amplitude"), ("rssi_var", "amplitude"), ("noise_dbm", "level")]
    forms += [("floor (dB)", "level"), ("noise", "level"), (None, "amplitude")]
    for (name, kind), first in product(forms, [None, "sensor", "id"]):
        values = writer.matrix(kind, 3, 1)
        if first:
            text = writer.text(name and [first, name], beside([1, 2, 3], values))
        else:
            text = writer.text(name and [name], values)
        reading = [10 ** (value / 10) if kind == "level" else value for (value,) in values]
        unit = "dB" if kind == "level" else "linear"
        yield case("load_noise", text, reading, [2 if first else 1], unit)


KINDS = [matrices, labelled_rows, sweeps, levels, pairs, lists, links, positions, noises]


def generated(seed=0):
    """Every table, with its reading as its shape and its entries."""
    for kind in KINDS:
        for number, table in enumerate(kind(Writer(seed)), start=1):
            reading = np.array(table.pop("reading"), complex)
            entries = (format(z if z.imag else z.real, ".8g") for z in reading.ravel().tolist())
            table |= {"shape": list(reading.shape), "reading": " ".join(entries)}
            yield {"id": f"{kind.__name__}-{number}", **table}


def stored():
    return [json.loads(line) for line in STORED.read_text("utf-8").splitlines()]


def outcome(table, folder, **stated):
    """What the readers that are on Python's path make of the table."""
    from wsncore import files  # the one name under which every release has them

    path = Path(folder, "table.csv")
    path.write_text(table["text"], "utf-8")
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            found = getattr(files, table["reader"])(path, **table["options"], **stated)
        except ValueError as error:
            return OBJECTION, str(error)
    said = " ".join(str(each.message) for each in caught)
    right = np.array([complex(each) for each in table["reading"].split()]).reshape(table["shape"])
    if found.shape == right.shape and np.allclose(found, right, rtol=1e-6, atol=0):
        return RIGHT_WITH_WARNING if said else RIGHT, said
    return OBJECTION if said else WRONG, said


def outcomes(tables):
    """The outcome for each table, or None where a release lacks the reader."""
    from wsncore import files

    with tempfile.TemporaryDirectory() as folder:
        return [outcome(t, folder)[0] if hasattr(files, t["reader"]) else None for t in tables]


def outcomes_in(checkout, tables):
    """The same, from the readers of another checkout."""
    program = "import corpus, json, sys; print(json.dumps(corpus.outcomes(json.load(sys.stdin))))"
    places = os.pathsep.join([str(Path(checkout).resolve()), str(Path(__file__).resolve().parent)])
    printed = subprocess.check_output(
        [sys.executable, "-B", "-P", "-c", program],
        input=json.dumps(tables),
        env=os.environ | {"PYTHONPATH": places},
        encoding="utf-8",
    )
    return json.loads(printed)


def record(checkouts):
    tables = list(generated())
    known = {(t["text"], str(t["options"])): t["read_by"] for t in stored()}
    for table, today in zip(tables, outcomes(tables), strict=True):
        table["guess"] = today
        table["read_by"] = known.get((table["text"], str(table["options"])), [])
    for release, checkout in checkouts.items():
        for table, then in zip(tables, outcomes_in(checkout, tables), strict=True):
            if then in (RIGHT, RIGHT_WITH_WARNING) and release not in table["read_by"]:
                table["read_by"].append(release)
    lines = (json.dumps(table, separators=(",", ":")) + "\n" for table in tables)
    STORED.write_text("".join(lines), "utf-8", newline="")


if __name__ == "__main__":
    record(dict(argument.split("=", 1) for argument in sys.argv[1:]))
