"""What ``help()`` shows: examples that run, and signatures in plain types."""

import doctest
import inspect
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest

import tmdctl as tmd
from tmdctl.display.sheets import Result

PUBLIC = {name: getattr(tmd, name) for name in tmd.__all__}
PUBLIC |= {f"rules.{name}": getattr(tmd.rules, name) for name in tmd.rules.__all__}
PUBLIC |= {f"active.{name}": getattr(tmd.active, name) for name in tmd.active.__all__}
MOST_ALTERNATIVES = 4  # in one union, besides None


def is_called_by_users(name):
    thing = PUBLIC[name]
    if inspect.isclass(thing) and issubclass(thing, Result | Exception):
        return False
    return callable(thing) and name not in ("Check", "FrequencyResponse", "Structure")


def examples_of(name):
    finder = doctest.DocTestFinder()
    found = finder.find(PUBLIC[name], name, globs={"tmd": tmd, "np": np})
    return [test for test in found if test.examples]


CALLED = [name for name in PUBLIC if is_called_by_users(name)]
WITH_EXAMPLES = [name for name in PUBLIC if callable(PUBLIC[name]) and examples_of(name)]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_every_example_prints_what_it_says(name, tmp_path, monkeypatch):
    if name == "from_opensees":
        pytest.importorskip("openseespy.opensees")
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    failures = []
    for example in examples_of(name):
        runner.run(example, out=failures.append)
    plt.close("all")
    if failures:
        pytest.fail("".join(failures), pytrace=False)


@pytest.mark.parametrize("name", CALLED)
def test_whatever_a_user_calls_has_an_example(name):
    assert re.search(r"^Examples\n-{8}\n.*>>> ", inspect.cleandoc(PUBLIC[name].__doc__), re.M | re.S)


@pytest.mark.parametrize("name", CALLED)
def test_signatures_read_as_plain_types(name):
    signature = inspect.signature(PUBLIC[name])
    assert not re.findall(r"Annotated|Checked|0x|\b(?:tmdctl|typing|collections|numpy|pathlib|os)\.", str(signature))
    for parameter in signature.parameters.values():
        assert not parameter.name.startswith("_")
        alternatives = str(parameter.annotation).removesuffix(" | None").split(" | ")
        assert len(alternatives) <= MOST_ALTERNATIVES, parameter


def test_a_system_a_controller_and_a_case_each_print_in_one_short_line():
    case = tmd.load("hybrid-10-storey")
    for thing in (case.system, case.system.controller, case):
        assert str(thing) == repr(thing)
        assert re.fullmatch(rf"<{type(thing).__name__}\b.{{10,200}}>", repr(thing))
