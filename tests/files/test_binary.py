"""MATLAB and NumPy files."""

import io
import os
import pickle
import struct
import subprocess
import sys
import uuid
import zipfile

import h5py
import numpy as np
import pytest
from scipy.io import savemat
from scipy.sparse import csc_array

from wsnlab.files import guards, load_channel, load_noise, load_positions

pytestmark = pytest.mark.filterwarnings("error")

CUBE = np.arange(24).reshape(2, 3, 4) * (1 - 0.5j)
H = CUBE[:, :, 1]


def save_v73(path, variables):
    """Write HDF5 as MATLAB lays it out: axes reversed, and complex numbers as records."""

    def stored(values):
        if not np.iscomplexobj(values):
            return values
        return np.rec.fromarrays([values.real, values.imag], names="real,imag")

    def put(group, name, values):
        matlab_class = "double"
        if isinstance(values, str):
            node, matlab_class = group.create_dataset(name, data=list(values.encode())), "char"
        elif isinstance(values, dict):
            node, matlab_class = group.create_group(name), "struct"
            for field, value in values.items():
                put(node, field, value)
        elif isinstance(values, csc_array):
            node = group.create_group(name)
            node.attrs["MATLAB_sparse"] = values.shape[0]
            node["data"] = stored(values.data)
            node["ir"], node["jc"] = values.indices.astype("u8"), values.indptr.astype("u8")
        elif np.asarray(values).dtype == object:
            cell, matlab_class = np.atleast_2d(values).T, "cell"
            refs = [put(group.file["#refs#"], uuid.uuid4().hex, item).ref for item in cell.flat]
            node = group.create_dataset(name, cell.shape, h5py.ref_dtype, refs)
        elif np.asarray(values).dtype == bool:
            node, matlab_class = group.create_dataset(name, data=values.T.astype("u1")), "logical"
        else:
            node = group.create_dataset(name, data=stored(np.atleast_2d(values).T))
        node.attrs["MATLAB_class"] = np.bytes_(matlab_class)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_group("#refs#")
        for name, values in variables.items():
            put(file, name, values)
    with open(path, "r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


WRITERS = {
    "v5.mat": savemat,
    "v7.mat": lambda path, variables: savemat(path, variables, do_compression=True),
    "v73.mat": save_v73,
    "plain.npz": lambda path, variables: np.savez(path, **variables),
    "compressed.npz": lambda path, variables: np.savez_compressed(path, **variables),
}
matlab_only = pytest.mark.parametrize("save", ["v5.mat", "v7.mat", "v73.mat"], indirect=True)


@pytest.fixture(params=WRITERS)
def save(request, tmp_path):
    def save(**variables):
        WRITERS[request.param](tmp_path / request.param, variables)
        return tmp_path / request.param

    return save


def refusal(load, path, **options):
    with pytest.raises(ValueError, match=r"\A[^\n]+\Z") as caught:
        load(path, **options)
    assert str(caught.value).startswith(f"{path}: ")
    return str(caught.value)


def test_the_only_array_is_the_channel(save):
    path = save(H=H, sensors=3, note="measured")
    np.testing.assert_array_equal(load_channel(path), H, strict=True)
    np.testing.assert_array_equal(load_channel(path, transpose=True), H.T)


def test_a_vector_is_one_antenna(save):
    channel = load_channel(save(h=np.array([1, 2, 3], dtype=np.int16)))
    np.testing.assert_array_equal(channel, np.array([[1, 2, 3]], dtype=complex), strict=True)


def test_several_variables_are_listed(save):
    path = save(H=H, G=CUBE)
    assert "G (2 x 3 x 4), H (2 x 3); pick one with --variable" in refusal(load_channel, path)
    assert "no variable 'h' among G" in refusal(load_channel, path, variable="h")
    assert "FILE:VARIABLE" in refusal(load_noise, path)
    np.testing.assert_array_equal(load_channel(path, "H"), H)


def test_index_picks_along_the_last_axis(save):
    path = save(H=CUBE)
    np.testing.assert_array_equal(load_channel(path, index=3), CUBE[:, :, 3])
    for index in (None, 4, -1, 1.5):
        message = refusal(load_channel, path, index=index)
        assert "2 x 3 x 4" in message
        assert "--index I (index=I in Python), from 0 to 3" in message


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (np.array([[1, 2, 3], [4, 5, np.nan]]), "'H' is NaN at row 2, column 3"),
        (np.array([[1, -np.inf]]), "'H' is infinite at row 1, column 2"),
        (np.ones((2, 2, 2, 2)), "2 x 2 x 2 x 2"),
        (np.ones((0, 3)), "is empty"),
        ("words", "plain numeric array"),
    ],
)
def test_a_bad_variable_is_refused(save, values, message):
    assert message in refusal(load_channel, save(H=values))


def test_a_truncated_file_is_refused(save):
    path = save(H=H)
    whole = path.read_bytes()
    for length in np.linspace(0, len(whole) - 9, 25, dtype=int):
        path.write_bytes(whole[:length])
        refusal(load_channel, path)


def test_a_damaged_data_type_is_refused(tmp_path):
    path = tmp_path / "h.mat"
    savemat(path, {"H": H})
    damaged = bytearray(path.read_bytes())
    damaged[176] = 200
    path.write_bytes(damaged)
    assert "damaged at byte 176" in refusal(load_channel, path)


