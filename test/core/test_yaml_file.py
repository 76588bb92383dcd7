import pytest

from risk_planner.core.yaml_file import YamlError, parse_yaml, read_yaml

ALIASES = "a0: &a0 {x: {}}\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 6)}]\n" for n in range(1, 13)
)


def test_values_stay_text_and_names_know_their_lines():
    content = parse_yaml("a: 010\nb: [5e-2, 'null', null]\nc:\n")
    assert content == {"a": "010", "b": ["5e-2", "null", None], "c": None}
    assert [key.line for key in content] == [1, 2, 3]


def test_aliases_and_merges_are_spelt_out():
    content = parse_yaml("a: &a {x: 1, y: 2}\nb: {y: 3, <<: *a}\nc: *a")
    assert (content["b"], content["c"]) == ({"x": "1", "y": "3"}, content["a"])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a:\n  b: 1\n  c: 2\n  b: 1", "line 4: b is given twice"),
        (ALIASES, "past the limit of 250000 values, with its aliases"),
        ("a: &a [*a]", "nested too deeply"),
        ("[" * 900_000, "nested too deeply|nesting depth"),  # Some libyamls have a limit too.
        ("- " * 400_000, "nested too deeply"),
        ("[" + "1," * 400_000 + "]", "past the limit of 250000 values"),
        ("#" * 1_000_001, "past the limit of 1000000 bytes"),
        ("a: 1\nb: [2", "not valid YAML: .*line 2"),
        ("a: 1\n---\na: 2", "not valid YAML: expected a single document"),
    ],
    ids=lambda value: value[:20],
)
def test_a_file_is_refused_with_the_cause(tmp_path, text, cause):
    (tmp_path / "file.yaml").write_text(text)
    with pytest.raises(YamlError, match=cause):
        read_yaml(tmp_path / "file.yaml")
