"""Write files as MATLAB and Octave do."""

import h5py
import numpy as np
import scipy.io


def save_v5(path, variables):
    scipy.io.savemat(path, variables, do_compression=True, appendmat=False)


def save_v73(path, variables):
    def write(group, values):
        for name, value in values.items():
            if isinstance(value, dict):
                write(group.create_group(name), value)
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
