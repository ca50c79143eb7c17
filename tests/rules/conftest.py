import json

import pytest

import clusroc


@pytest.fixture
def reloaded(tmp_path):
    def through_a_file(rule):
        rule.save(tmp_path / "rule.json")
        return clusroc.load_rule(tmp_path / "rule.json")

    return through_a_file


@pytest.fixture
def loaded(tmp_path):
    def from_data(content):
        path = tmp_path / "given.json"
        path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
        return clusroc.load_rule(path)

    return from_data
