"""`make ship`: make the run in figures/ the one that the manual quotes and runs are checked by."""

import re
import shutil

import nbformat

from fdkit.cli.notebooks import bundled_notebooks, shipped_folder

TABLE_COPY = re.compile(r"(?m)^(<!-- (figures/\w+\.md) -->)$(?:\n(?:\n\|.*)+)?")


def is_table(name):
    return name.endswith((".csv", "run.json", "reproduction.md"))


def with_current_tables(text):
    """`text`, with the table of figures/NAME.md under each line `<!-- figures/NAME.md -->`."""

    def copy(match):
        page = (shipped_folder().parents[1] / match[2]).read_text("utf-8")
        headings, *rows = re.findall(r"(?m)^\|.*", page)
        return "\n".join([match[1], "", headings.replace("_", " "), *rows])  # so that they wrap

    return TABLE_COPY.sub(copy, text)


def copy_tables(path):
    """Renew the copies of the full run's tables in one notebook's prose."""
    notebook = nbformat.read(path, nbformat.NO_CONVERT)
    prose = [cell for cell in notebook.cells if cell.cell_type == "markdown"]
    stale = [cell for cell in prose if cell.source != with_current_tables(cell.source)]
    for cell in stale:
        cell.source = with_current_tables(cell.source)
    if stale:
        nbformat.write(notebook, path)


if __name__ == "__main__":
    shipped = shipped_folder()
    shutil.rmtree(shipped, ignore_errors=True)
    shipped.mkdir()
    for file in shipped.parent.iterdir():
        if is_table(file.name):
            shutil.copy(file, shipped)
    for path in bundled_notebooks():
        copy_tables(path)
