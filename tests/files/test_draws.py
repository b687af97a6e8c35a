"""One ensemble of channels, in every container and order that people store it in."""

import bz2
import gzip
import lzma
import tracemalloc
import zipfile
from itertools import permutations
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook
from scipy.io import netcdf_file, savemat

from tests.files.test_binary import refusal, save_v73
from tests.support.reference import gaussian
from wsnlab.files import (
    FileWarning,
    guards,
    labelled_channels,
    load_channel,
    load_channels,
    load_links,
)

pytestmark = pytest.mark.filterwarnings("error")

DRAWS = gaussian(np.random.default_rng(0), 6, 3, 5)
H = DRAWS[0]
AXES = ["sample", "antenna", "sensor"]
every_mat = pytest.mark.parametrize("save", [savemat, save_v73])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def same(found, expected):
    np.testing.assert_allclose(found, np.asarray(expected, complex), rtol=1e-12, strict=True)


def parts(values):
    return np.stack([values.real, values.imag], axis=-1)


def cell(items):
    members = np.empty(len(items), object)
    members[:] = list(items)
    return members


def table(header, rows):
    Path("h.csv").write_text(
        "".join(",".join(map(str, row)) + "\n" for row in [[header], *rows]), "utf-8"
    )
    return "h.csv"


def workbook(**sheets):
    book = Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("h.xlsx")
    return "h.xlsx"


@pytest.mark.parametrize("order", list(permutations(range(4))))
def test_axes_undo_any_order(order):
    np.save("h.npy", parts(DRAWS).transpose(order))
    axes = ",".join([*AXES, "part"][at] for at in order)
    same(load_channels("h.npy", axes=axes), DRAWS)
    same(load_channel("h.npy", index=4, axes=axes), DRAWS[4])


def test_two_axes_of_draws_are_flattened_with_the_last_fastest():
    np.save("h.npy", DRAWS.reshape(2, 3, 3, 5).transpose(0, 2, 3, 1))
    same(load_channels("h.npy", axes="sample,antenna,sensor,sample"), DRAWS)
    assert "2 x 3 x 5 x 3; say what its axes are" in refusal(load_channel, "h.npy", index=0)


def test_a_transpose_applies_to_every_draw():
    savemat("h.mat", {"H": DRAWS.T})
    same(load_channels("h.mat", transpose=True), DRAWS)


@pytest.mark.parametrize(
    ("stored", "other"),
    [(DRAWS, "sample,antenna,sensor"), (DRAWS[:1], "sample,"), (parts(H), "antenna,sensor,part")],
)
def test_the_released_reading_stays_with_a_warning_that_gives_the_other(stored, other):
    np.save("h.npy", stored)
    with pytest.warns(FileWarning, match=f"^h.npy: .*--axes {other}"):
        same(load_channel("h.npy", index=0), stored[:, :, 0])
    same(load_channel("h.npy", index=0, axes="antenna,sensor,sample"), stored[:, :, 0])


def test_axes_of_length_one_need_no_name():
    np.save("h.npy", H.reshape(1, 3, 1, 5))
    same(load_channel("h.npy"), H)


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ("antenna,sensor", "names 2 axes"),
        ("sample,rx,sensor", "not understood"),
        ("sample,sample,antenna", "with a sensor among them"),
        ("part,antenna,sensor", "must hold two real numbers"),
    ],
)
def test_wrong_axes_are_refused(axes, message):
    np.save("h.npy", DRAWS)
    assert message in refusal(load_channels, "h.npy", axes=axes)


def test_a_bad_draw_is_named():
    np.save("h.npy", np.where(DRAWS[4, 1, 2] == DRAWS, np.nan, DRAWS))
    assert "index 4 is NaN at row 2, column 3" in refusal(load_channels, "h.npy", axes=AXES)
    same(load_channel("h.npy", index=3, axes=AXES), DRAWS[3])


@pytest.mark.parametrize("names", [("H_real", "H_imag"), ("re", "im"), ("ReH", "ImH")])
def test_parts_in_two_variables(names):
    savemat("h.mat", dict(zip(names, (H.real, H.imag), strict=True)))
    same(load_channel("h.mat"), H)
    same(load_channel("h.mat", "+j".join(names)), H)
    with pytest.warns(FileWarning, match=f"read alone; if '{names[1]}'"):
        same(load_channel("h.mat", names[0]), H.real)


