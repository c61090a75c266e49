"""`make ship`: make the run in figures/ the one that the manual quotes and runs are checked by."""

import shutil

from fdkit.cli.notebooks import shipped_folder


def is_table(name):
    return name.endswith((".csv", "run.json", "reproduction.md"))


if __name__ == "__main__":
    shipped = shipped_folder()
    shutil.rmtree(shipped, ignore_errors=True)
    shipped.mkdir()
    for file in shipped.parent.iterdir():
        if is_table(file.name):
            shutil.copy(file, shipped)
