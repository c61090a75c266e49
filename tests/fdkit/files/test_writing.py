import os
import stat

import pytest

from fdkit.support.writing import write_atomically


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_permissions_are_kept_also_behind_a_link(tmp_path, mode):
    (path := tmp_path / "a").write_text("old")
    path.chmod(mode)
    (link := tmp_path / "link").symlink_to(path)
    write_atomically(link, b"new")
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode), link.is_symlink()) == (
        "new",
        mode,
        True,
    )


def test_a_pipe_is_written_to(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    write_atomically(pipe, b"result")
    assert os.read(reader, 99) == b"result" and pipe.is_fifo()
    os.close(reader)
