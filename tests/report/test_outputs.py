"""The files that a result is written to."""

import pytest
from drawn import only, shipped

from mimo_gibbs.experiments.outputs import output_names, write_outputs


@pytest.mark.parametrize("only_json", [False, True])
def test_a_result_is_written_to_the_files_that_are_promised(only_json, tmp_path, monkeypatch):
    monkeypatch.setattr(
        "mimo_gibbs.experiments.outputs.render", lambda *_: {"png": b"", "pdf": b""}
    )
    write_outputs(only(shipped("table1"), tx=[10]), tmp_path, "x", only_json)
    expected = ["x.json"] if only_json else output_names("complexity", "x")
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(expected)
