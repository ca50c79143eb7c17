"""What each release offered is still there. Additions pass; removals and changes fail."""

import pytest

from tests import released_interface as current
from tests.support import reference


@pytest.fixture(params=["0.1", "0.2"])
def release(request):
    return reference(f"released_interface_{request.param}")


def test_public_names_and_members(release):
    assert set(release["names"]["all"]) - set(dict(current.public_objects())) == set()


def test_parameters(release):
    signatures = current.signatures()
    for function, released in release["signatures"].items():
        now = signatures[function]
        for name, (kind, position, default) in released.items():
            assert name in now, (function, name)
            assert now[name][:2] == [kind, position], (function, name)
            # None stands for the fit's own method, which for a released call is "published".
            follows_the_fit = (name, default, now[name][2]) == ("inference", "'published'", "None")
            assert default in (now[name][2], current.REQUIRED) or follows_the_fit, (function, name)
        for name, (kind, _, default) in now.items():
            assert name in released or default != current.REQUIRED or kind.startswith("VAR"), (function, name)


def test_columns_keep_their_order(release):
    columns = current.columns()
    for result, released in release["columns"].items():
        assert [name for name in columns[result] if name in released] == released, result


@pytest.mark.parametrize("part", ["flags", "json_keys"])
def test_the_command(release, part):
    now = getattr(current, part)()
    for command, released in release[part].items():
        assert set(released) - set(now[command]) == set(), command
