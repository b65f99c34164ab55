"""Every public function explains its arguments and its result, and its examples are true."""

import doctest
import inspect
import logging
import re
import sys
from typing import Literal, get_args, get_origin

import griffe
import numpy as np
import pandas as pd
import pytest

import drp

OPTIONS = {"returns_multiple_items": False}


def public_functions():
    """The functions, and the methods that take arguments."""
    for name in drp.__all__:
        value = getattr(drp, name)
        if inspect.isclass(value):
            for member, method in inspect.getmembers(value, inspect.isroutine):
                shown = member == "__call__" or not member.startswith("_")
                ours = (getattr(method, "__module__", None) or "").startswith("drp")
                if shown and ours and parameters(method):
                    yield f"{name}.{member}", method
        elif callable(value):
            yield name, value


def parameters(function):
    found = inspect.signature(function).parameters
    return {name: each for name, each in found.items() if name != "self"}


def documented(function):
    """The description of each argument, and the kinds of section, as the reference reads them."""
    sections = griffe.Docstring(function.__doc__).parse("google", warnings=False, **OPTIONS)
    lists = [each.value for each in sections if "parameters" in each.kind.value]
    arguments = [(each.name.lstrip("*"), each.description) for found in lists for each in found]
    return arguments, [each.kind.value for each in sections]


def examples(name):
    text = FUNCTIONS[name].__doc__
    return doctest.DocTestParser().get_doctest(text, {}, f"drp.{name}", None, None)


def choices(function, name):
    annotation = parameters(function)[name].annotation
    if isinstance(annotation, str):
        annotation = eval(annotation, vars(sys.modules[function.__module__]))
    kinds = [each for each in (annotation, *get_args(annotation)) if get_origin(each) is Literal]
    return {value for kind in kinds for value in get_args(kind)}


FUNCTIONS = dict(public_functions())
WITH_EXAMPLES = [name for name in FUNCTIONS if examples(name).examples]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_argument_and_the_result_are_described(name):
    function = FUNCTIONS[name]
    arguments, sections = documented(function)
    assert [argument for argument, _ in arguments] == list(parameters(function))
    assert all(text.endswith(".") for _, text in arguments)
    assert sections[0] == "text"
    returns = inspect.signature(function).return_annotation not in (None, "None")
    assert ("returns" in sections) == returns


def test_the_reference_reads_every_public_docstring_without_a_warning(caplog):
    package = griffe.load("drp", search_paths=[f"{drp.__path__[0]}/.."], docstring_parser="google")
    with caplog.at_level(logging.WARNING):
        for name in drp.__all__:
            found = package[name]
            members = found.members.values() if found.is_class else ()
            assert found.docstring or found.is_attribute, name
            for each in (found, *members):
                if each.docstring and (each.name == "__call__" or each.name[0] != "_"):
                    each.docstring.parse(**OPTIONS)
    assert caplog.messages == []


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_an_example_prints_what_it_shows(name):
    report = []
    outcome = doctest.DocTestRunner(verbose=False).run(examples(name), out=report.append)
    assert not outcome.failed, "".join(report)


def test_at_least_thirty_functions_show_a_result():
    shown = [name for name in WITH_EXAMPLES if any(each.want for each in examples(name).examples)]
    assert len(shown) >= 30


@pytest.mark.parametrize("name", [*FUNCTIONS, "Track"])
def test_help_opens_with_a_short_signature(name):
    """Spelt out, one ArrayLike takes some 300 characters."""
    signature = inspect.signature(FUNCTIONS.get(name) or getattr(drp, name))
    assert all(len(str(each)) <= 130 for each in signature.parameters.values())
    assert len(str(signature)) <= 90 + 60 * len(signature.parameters)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_default_is_one_of_the_choices_and_each_choice_is_described(name):
    function = FUNCTIONS[name]
    for argument, parameter in parameters(function).items():
        if allowed := choices(function, argument):
            assert parameter.default in {*allowed, None, parameter.empty}
            assert all(str(choice) in function.__doc__ for choice in allowed)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_usual_choices_are_literal_types(name):
    usual = {"boundary", "walls", "kind", "method", "field", "layout", "quantity", "decimal"}
    # The methods of a calibration include the published equations, which a table lists.
    for argument in usual & parameters(FUNCTIONS[name]).keys():
        assert choices(FUNCTIONS[name], argument) or name == "plot_shear_calibration"


PORES = np.indices((16, 16, 16))[1] < 8
GREY = np.random.default_rng(0).random((16, 16, 16))
STUDY = {"rock": PORES, "size": 8}
LOGS = {"wells": pd.DataFrame({"vp": [3.0], "vs": [1.5]})}


@pytest.mark.parametrize(
    ("name", "given", "arguments"),
    [
        ("segment", {"scan": GREY}, "method denoise core"),
        ("permeability", {"rock": PORES}, "method boundary walls"),
        ("elastic_moduli", {"rock": PORES, "moduli": "quartz"}, "boundary"),
        ("connected_porosity", {"rock": PORES}, "boundary walls"),
        ("box_dimension", {"pores": PORES}, "kind"),
        ("drainage", {"rock": PORES}, "fluids"),
        ("run_study", STUDY, "layout d_f d_t"),
        ("run_study", STUDY | {"porosity_range": (0.1, 0.3)}, "process"),
        ("fit_shear", LOGS, "method network"),
    ],
)
def test_the_literal_choices_are_those_that_a_refusal_lists(name, given, arguments):
    for argument in arguments.split():
        with pytest.raises(drp.InputError, match="'wrong'") as refusal:
            FUNCTIONS[name](**given, **{argument: "wrong"})
        listed = set(re.findall(r"'([\w-]+)'", str(refusal.value))) - {"wrong"}
        assert listed == choices(FUNCTIONS[name], argument)
