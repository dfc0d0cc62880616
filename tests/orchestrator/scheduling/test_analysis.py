from orchestrator.scheduling.analysis import _hash


def test_a_source_is_called_removed_only_if_it_is_gone(tmp_path):
    assert _hash(tmp_path / "gone") == "removed during the analysis"
    assert _hash(tmp_path).startswith("not readable (")