@every_mat
def test_cells_and_structs(save):
    packets = cell([{"csi": draw, "rssi": -60.0} for draw in DRAWS])
    save("h.mat", {"packets": packets, "Hs": cell(DRAWS), "link": {"inner": {"coeff": H}}})
    listed = refusal(load_channel, "h.mat")
    for entry in ("packets{:}.csi (6 of 3 x 5)", "Hs{:} (6 of 3 x 5)", "link.inner.coeff (3 x 5)"):
        assert entry in listed
    same(load_channel("h.mat", "packets{2}.csi"), DRAWS[1])
    same(load_channel("h.mat", "link.inner.coeff"), H)
    same(load_channel("h.mat", "Hs", index=5), DRAWS[5])
    same(load_channels("h.mat", "packets.csi"), DRAWS)
    same(load_channels("h.mat", "Hs{2:4}"), DRAWS[1:4])
    assert "no variable 'Hs{7}' among Hs{:}" in refusal(load_channel, "h.mat", variable="Hs{7}")


def test_a_struct_array():
    savemat("h.mat", {"p": np.array([(draw, 1.0) for draw in DRAWS], [("csi", "O"), ("t", "O")])})
    same(load_channels("h.mat"), DRAWS)
    same(load_channel("h.mat", "p(3).csi"), DRAWS[2])


@every_mat
def test_packets_that_change_shape_are_taken_by_range(save):
    packets = [DRAWS[:2].T, DRAWS[2:4].T, DRAWS[4:, :, :4].T]
    save("h.mat", {"csi": cell(packets)})
    assert "say what its axes are" in refusal(load_channels, "h.mat")
    assert "'csi{1:2}'" in refusal(load_channels, "h.mat", axes=AXES[::-1])
    same(load_channels("h.mat", "csi{1:2}", AXES[::-1]), DRAWS[:4])


@every_mat
def test_a_logical_array(save):
    save("h.mat", {"A": ~np.eye(4, dtype=bool)})
    same(load_links("h.mat"), 1 - np.eye(4))


def test_text_that_octave_wrote():
    path, two = Path(__file__).parent / "samples/octave.txt", [[1.5 + 2j, -3], [0.5 - 1j, 4 + 6j]]
    for variable in ("H", "c{1}", "s.link.coeff", "p(1).csi"):
        same(load_channel(path, variable), two)
    for variable in ("C", "c", "p.csi"):
        same(load_channels(path, variable), np.multiply.outer([1, 2], two))
    same(load_links(path, "A"), [[0, 1], [1, 0]])
    same(load_links(path, "S"), [[0, 2], [3, 0]])


def test_hdf5_groups_and_named_axes():
    with h5py.File("h.h5", "w") as file:
        file["run1/cfr"], file["run1/frequencies"], file["run2/cfr"] = H, np.ones(6), DRAWS.T
        for axis, name in zip(file["run2/cfr"].dims, ["tx", "rx", "subcarrier"], strict=True):
            axis.label = name
    assert "run2/cfr (5 x 3 x 6), run1/cfr (3 x 5)" in refusal(load_channel, "h.h5")
    same(load_channel("h.h5", "run1/cfr"), H)
    same(load_channels("h.h5", "run2"), DRAWS)


def test_hdf5_leads_to_no_other_file():
    Path("other.bin").write_bytes(np.ones(4).tobytes())
    with h5py.File("other.h5", "w") as file:
        file["H"] = H
    with h5py.File("h.h5", "w") as file:
        file["linked"] = h5py.ExternalLink("other.h5", "H")
        file.create_dataset("outside", (2, 2), float, external=[("other.bin", 0, 32)])
    assert "no variable 'linked'" in refusal(load_channel, "h.h5", variable="linked")
    assert "other files" in refusal(load_channel, "h.h5", variable="outside")


def test_classic_netcdf_with_its_scale_and_its_missing_values():
    counts = (parts(DRAWS) * 100).astype("i2")
    with netcdf_file("h.nc", "w") as file:
        for name, size in zip(["time", "rx", "tx", "complex"], counts.shape, strict=True):
            file.createDimension(name, size)
        for name, missing in [("h", -999), ("holed", counts[0, 0, 0, 0])]:
            variable = file.createVariable(name, "i2", tuple(file.dimensions))
            variable[:], variable.scale_factor, variable.missing_value = counts, 0.5, missing
    same(load_channels("h.nc", "h"), counts @ [0.5, 0.5j])
    assert "NaN" in refusal(load_channels, "h.nc", variable="holed")


