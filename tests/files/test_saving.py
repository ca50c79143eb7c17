"""Files are written all or not at all."""

import errno
import os

import pytest

from clusroc import InputError
from clusroc.files.saving import write_all


@pytest.mark.parametrize(
    ("step", "failing_call"), [("fsync", 3), *(("replace", call) for call in range(1, 4))]
)
def test_a_failed_write_changes_nothing(tmp_path, monkeypatch, step, failing_call):
    old = {"a": b"old a", "c": b"old c"}
    for name, content in old.items():
        (tmp_path / name).write_bytes(content)
    real, calls = getattr(os, step), []

    def failing(*args):
        calls.append(args)
        if len(calls) == failing_call:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(*args)

    monkeypatch.setattr(os, step, failing)
    with pytest.raises(InputError, match="No space left"):
        write_all({tmp_path / name: b"new" for name in "abc"})
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == old


@pytest.mark.parametrize("has_links", [True, False])
@pytest.mark.parametrize("after_rename", [1, 2, 3])
def test_ctrl_c_just_after_a_rename_loses_nothing(tmp_path, monkeypatch, after_rename, has_links):
    old = {"a": b"old a", "c": b"old c"}
    for name, content in old.items():
        (tmp_path / name).write_bytes(content)
    real_replace = os.replace
    renames = []

    def interrupted(*paths):
        real_replace(*paths)
        assert all((tmp_path / name).exists() for name in old)
        renames.append(paths)
        if len(renames) == after_rename:
            raise KeyboardInterrupt

    def no_link(*paths):
        raise OSError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, "replace", interrupted)
    if not has_links:
        monkeypatch.setattr(os, "link", no_link)
    with pytest.raises(KeyboardInterrupt):
        write_all({tmp_path / name: b"new" for name in "abc"})
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == old


@pytest.mark.skipif(os.name != "posix", reason="needs links")
def test_a_replaced_file_keeps_its_link_and_its_privacy(tmp_path):
    (tmp_path / "private").touch(0o600)
    (tmp_path / "link").symlink_to("private")
    write_all({tmp_path / "link": b"new"})
    assert sorted(os.listdir(tmp_path)) == ["link", "private"]
    assert (tmp_path / "private").read_bytes() == b"new"
    assert (tmp_path / "private").stat().st_mode & 0o777 == 0o600
