import itertools
import random
from types import SimpleNamespace

import pytest

from tripcoil.elements.expression import parse, signals_in
from tripcoil.elements.logic.certainty import certainly


def random_expression(rng, names):
    """Each of the names once."""
    if len(names) == 1:
        return "not " * rng.randrange(3) + names[0]
    cut = rng.randrange(1, len(names))
    left, right = random_expression(rng, names[:cut]), random_expression(rng, names[cut:])
    return rng.choice(["{}", "({})", "not ({})"]).format(
        f"{left} {rng.choice(['and', 'or'])} {right}"
    )


def states(names, choices=(False, True)):
    return [
        dict(zip(names, each, strict=True))
        for each in itertools.product(choices, repeat=len(names))
    ]


@pytest.mark.parametrize("seed", range(20))
def test_an_expression_means_what_it_does_in_python(seed):
    text = random_expression(random.Random(seed), "abcd")
    signals = {}
    condition = parse(text, lambda name: lambda: signals[name])
    for state in states("abcd"):
        signals.update(state)
        assert condition() == eval(text, {}, state), text


@pytest.mark.parametrize("seed", range(20))
def test_a_value_is_certain_only_if_no_lost_input_could_change_it(seed):
    text = random_expression(random.Random(seed), "abcd")
    plant = SimpleNamespace(signals={}, reads={})
    certain = {value: certainly(plant, text, "when", value) for value in (False, True)}
    for state in states("abcd", (False, True, None)):
        lost = [name for name in state if state[name] is None]
        plant.signals |= {name: bool(state[name]) for name in state}
        plant.signals |= {f"{name}.lost": name in lost for name in state}
        possible = {eval(text, {}, state | guess) for guess in states(lost)}
        for value, condition in certain.items():
            assert condition() == (possible == {value}), (text, state)


def test_names_may_hold_digits_hyphens_parts_and_another_bay():
    text = "50P.pickup AND NOT(feeder-1/67N.trip or TRUE)\n or oil-hot"
    assert signals_in(text) == ["50P.pickup", "feeder-1/67N.trip", "oil-hot"]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "expected a signal, found the end"),
        ("a and or b", "expected a signal, found 'or' at column 7"),
        ("a b", "expected 'and' or 'or', found 'b' at column 3"),
        ("a && b", "found '&' at column 3"),
        ("(a or b", r"expected '\)', found the end"),
        ("print(a)", r"found '\(' at column 6"),
        ("(" * 50 + "a" + ")" * 50, "nests at most"),
        ("a or " * 500 + "a", "at most 2000 characters"),
    ],
    ids=range(8),
)
def test_a_mistake_is_named_with_its_column(text, complaint):
    with pytest.raises(ValueError, match=complaint):
        signals_in(text)
