import pytest

from napari_wl1.io._text import lines_of


@pytest.mark.parametrize(
    "content", ["blå\n°C".encode("cp1252"), "blå\n".encode() + b"\xb0C", "blå\r\n".encode("utf-16")]
)
def test_the_encoding_is_the_one_that_most_of_the_text_has(content):
    assert lines_of(content)[0] == "blå"
