"""The API reference: each public name is in it, and each example gives what it shows."""

import doctest
import inspect
import re

import pytest

import pumpsched
from tests.support import ROOT

PUBLIC = {name: getattr(pumpsched, name) for name in pumpsched.__all__ if name != "__version__"}
FUNCTIONS = [name for name, value in PUBLIC.items() if inspect.isfunction(value)]
CLASSES = [name for name, value in PUBLIC.items() if inspect.isclass(value)]


def test_the_page_has_each_name():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert sorted(re.findall(r"^::: pumpsched\.(\w+)$", page, re.MULTILINE)) == sorted(PUBLIC)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_tells_its_parameters_result_and_errors(name):
    text, parameters = inspect.getdoc(PUBLIC[name]), inspect.signature(PUBLIC[name]).parameters
    told = re.findall(r"^    \**(\w+): ", text.partition("\nReturns:\n")[0], re.MULTILINE)
    assert told == list(parameters) and "\nReturns:\n" in text
    assert ("\nRaises:\n" in text) == bool(parameters)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_its_example_gives_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"pumpsched": pumpsched}
    example = doctest.DocTestParser().get_doctest(
        inspect.getdoc(PUBLIC[name]), names, name, None, 0
    )
    assert any(step.want for step in example.examples)
    assert doctest.DocTestRunner(verbose=False).run(example).failed == 0


@pytest.mark.parametrize("name", CLASSES)
def test_each_property_and_method_is_documented(name):
    members = {key: value for key, value in vars(PUBLIC[name]).items() if key[0] != "_"}
    defined = [key for key, v in members.items() if isinstance(v, property) or callable(v)]
    assert PUBLIC[name].__doc__ and not [key for key in defined if not members[key].__doc__]
