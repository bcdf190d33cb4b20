from datetime import UTC, datetime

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


@pytest.mark.parametrize(
    "text",
    [
        "2025-04-12 00:00:00 17:50:07",  # a column of dates that a database wrote in full, and one of times
        "12/04/2025 12:00:00 AM 5:50:07 PM",
        "2025-04-12 1899-12-30 17:50:07",
        "12.04.2025 00:00 30.12.1899 17:50:07",
        "2025-04-12 175007",
        "45759 17:50:07",  # a spreadsheet's number for the date
        "12-APR-25 05.50.07.000000 PM",
        "12-abr-2025 17:50:07",
        "12 de abril de 2025 17:50:07",
        "12 avr. 2025 17:50:07",
        "12 апреля 2025 г. 17:50:07",
        "12 квітня 2025 17:50:07",
        "Sat Apr 12 19:50:07 CEST 2025",
        "12.04.2025 19:50:07 MESZ",
        "1744480207000000",
        "1744480207000000000",
    ],
)
def test_rarer_spellings_of_a_time(text):
    moment = read_moment(text, "day-first")
    assert moment.replace(tzinfo=moment.tzinfo or UTC) == datetime(2025, 4, 12, 17, 50, 7, tzinfo=UTC)


@pytest.mark.parametrize("text", ["2025-04-12 08:00 09:00", "2025-04-12 08:00 CST", "12 jui 2025"])
def test_a_time_that_could_be_two_is_refused(text):
    with pytest.raises(ValueError, match="is not a"):
        read_moment(text, "day-first")
