import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers import Flaw
from drivers.readings import bad, stale
from scada_web.core.expressions import Evaluator, ExpressionError, Ref, parse
from scada_web.core.expressions.functions import FUNCTIONS
from scada_web.core.expressions.memory import STEPS
from scada_web.core.expressions.samples import Pace, sample_of

TAGS = {
    "d.x": 22.3,
    "d.n": 0x0637,
    "d.on": True,
    "d.name": "ТРМ",
    "tank-1.level-2": 5,
    "піч.зона": 7,
    "2nd.t": 1,
    "d.old": stale("no reply"),
    "d.broken": bad("sensor break"),
}
KINDS = {bool: "bool", int: "int", float: "float", str: "text", Flaw: "float"}


def resolve(name):
    tag = name if "." in name else f"d.{name}"
    return Ref(tag, KINDS[type(TAGS[tag])]) if tag in TAGS else None


def value_of(text):
    evaluator = Evaluator(parse(text, resolve))
    return evaluator.evaluate(lambda tag: sample_of(TAGS[tag], 0, Pace.POLLS), 0).outcome


def run(text, samples, evaluator=None):
    """Feed `x` these (time, value) pairs."""
    evaluator = evaluator or Evaluator(parse(text, resolve))
    fed = [sample_of(outcome, at_s, Pace.POLLS) for at_s, outcome in samples]
    return [evaluator.evaluate(lambda _, s=s: s, s.at_s).outcome for s in fed]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * 3 - 4", 3),
        ("-2 ** 2 + 2 ** -1", -3.5),
        ("2 ** 3 ** 2", 512.0),
        ("7 // 2 + 7 % 4 + 1 / 4", 6.25),
        ("d.x - 3", 19.3),
        ("x-3", 19.3),
        ("100.1 - 100 == 0.1", True),
        ("tank-1.level-2-піч.зона+2nd.t", -1),
        ("n & 0x6F == 0x27", True),
        ("bit(n, 3) or (n >> 4 | 1 << 2) ^ 0b1 != ~0", True),
        ("NOT on || x > 20 && !false", True),
        ("1 if x < 0 else 2 if on else 3", 2),
        ("if(name == 'ТРМ', \"yes\", 'no')", "yes"),
        ("if(good(broken), broken, 0)", 0.0),
        ("scale(12, 4, 20, 0, 300)", 150.0),
        ("scale(10000, 4000, 20000, 0, 25)", 9.375),
        ("poly(2, 1, 0.5, 0.1)", 2.4),
        ("clamp(x, 0, 20) + max(1, 2, 3) + avg(1, 2) + abs(-1)", 25.5),
        ("round(2.5) + round(1.005, 2) + floor(-0.5) + sqrt(16)", 7.01),
        ("18446744073709551615 - 1", 2**64 - 2),
        ("1.5min", 90.0),
    ],
)
def test_values(text, value):
    assert (value_of(text), type(value_of(text))) == (value, type(value))


@pytest.mark.parametrize(
    ("text", "flaw"),
    [
        ("x / (n - n)", bad("division by zero")),
        ("1 % 0.0", bad("division by zero")),
        ("old + 1", TAGS["d.old"]),
        ("old + broken", TAGS["d.broken"]),
        ("false and broken > 1", TAGS["d.broken"]),
        ("if(old > 1, 1, 2)", TAGS["d.old"]),
        ("sqrt(-1)", bad("`sqrt` has no result for these values")),
        ("9 ** 9 ** 9", bad("`**` has no result for these values")),
        ("1e308 * 10", bad("the result is too large")),
        ("n << 63", bad("the result exceeds 64 bits")),
        ("1 << 9999999999", bad("there is no bit 9999999999")),
    ],
)
def test_quality_flows_through(text, flaw):
    assert value_of(text) == flaw


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "ends where a value"),
        ("(1 + 2", "ends where `)`"),
        ("1 2", "expected an operator at character 3"),
        ("1,5", "write decimals with a point"),
        ("x = 1", "write == to compare"),
        ("1 < x < 3", "do not chain"),
        ("pump.speed-1", "no tag `pump.speed`"),
        ("sqr(4)", "did you mean `sqrt`"),
        ("__import__('os')", "no function `__import__`"),
        ("name + 1", "needs numbers"),
        ("x & 1", "needs whole numbers"),
        ("name == 1", "cannot mix"),
        ("clamp(1, 2)", "takes 3 arguments, not 2"),
        ("moving_avg(x, n)", "must be a count or a duration"),
        ("moving_avg(x, 10001)", "at most 10000"),
        ("debounce(on, 2)", "must be a duration"),
        ("(" * 40 + "1" + ")" * 40, "nest 32 deep"),
        ("1+" * 300 + "1", "400 parts"),
        ("1" * 3000, "2000 characters"),
        ("debounce(on, 0.0000001s)", "there is no tag `0.0000001s`"),
    ],
)
def test_mistakes_are_named(text, cause):
    with pytest.raises(ExpressionError) as caught:
        parse(text, resolve)
    assert cause in str(caught.value)


