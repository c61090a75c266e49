"""A temporary folder that joblib can use: it fails on any name that is not ASCII."""

import contextlib
import os
import tempfile

from fdkit.support.writing import writable

_CHOSEN = "JOBLIB_TEMP_FOLDER"


def give_joblib_a_plain_folder() -> None:
    """Name another folder, if the usual one is such as C:\\Users\\Müller\\Temp."""
    if os.path.abspath(os.environ.get(_CHOSEN) or tempfile.gettempdir()).isascii():
        return
    shared = [os.environ.get(name, "") for name in ("PUBLIC", "PROGRAMDATA")]  # on Windows
    for folder in ("/tmp", "/var/tmp", *shared, os.getcwd()):
        with contextlib.suppress(ValueError):
            if os.path.isdir(folder) and os.path.abspath(folder).isascii():
                os.environ[_CHOSEN] = str(writable(folder))
                return