def test_sheets_of_a_workbook():
    path = workbook(
        whole=[["Run 3"], [], *([None, *map(str, row)] for row in H.tolist())],
        H_real=H.real.tolist(),
        H_imag=[[], *H.imag.tolist()],
    )
    assert "whole (5 x 6)" in refusal(load_channel, path)
    for variable in ("whole", "H", "H_real+jH_imag"):
        same(load_channel(path, variable), H)
    with pytest.warns(FileWarning, match="read alone"):
        load_channel(path, "H_real")


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_a_packed_file(packer):
    with packer.open("h.npy.z", "wb") as stream:
        np.save(stream, DRAWS)
    same(load_channels("h.npy.z", axes=AXES), DRAWS)


def test_limits_hold_before_allocation_for_compressed_files(monkeypatch):
    zeros = np.zeros((1000, 4000))
    Path("h.csv.gz").write_bytes(gzip.compress(b"0,0\n" * 8_000_000, 1))
    savemat("h.mat", {"s": {"H": zeros}}, do_compression=True)
    with h5py.File("h.h5", "w") as file:
        file.create_dataset("H", data=zeros, compression="gzip")
    book = workbook(H=[[0.5] * 100] * 100)
    monkeypatch.setattr(guards, "MAX_ENTRIES", 1000)
    monkeypatch.setattr(guards, "MAX_TEXT_BYTES", 16_000)
    tracemalloc.start()
    refusals = [refusal(load_channel, path) for path in ("h.csv.gz", "h.mat", "h.h5", book)]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert all("over the limit" in each for each in refusals) and peak < zeros.nbytes / 8


SPELLINGS = {
    "re,im": lambda z: [z.real, z.imag],
    "h": lambda z: [f"{z.real} {'-' if z.imag < 0 else '+'} {abs(z.imag)}im"],
    "coeff": lambda z: [f'"({z.real},{z.imag})"'],
    "mag,phase_rad": lambda z: [abs(z), np.angle(z)],
    "gain (dB),phase (deg),note": lambda z: [20 * np.log10(abs(z)), np.angle(z, True), "ok"],
}


@given(
    spelling=st.sampled_from(list(SPELLINGS)),
    names=st.sampled_from(["sample,antenna,sensor", "freq_hz,ap,ue", "packet,rx_id,tx_id"]),
    prefix=st.sampled_from(["", "n"]),
    entries=st.permutations(list(np.ndindex(DRAWS.shape))),
)
def test_a_long_list_in_any_order(tmp_path_factory, spelling, names, prefix, entries):
    rows = [
        [draw, f"{prefix}{m + 1}", f"{prefix}{n + 8}", *SPELLINGS[spelling](DRAWS[draw, m, n])]
        for draw, m, n in entries
    ]
    path = tmp_path_factory.mktemp("list") / "h.csv"
    path.write_text(
        "\n".join([f"{names},{spelling}", *(",".join(map(str, r)) for r in rows), ""]), "utf-8"
    )
    same(load_channels(path), DRAWS)


def test_a_list_with_a_gap_or_a_twin_is_refused():
    rows = [[m, n, H[m, n]] for m, n in np.ndindex(H.shape)]
    for broken in (rows[:-1], [*rows[:-1], rows[0]]):
        assert "3 antennas x 5 sensors once" in refusal(load_channel, table("ap,ue,h", broken))


def test_a_list_without_a_header_draws_a_warning():
    with pytest.warns(FileWarning, match="look like ids"):
        load_channel(table("", [[m + 1, n + 1, H[m, n].real] for m, n in np.ndindex(H.shape)]))


