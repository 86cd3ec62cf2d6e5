import pytest

from meshless_modes.exports.text.digits import (
    error_bound,
    percent,
    to_within,
    two_digits,
    with_error,
)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (two_digits(0.05234), "0.052"),
        (two_digits(0.9971), "1.0"),
        (two_digits(1534), "1500"),
        (percent(0.3731), "37%"),
        (percent(0.05), "5.0%"),
        (percent(0.9972), "99.7%"),
        (percent(0.99999), "100%"),
        (percent(1.662), "166%"),
        (error_bound(0.0312), "0.04"),
        (error_bound(0.3), "0.3"),
        (error_bound(12.3), "13"),
        (error_bound(0), "0"),
        (to_within(-2.8e-5, 0.0025), "0.000"),
        (to_within(1773.4, 25), "1770"),
    ],
)
def test_numbers_get_the_digits_that_are_known(text, expected):
    assert text == expected


def test_an_error_never_reads_as_less_than_it_is(rng):
    for error in 10 ** rng.uniform(-6, 3, 200):
        assert error <= float(error_bound(error)) < 2 * error


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (1.3372, 0.044, "1.34 ± 0.05"),
        (0.0013372, 4.4e-5, "(1.34 ± 0.05)e-3"),
        (-2.99e-6, 2.7e-5, "(0 ± 3)e-5"),
        (1234, 23.1, "1230 ± 24"),
        (0.12345, float("nan"), "0.123"),
    ],
)
def test_a_value_has_the_digits_that_its_error_leaves(value, error, text):
    assert with_error(value, error) == text
