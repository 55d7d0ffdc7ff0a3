import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pumpsched.errors import InputError
from pumpsched.files.yaml_file import dump_yaml, parse_yaml, read_yaml

SPELLINGS = ["22:00", "010", "no", "on", "1.10", "1e3", "1_0", "2026-03-10", "0x1F", "nan", "+1"]


@pytest.mark.parametrize("text", SPELLINGS)
def test_spellings_survive(text):
    assert parse_yaml(f"{text}: [{text}]", "f") == {text: [text]}


def test_plain_values():
    parsed = parse_yaml("{1: 2, true: -0.5, null: [true, false, null, ~, '3', !!str 4], a: }", "f")
    assert repr(parsed) == repr(
        {"1": 2, "true": -0.5, "null": [True, False, None, None, "3", "4"], "a": None}
    )


def test_aliases_and_merges_give_independent_copies():
    parsed = parse_yaml("a: &a {x: [1], y: 2}\nb: {y: 3, <<: *a}", "f")
    assert parsed["b"] == {"x": [1], "y": 3}
    assert parsed["b"]["x"] is not parsed["a"]["x"]


LAUGHS = "a0: &a0 [x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i},' * 9}]\n" for i in range(12))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\n'a': 3", "line 3: the key 'a' is already set on line 1"),
        ("a: !!python/name:os.getcwd", "line 1: the tag .* is not allowed"),
        ("[" * 5000, "nested deeper than the limit"),
        (LAUGHS, "aliases exceed the limit"),
        ("a: &a [*a]", "no anchor"),
        ("a:\n\tb: 1", "line 2: .*spaces, not tabs"),
        ('a: "C:\\data"', "single quotes"),
        ("a: 1\n---\nb: 2", "line 3: a second document"),
        ("[a]: 1", "a key must be plain text"),
        ("#" * 5_000_001, "larger than the limit"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_are_named(text, message):
    with pytest.raises(InputError, match=f"^f.*{message}"):
        parse_yaml(text, "f")


def test_files(tmp_path):
    path = tmp_path / "run.yaml"
    path.write_bytes("```yaml\r\na:\r\n\xa0\xa0b: é\r\n```\r\n".encode("utf-16"))
    assert read_yaml(path) == {"a": {"b": "é"}}
    for text, message in [("# nothing", "is empty"), ("- a", "key: value")]:
        path.write_text(text)
        with pytest.raises(InputError, match=message):
            read_yaml(path)


TEXT = st.text(max_size=8) | st.sampled_from(
    [*SPELLINGS, "1", "1e-05", "true", "~", "<<", "a:\xa0"]
)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | TEXT,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXT, inner, max_size=3),
    max_leaves=8,
)


@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(VALUES)
def test_what_is_dumped_reads_back(value):
    assert repr(parse_yaml(dump_yaml(value), "f")) == repr(value)
