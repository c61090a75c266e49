"""Write files as MATLAB and Octave do."""

import uuid

import h5py
import numpy as np
import scipy.io
import scipy.sparse


def save_v5(path, variables):
    scipy.io.savemat(path, variables, do_compression=True, appendmat=False)


def save_v73(path, variables):
    def refer(group, name, items):
        store, references = group.file.require_group("#refs#"), []
        for item in items.ravel(order="F"):
            write(store, {(key := uuid.uuid4().hex): item})
            references.append([store[key].ref])
        return group.create_dataset(name, data=references, dtype=h5py.ref_dtype)

    def write(group, values):
        for name, value in values.items():
            if isinstance(value, dict):
                write(group.create_group(name), value)
                continue
            if scipy.sparse.issparse(value):
                columns, own = value.tocsc(), group.create_group(name)
                own.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
                own["data"], own["ir"], own["jc"] = columns.data, columns.indices, columns.indptr
                continue
            if getattr(value, "dtype", None) == np.dtype(object):
                refer(group, name, value).attrs["MATLAB_class"] = np.bytes_("cell")
                continue
            if getattr(getattr(value, "dtype", None), "names", None):
                own = group.create_group(name)
                for field in value.dtype.names:
                    refer(own, field, value[field])
                continue
            array = np.atleast_2d(value).T
            if isinstance(value, str):
                group[name] = np.array([[ord(letter)] for letter in value], dtype=np.uint16)
                group[name].attrs["MATLAB_class"] = np.bytes_("char")
            elif array.size == 0:
                group[name] = np.array(array.shape, dtype=np.uint64)
                group[name].attrs["MATLAB_empty"] = np.uint8(1)
            elif np.iscomplexobj(array):
                group[name] = np.rec.fromarrays([array.real, array.imag], names="real,imag")
            else:
                group[name] = array

    with h5py.File(path, "w", userblock_size=512) as file:
        write(file, variables)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def save_octave_text(path, variables):
    def block(name, value):
        head = f"# name: {name}\n# type: "
        if isinstance(value, dict):
            fields = "".join(block(*item) for item in value.items())
            return f"{head}scalar struct\n# ndims: 2\n 1 1\n# length: {len(value)}\n{fields}"
        if isinstance(value, str):
            return f"{head}string\n# elements: 1\n# length: {len(value)}\n{value}\n\n"
        array = np.atleast_2d(value).astype(complex)
        rows = "".join("".join(f" ({z.real},{z.imag})" for z in row) + "\n" for row in array)
        return f"{head}complex matrix\n# rows: {len(array)}\n# columns: {array.shape[1]}\n{rows}\n"

    path.write_text("# Created by Octave\n" + "".join(block(*item) for item in variables.items()))


WRITERS = [save_v5, save_v73, save_octave_text]
