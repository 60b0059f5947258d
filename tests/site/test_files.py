import pytest

from stopline.files import plain_cell, whole_file


@pytest.mark.parametrize("text", ["=1+1", "+1", "-2+3", "@SUM(A1)", " =1", "\t1", "\r1"])
def test_text_that_a_spreadsheet_would_calculate_is_marked_as_text(text):
    assert plain_cell(text) == "'" + text


def test_ordinary_text_is_left_alone():
    assert plain_cell("Main St - Oak Ave") == "Main St - Oak Ave"


def test_interrupted_write_keeps_the_old_file_and_leaves_no_draft(tmp_path):
    path = tmp_path / "list.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), whole_file(path, overwrite=True) as file:
        file.write("half")
        raise KeyboardInterrupt
    assert [(one.name, one.read_text()) for one in tmp_path.iterdir()] == [("list.csv", "old")]
