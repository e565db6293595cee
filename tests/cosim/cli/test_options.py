import pytest

from cosim.cli.options import parse_varied


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1..3", [1, 2, 3]),
        ("15, 30.5", [15, 30.5]),
        ("true,false", [True, False]),
        ("a.csv,b.csv", ["a.csv", "b.csv"]),
        ("30,wind", [30, "wind"]),
        ('"a,b.csv"', ["a,b.csv"]),
        ("[1, 2],[3, 4]", [[1, 2], [3, 4]]),
    ],
)
def test_vary_takes_a_range_toml_values_or_bare_words(text, values):
    assert parse_varied([f"key={text}"]) == {"key": values}