def test_the_limit_holds_in_every_format(save, monkeypatch):
    monkeypatch.setattr(guards, "MAX_ENTRIES", 5)
    assert "(2 x 3) is over the limit of 5" in refusal(load_channel, save(H=H))


def test_the_limit_is_checked_from_the_header(tmp_path):
    header = io.BytesIO()
    layout = {"descr": "<c16", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(header, layout)
    (tmp_path / "huge.npy").write_bytes(header.getvalue())
    with zipfile.ZipFile(tmp_path / "huge.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("H.npy", header.getvalue())
    savemat(tmp_path / "sparse.mat", {"H": csc_array((10**6, 10**4))})
    save_v73(tmp_path / "huge.mat", {})
    with h5py.File(tmp_path / "huge.mat", "r+") as file:
        file.create_dataset("H", (10**6, 10**6), float, chunks=(10, 10))
    for path in tmp_path.iterdir():
        assert "over the limit of 64,000,000 entries" in refusal(load_channel, path)


@matlab_only
def test_a_sparse_matrix_is_read(save):
    matrix = np.array([[0, 2j, 0], [1, 0, 3 - 1j]])
    np.testing.assert_array_equal(load_channel(save(H=csc_array(matrix))), matrix, strict=True)


@matlab_only
def test_a_field_of_a_struct_is_listed_and_read(save):
    path = save(data={"H": H, "title": "run 3"}, frequencies=np.ones(3))
    assert "data.H (2 x 3), frequencies (1 x 3)" in refusal(load_channel, path)
    for variable in ("data", "data.H"):
        assert (load_channel(path, variable) == H).all()


def test_a_matlab_object_does_not_hide_its_neighbours(tmp_path):
    def element(kind, payload):
        return struct.pack("=II", kind, len(payload)) + payload + bytes(-len(payload) % 8)

    opaque_class = element(6, struct.pack("=II", 17, 0))
    labels = b"".join(element(1, label) for label in (b"note", b"MCOS", b"string"))
    path = tmp_path / "workspace.mat"
    savemat(path, {"H": H})
    saved = path.read_bytes()
    path.write_bytes(saved[:128] + element(14, opaque_class + labels) + saved[128:])
    assert "MATLAB object" in refusal(load_channel, path)
    np.testing.assert_array_equal(load_channel(path, "H"), H)


def test_npy_version_4_and_ascii_mat_files(tmp_path):
    np.save(tmp_path / "h.npy", np.asfortranarray(H.astype(">c8")))
    savemat(tmp_path / "v4.mat", {"H": H}, format="4")
    np.savetxt(tmp_path / "ascii.mat", H)
    for path in tmp_path.iterdir():
        np.testing.assert_array_equal(load_channel(path), H, strict=True)
    assert "no variables" in refusal(load_channel, tmp_path / "h.npy", variable="H")


def test_arrays_appended_to_one_npy_file_are_refused(tmp_path):
    with open(tmp_path / "two.npy", "wb") as stream:
        np.save(stream, H)
        np.save(stream, H)
    assert "np.savez" in refusal(load_channel, tmp_path / "two.npy")


def test_nothing_is_unpickled(tmp_path):
    class Witness:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "unpickled"),)

    objects = np.array([Witness()])
    np.save(tmp_path / "objects.npy", objects)
    np.savez(tmp_path / "objects.npz", H=objects)
    (tmp_path / "pickle.npy").write_bytes(pickle.dumps(objects))
    for path in list(tmp_path.iterdir()):
        assert "pickle" in refusal(load_channel, path).removeprefix(str(path))
    assert not (tmp_path / "unpickled").exists()


def test_positions_from_arrays(save):
    positions = np.array([[0.5, 1], [2, 3], [4, 5], [6, 7], [8, 9]])
    np.testing.assert_array_equal(load_positions(save(p=positions)), positions, strict=True)
    np.testing.assert_array_equal(load_positions(save(p=positions.T)), positions)
    with_ids = np.column_stack([np.arange(5), positions])
    assert "could be ids" in refusal(load_positions, save(p=with_ids))


def test_noise_from_arrays(save):
    covariance = np.array([[2, 1j], [-1j, 3]])
    path = save(one=0.5, column=np.array([[1.0], [2.0]]), full=covariance)
    for name, expected in {"one": 0.5, "column": [1.0, 2.0], "full": covariance}.items():
        np.testing.assert_array_equal(load_noise(path, name), np.array(expected), strict=True)
    assert "several variables" in refusal(load_noise, save(H=covariance, variance=0.5))


def test_a_path_without_data_is_refused(tmp_path):
    assert "no such file" in refusal(load_channel, tmp_path / "absent.csv")
    assert "folder" in refusal(load_channel, tmp_path)
    (tmp_path / "empty.mat").touch()
    assert "is empty" in refusal(load_channel, tmp_path / "empty.mat")
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "")
    assert "could not be read" in refusal(load_channel, tmp_path / "book.xlsx")


def test_an_unreadable_file_is_refused(tmp_path, monkeypatch):
    def deny(*_):
        raise PermissionError

    (tmp_path / "h.csv").write_text("1\n", "utf-8")
    monkeypatch.setattr(type(tmp_path), "open", deny)  # chmod does not stop root
    assert "permission denied" in refusal(load_channel, tmp_path / "h.csv")


def test_the_readers_are_imported_only_when_needed():
    check = "import sys, wsnlab.files; sys.exit(bool({'scipy.io', 'h5py'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", check], check=True)
