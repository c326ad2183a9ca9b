import pytest

from lambent.files import atomic


def test_an_interrupted_write_keeps_the_old_file_and_leaves_no_draft(tmp_path):
    (path := tmp_path / "scores.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic(path) as draft:
        draft.write_text("ne")
        raise KeyboardInterrupt
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("scores.csv", "old")]


def test_a_killed_runs_draft_folder_is_cleared_by_the_next(tmp_path):
    (tmp_path / ".recordings.123.draft" / "Layup1").mkdir(parents=True)
    with atomic(tmp_path / "recordings") as draft:
        draft.mkdir()
    assert [file.name for file in tmp_path.iterdir()] == ["recordings"]
