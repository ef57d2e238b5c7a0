"""Expressions over many members at once, against Python and against one member at a time."""

from itertools import product
from random import Random

import pytest
from ampl_texts import LEAVES, output, random_formula

from loqo_ampl.translator.instance import indexing, store
from nl_reader import InputError


@pytest.fixture(autouse=True, params=[7, 1 << 15], ids=["split", "whole"])
def batch_size(request, monkeypatch):
    for module in (indexing, store):
        monkeypatch.setattr(module, "BATCH_SIZE", request.param)
    monkeypatch.setattr(indexing, "FEW", 2)


def printed(text):
    try:
        return output(text)
    except InputError:
        return "undefined"


def test_random_expressions_have_the_same_bits_in_a_batch_as_singly():
    rng, compared = Random(1), 0
    leaves = LEAVES | {"N": ["K", "i / 3"], "S": ["1..3", "1..i", "T[1 + i mod 2]"]}
    head = "set T {k in 1..2} := k..4 by k;"
    for _ in range(120):
        formula = random_formula(rng, "N", 4, leaves)
        batch = printed(f"{head} param p {{i in 0..5}} := {formula}; print sum {{i in 0..5}} p[i] * 1e-3^i;")
        single = printed(
            f"{head} param s default 0; for {{i in 0..5}} let s := s + ({formula}) * 1e-3^i; print s;"
        )
        assert batch == single, formula
        compared += batch != "undefined"
    assert compared > 60


POOLS = {
    "dense": [1, 2, 3, 4, 5],
    "sparse": [-3e9, 0.5, 7, 1e6, 1e12],
    "mixed": ["a", "b c", 1, 2.5, "1"],
}
SET_OPERATIONS = {
    "A[k] union B": lambda a, b: a + [x for x in b if x not in a],
    "B inter A[k]": lambda a, b: [x for x in b if x in a],
    "A[k] diff B": lambda a, b: [x for x in a if x not in b],
    "A[k] symdiff B": lambda a, b: [x for x in a if x not in b] + [x for x in b if x not in a],
    "{(i, j) in A[k]: (j, i) in B}": lambda a, b: [(i, j) for i, j in a if (j, i) in b],
    "setof {(i, m) in A[k], (m, j) in B} (i, j)": lambda a, b: [(i, j) for i, m in a for n, j in b if m == n],
    "setof {(i, m) in B, (j, m) in A[k]} (i, j)": lambda a, b: [(i, j) for i, m in b for j, n in a if m == n],
    "union {(i, j) in A[k]} {(i, i), (j, j)}": lambda a, b: [(x, x) for pair in a for x in pair],
    "(setof {(i, j) in A[k]} i) cross {k}": lambda a, b: [(i, "k") for i, _ in a],
    "if A[k] within B then {} else B": lambda a, b: [] if set(a) <= set(b) else b,
    "inter {m in 1..2} (if m = 1 then A[k] else B)": lambda a, b: [x for x in a if x in b],
}


@pytest.mark.parametrize("pool", POOLS)
def test_set_operations_on_a_set_for_each_member(pool):
    rng, pairs = Random(2), list(product(POOLS[pool], repeat=2))
    families, b = [rng.sample(pairs, size) for size in (0, 1, 9, 4, 25)], rng.sample(pairs, 12)
    data = "".join(f"set A[{k}] := {' '.join(map(repr, a))};" for k, a in enumerate(families, 1))
    head = f"set A {{1..5}} dimen 2; set B dimen 2; data; {data} set B := {' '.join(map(repr, b))}; model;"
    for expression, operation in SET_OPERATIONS.items():
        text = f"""{head} set R {{k in 1..5}} dimen 2 := {expression}; print sum {{k in 1..5}} card(R[k]);
            printf {{k in 1..5, (i, j) in R[k]}}: '(%d, %Q, %Q)\\n', k, i, j;"""
        count, *lines = output(text).splitlines()
        expected = [
            (k, i, k if j == "k" else j)
            for k, a in enumerate(families, 1)
            for i, j in dict.fromkeys(operation(a, b))
        ]
        assert (int(count), list(map(eval, lines))) == (len(expected), expected), expression


def test_sets_that_grow_from_one_another_keep_their_own_members():
    rng, sets = Random(3), [[], [1, 2, 3], []]
    text = "set S {k in 0..2} default if k = 1 then 1..3 else {}; param p {S[0]};"
    values, expected = {}, []
    for step in range(150):
        target, source = rng.choice([(0, 0), (0, 0), (1, 1), (1, 0), (2, 0), (2, 1)])
        new, probe = (rng.choice([rng.randrange(40), f"m{rng.randrange(9)}"]) for _ in range(2))
        sets[target] = list(dict.fromkeys([*sets[source], new]))
        text += f"let S[{target}] := S[{source}] union {{{new!r}}};"
        if target == 0:
            values[new] = step
            text += f"let p[{new!r}] := {step};"
        shown = rng.randrange(3)
        text += f"print S[{shown}], ord0({probe!r}, S[{shown}]), sum {{i in S[0]}} p[i];"
        place = sets[shown].index(probe) + 1 if probe in sets[shown] else 0
        expected.append(" ".join(map(str, [*sets[shown], place, sum(values.values())])))
    assert output(text).splitlines() == expected


def test_a_growing_set_is_held_to_its_superset():
    head = "param n default 5; set S within 1..n default {}; for {i in 1..5} let S := S union {i};"
    with pytest.raises(InputError, match="S holds 6"):
        output(f"{head} print card(S); let S := S union {{6}}; print card(S);")
    with pytest.raises(InputError, match="S holds 5"):
        output(f"{head} print card(S); let n := 4; print card(S);")


def test_a_fault_names_its_member():
    with pytest.raises(InputError, match=r"cannot evaluate log\(0\)"):
        output("print sum {i in 1..99} log(abs(i - 60));")
    with pytest.raises(InputError, match=r"p\[61,'a'\] does not exist"):
        output("param p {1..60, {'a'}} default 1; print sum {i in 1..99} p[i, 'a'];")
    with pytest.raises(InputError, match=r"p\[31\] = 31 is not <= 30"):
        output("param p {i in 1..60} <= 30, := i; print sum {i in 1..60} p[i];")


def test_a_search_ends_before_a_member_that_would_fail():
    text = "param p {i in 1..9} := i; print sum {k in 1..9} if exists {i in 1..99} p[i] >= k then 1;"
    assert output(text) == "9\n"


def test_random_numbers_are_drawn_member_by_member():
    formula = "if Uniform01() < 0.5 then Normal01() else sum {1..3} Uniform(0, i)"
    batch = output(f"param p {{i in 1..30}} := {formula}; print {{i in 1..30}}: p[i];")
    assert batch == output(f"for {{i in 1..30}} print {formula};")
