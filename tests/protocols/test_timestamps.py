from datetime import UTC, datetime

from hypothesis import example, given
from hypothesis import strategies as st

from tripcoil_protocols.timestamps import from_iso, iso


@given(st.datetimes(datetime(1678, 1, 1), datetime(2262, 1, 1), timezones=st.just(UTC)))
@example(datetime(1969, 12, 31, 23, 59, 59, 999_999, UTC))
def test_a_time_is_written_as_the_standard_library_writes_it(moment):
    text = moment.strftime("%Y-%m-%dT%H:%M:%S.%fZ")
    assert iso(from_iso(text)) == text


def test_rounding_carries_into_the_next_day():
    assert iso(86_400 * 10**9 - 500) == "1970-01-02T00:00:00.000000Z"