def test_a_hyphen_that_could_be_either_is_refused():
    with pytest.raises(ExpressionError, match="could be the tag"):
        parse("a.b-1", lambda name: Ref(name, "int"))


def test_the_longest_chain_is_within_the_stack():
    assert value_of("1+" * 199 + "1") == 200


GAP, NOT_YET = stale("no reply"), stale("waiting for its delay to pass")


@pytest.mark.parametrize(
    ("text", "samples", "values"),
    [
        ("moving_avg(x, 2)", [(0, 1), (1, 3), (1, 3), (2, 7)], [1, 2, 2, 5]),
        ("moving_max(x, 2s)", [(0, 9), (1.5, 3), (2, 1), (9, 0)], [9, 9, 3, 0]),
        ("moving_min(x, 9)", [(0, 1), (1, GAP), (2, 5)], [1, GAP, 5]),
        ("integral(x)", [(0, 0), (2, 4), (3, 4), (4, GAP), (8, 4), (9, 4)], [0, 4, 8, GAP, 8, 12]),
        ("total(x, 1h)", [(0, 10), (1800, 10), (5, 10)], [0, 5, 5]),
        ("run_hours(x > 0)", [(0, 1), (1800, 0), (3600, 1), (4500, 1)], [0, 0.5, 0.5, 0.75]),
        ("count(x)", [(0, 1), (1, 0), (2, 1), (3, 1)], [0, 0, 1, 1]),
        ("rising(x) - falling(x)", [(0, 1), (1, 0), (2, 1), (3, 1)], [0, -1, 1, 0]),
        ("debounce(x, 2s)", [(0, 0), (1, 1), (2, 0), (3, 1), (4, 1), (5, 1)], [0, 0, 0, 0, 0, 1]),
        ("delay(x, 1s)", [(0, 1), (1, GAP), (2, 3), (3, 4)], [NOT_YET, 1, GAP, 3]),
        ("rate_limit(x, 2)", [(0, 0), (1, 10), (3, 10), (4, 5)], [0, 2, 6, 5]),
    ],
)  # fmt: skip
def test_steps(text, samples, values):
    assert run(text, samples) == values


def test_a_derivative_uses_real_times_and_needs_two_samples():
    first, *rest = run("derivative(x, 1min)", [(0, 5), (0.5, 6), (3, 6)])
    assert (first.quality, rest) == ("stale", [120, 0])


def test_a_delay_that_is_too_long_is_bad_only_for_what_it_could_not_hold(monkeypatch):
    monkeypatch.setattr("scada_web.core.expressions.memory.MAX_DELAYED_SAMPLES", 4)
    outcomes = run("delay(x, 6s)", [(at_s, at_s) for at_s in range(15)])[6:]
    shown = [each.quality if isinstance(each, Flaw) else each for each in outcomes]
    assert shown == [0, 1, 2, "bad", "bad", "bad", "bad", 7, 8]


def test_a_delay_keeps_the_kind_of_its_argument():
    kinds = [parse(f"delay({tag}, 1s)", resolve).kind for tag in ("on", "n", "name")]
    assert kinds == ["bool", "int", "text"]


def test_a_pushed_value_holds_between_its_samples():
    def outcomes(text):
        evaluator, pushed = Evaluator(parse(text, resolve)), {0: 0, 10: 50}
        found, sample = {}, None
        for now_s in range(61):
            if now_s in pushed:
                sample = sample_of(pushed[now_s], now_s, Pace.PUSHES)
            found[now_s] = evaluator.evaluate(lambda _, s=sample: s, now_s).outcome
        return found[10], found[15], found[60]

    assert outcomes("integral(x)") == (0, 250, 2500)
    assert outcomes("derivative(x)") == (5, 5, 0)
    assert outcomes("moving_avg(x, 10s)") == (5, 30, 50)
    assert outcomes("moving_avg(x, 2)") == (25, 25, 25)
    assert outcomes("rising(x)") == (True, False, False)


def test_totals_can_be_restored():
    evaluator = Evaluator(parse("total(x, 1s) + count(x)", resolve))
    evaluator.totals = [100, 7]
    assert run(None, [(0, 1), (2, 1)], evaluator) == [107, 109]
    assert evaluator.totals == [102, 7]


ATOMS = st.sampled_from([*TAGS, "0", "1", "-7", "0.5", "1e308", "5s", "true", "'a'", "0xFFFFFFFF"])
NAMES = st.sampled_from([*FUNCTIONS, *STEPS])


def combine(name, parts):
    return f"{name}({', '.join(parts)})" if name[0].isalpha() else f"({name.join(parts)})"


@given(
    st.recursive(
        ATOMS, lambda inner: st.builds(combine, NAMES, st.lists(inner, min_size=1, max_size=3))
    )
    | st.text(max_size=30)
)
def test_any_text_is_refused_or_gives_its_declared_kind(text):
    try:
        expression = parse(text, resolve)
    except ExpressionError:
        return
    outcome = value_of(text)
    assert isinstance(outcome, Flaw) or KINDS[type(outcome)] == expression.kind
