from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streams.mapping.spellings import read_moment, read_number


def test_numbers_as_people_write_them():
    assert [read_number(each) for each in ("1/4", "0,25", "1 234,5", "1.234,5", "1,234.5", "0,333")] == [
        *(0.25, 0.25, 1234.5, 1234.5, 1234.5, 0.333)
    ]
    for text, message in (
        ("1,234", "thousands mark"),
        ("03-Jan", "is a date"),
        ("1/0", "not a number"),
        ("inf", "not a number"),
    ):
        with pytest.raises(ValueError, match=message):
            read_number(text)


@given(st.lists(st.sampled_from([*"0123456789-/.:, +TZ²", "2026", "12", "pm", "jan", "24:00", "9999"]), max_size=14))
def test_any_text_is_a_time_or_a_clear_refusal(parts):
    try:
        assert isinstance(read_moment("".join(parts), "day-first"), datetime)
    except ValueError as error:
        assert "is not a day-first date and time" in str(error)