@pytest.mark.parametrize("name", ["freq_hz", "Time (s)", "f"])
def test_a_column_of_frequencies_or_times_is_no_sensor(name):
    rows = [[2.4e9 + 1e6 * at, *draw[0]] for at, draw in enumerate(DRAWS)]
    path = table(f"{name},s1,s2,s3,s4,s5", rows)
    same(load_channels(path, axes="sample,sensor"), DRAWS[:, :1])
    with pytest.warns(FileWarning, match="--axes sample,sensor"):
        same(load_channel(path), DRAWS[:, 0])
    with pytest.warns(FileWarning, match="rises in even steps"):
        load_channel(table("", rows))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("re,im\nV,V\n1.5,2\n3,4\n", [[1.5 + 2j], [3 + 4j]]),
        ("mag,phase\ndB,deg\n20,90\n0,0\n", [[10j], [1]]),
        ("(1.5,2) (3,-4)\n", [[1.5 + 2j, 3 - 4j]]),
        ("1.5 + 2.0im\t3.0 - 4.0im\n", [[1.5 + 2j, 3 - 4j]]),
        ("s1,id,s2,notes\n1.5,7,2i,moved\n3,9,4,\n", [[1.5, 2j], [3, 4]]),
        (",Unnamed: 0,0,1\n0,0,(1+2j),3j\n1,1,(4+0j),5j\n", [[1 + 2j, 3j], [4, 5j]]),
    ],
)
def test_units_pairs_and_labels(content, expected):
    Path("h.csv").write_text(content, "utf-8")
    same(load_channel("h.csv"), expected)


@pytest.mark.parametrize(
    ("name", "content", "kind"),
    [
        ("h.s2p", b"1.0 0.1 0.2 0.3 0.4 0.5 0.6 0.7 0.8\n", "Touchstone"),
        ("h.txt", b"! two ports\n# GHz S RI R 50\n1.0 0.1 0.2\n", "Touchstone"),
        ("h.csv", b"mac,rssi,data\naa:bb:cc:dd,-60,[1 -2 3 4 5 6]\n", "packed into a cell"),
        ("h.pkl", b"\x80\x04K\x01.", "a pickle"),
        ("h.xls", b"\xd0\xcf\x11\xe0" + bytes(20), "Excel workbook from before 2007"),
        ("h.gexf", b'<?xml version="1.0"?>\n<gexf>1</gexf>\n', "XML"),
        ("h.bin", np.linspace(0.3, 9.1, 64, dtype="f4").tobytes(), "binary data"),
        ("h.bin", np.arange(-40, 40, dtype="i2").tobytes(), "binary data"),
        ("h.bin", bytes(range(1, 256)), "binary data"),
        ("h.txt", b"3 2\n1 2 1\n2 3 -1\n", "a list of edges"),
    ],
)
def test_a_kind_that_is_not_taken_is_named_and_not_called_damaged(name, content, kind):
    Path(name).write_bytes(content)
    message = refusal(load_channel, name)
    assert kind in message and "damaged" not in message


def test_an_opendocument_sheet_is_named():
    with zipfile.ZipFile("h.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", "<document/>")
    assert "OpenDocument" in refusal(load_channel, "h.ods")


def test_bad_draws_are_left_out_on_request():
    draws = DRAWS.copy()
    draws[1, 0, 0], draws[3], draws[5, 2, 2] = np.nan, 0, np.inf
    np.save("h.npy", draws)
    assert "--skip-bad" in refusal(load_channels, "h.npy", axes=AXES)
    with pytest.warns(FileWarning) as caught:
        same(load_channels("h.npy", axes=AXES, skip_bad=True), DRAWS[::2])
        assert labelled_channels("h.npy", axes=AXES, skip_bad=True)[1:] == ([0, 2, 4], [1, 3, 5])
    assert "index 1, 5: a missing" in str(caught[0].message)
    assert "index 3: all zeros" in str(caught[1].message)
    np.save("h.npy", draws[1::2])
    assert "every draw" in refusal(load_channels, "h.npy", axes=AXES, skip_bad=True)


@pytest.mark.parametrize("gap", [[], [[0, 0, 0, ""]], [[0, 0, 0, "NaN"]]])
def test_a_gap_in_a_list_costs_only_its_draw(gap):
    rows = [[*at, DRAWS[at]] for at in np.ndindex(DRAWS.shape)]
    path = table("sample,antenna,sensor,h", rows[1:] + gap)
    assert "--skip-bad" in refusal(load_channels, path)
    with pytest.warns(FileWarning, match="index 0"):
        same(load_channels(path, skip_bad=True), DRAWS[1:])
    same(load_channel(path, index=2), DRAWS[2])


@every_mat
def test_a_cell_with_a_member_per_sensor(save):
    save("h.mat", {"user": cell([{"channel": each} for each in DRAWS.T])})
    same(load_channels("h.mat", axes="members=sensor,antenna,sample"), DRAWS)
    same(load_channels("h.mat", axes="antenna,sensor,sample"), DRAWS.T)
    save("h.mat", {"user": cell(DRAWS.T[:, None])})
    same(load_channels("h.mat", axes="members=sensor,sensor,antenna,sample"), DRAWS)
    with pytest.warns(FileWarning, match="members=sensor,sensor,antenna,sample"):
        same(load_channels("h.mat", axes="sensor,sensor,antenna,sample"), DRAWS)
    with pytest.warns(FileWarning, match="sensor,sensor,antenna,sample if each is a sensor"):
        load_channels("h.mat", axes="sensor,antenna,sample")


@every_mat
def test_a_cell_that_fits_two_readings_has_a_spelling_for_each(save):
    save("h.mat", {"H": cell(DRAWS.mT)})
    as_sensors = DRAWS.transpose(1, 2, 0)
    doubt = "members .* read as sensors.*members=sensor,antenna,sample.*=sample,sensor,antenna"
    with pytest.warns(FileWarning, match=doubt):
        same(load_channels("h.mat", axes="sensor,antenna,sample"), as_sensors)
    same(load_channels("h.mat", axes="members=sensor,antenna,sample"), as_sensors)
    same(load_channels("h.mat", axes="members=sample,sensor,antenna"), DRAWS)
    same(load_channels("h.mat", axes="sample,sensor,antenna"), DRAWS)
    same(load_channels("h.mat", axes="members=antenna,sample,sensor"), DRAWS.transpose(2, 0, 1))


def test_members_of_different_shapes_can_only_be_draws():
    savemat("h.mat", {"H": cell([H.T, DRAWS[1, :2].T[:4]])})
    same(load_channel("h.mat", index=0, axes="sensor,antenna,sample"), H)
    assert "members differ" in refusal(load_channels, "h.mat", axes="members=sensor,antenna,sample")


def test_only_a_cell_has_members():
    np.save("h.npy", DRAWS)
    assert "not a cell" in refusal(load_channels, "h.npy", axes="members=sample,antenna,sensor")


def test_draws_first_with_one_antenna_are_not_one_sensor_in_silence():
    savemat("h.mat", {"h": DRAWS[:4, :1]})
    with pytest.warns(FileWarning, match="--axes sample,antenna,sensor"):
        load_channels("h.mat")
    same(load_channels("h.mat", axes=AXES), DRAWS[:4, :1])


@pytest.mark.parametrize(
    "rows", [[[0.5, 2, "=A1"], [3, 4, "=A2"]], [["=B1", 2], ["=B2", 4]], [[0.5, 2], ["=A1", "=B1"]]]
)
def test_a_formula_without_a_stored_value_is_refused(rows):
    assert "formula" in refusal(load_channels, workbook(H=rows), skip_bad=True)


def test_a_sheet_of_notes_is_passed_over():
    path = workbook(notes=[["Measured in room 4"], ["by", "Ana"]], H=[["a", "b"], [0.5, 2], [3, 4]])
    same(load_channel(path), [[0.5, 2], [3, 4]])
    same(load_channel(path, "b"), [[2], [4]])


def test_unsigned_netcdf():
    with netcdf_file("h.nc", "w") as file:
        file.createDimension("n", 2)
        variable = file.createVariable("h", "i1", ("n",))
        variable[:], variable._Unsigned, variable.scale_factor = [-56, 3], "true", 0.5
    with h5py.File("h.h5", "w") as file:
        file["h"] = np.array([-56, -1], "i1")
        file["h"].attrs.update({"_Unsigned": "true", "_FillValue": np.int8(-1)})
    same(load_channel("h.nc"), [[100, 1.5]])
    assert "NaN at row 1, column 2" in refusal(load_channel, "h.h5")


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_hdf5_that_this_program_has_open(mode):
    with h5py.File("h.h5", "w") as file:
        file["H"] = H
    with h5py.File("h.h5", mode) as file:
        same(load_channel("h.h5"), H)
        same(file["H"][()], H)


@pytest.mark.parametrize("level", [1, 5, 9])
def test_bzip2_at_any_level(level):
    Path("h.bz2").write_bytes(bz2.compress(b"0.5,2\n", level))
    same(load_channel("h.bz2"), [[0.5, 2]])


@pytest.mark.parametrize("name", ["h.h5", "h.npy", "h.mat", "h.csv.gz"])
def test_a_git_lfs_pointer_is_named(name):
    Path(name).write_bytes(b"version https://git-lfs.github.com/spec/v1\noid sha256:0a\nsize 12\n")
    assert "git lfs pull" in refusal(load_channel, name)
