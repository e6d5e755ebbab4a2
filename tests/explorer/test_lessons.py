import tomllib
from pathlib import Path

import numpy as np
import pytest

from explorer.analysis.compute import compute
from explorer.analysis.study import Study
from explorer.lessons import numbers, parse_lesson
from explorer.lessons.course import built_in
from explorer.lessons.facts import FACTS, fact
from explorer.lessons.quoting import Numbers
from explorer.limits import MAX_LESSON_BYTES
from explorer.scenario.scenes import ASSETS, scene
from kernels import InputError
from kernels.moments import Mean

STEP = """
[[step]]
title = "A step"
text = "m1 is {m1}."
question = "What next?"
choices = ["Up", "Down"]
correct = 1
drag = "Drag Nugget to {after.nugget}."
answer = "It is {after.m1}."
"""
HEAD = 'format = 1\ntitle = "A lesson"\n'
STEPS = [(name, index) for name, lesson in built_in().items() for index in range(len(lesson.steps))]


def lesson(extra="", head=HEAD, step=STEP):
    """Two steps, the second with the extra lines."""
    return (head + STEP + step + extra).encode()


def test_there_are_eight_lessons():
    assert list(built_in()) == list("12345678")


@pytest.mark.parametrize(("name", "index"), STEPS, ids=[f"{name}.{index + 1}" for name, index in STEPS])
def test_each_steps_claims_hold(name, index):
    step, (before, after) = built_in()[name].steps[index], built_in()[name].scenes[index]
    found = numbers(built_in()[name], index)
    assert step.claims and step.choices and before != after
    assert [claim for claim in step.claims if not found.holds(claim)] == [], found.values
    assert not set("{}…") & set(found.fill(step.text + step.question + step.drag + step.answer))


@pytest.mark.parametrize(
    ("claim", "holds"),
    [
        ("m1 < m2", True),
        ("m1 > m2", False),
        ("m1 = 1", True),
        ("m1 = 1.001", False),
        ("m2 > 1.15", False),
        ("m2 = 1.15", True),
        ("m2 > -1", True),
    ],
)
def test_a_claim_must_clear_the_simulations_noise(claim, holds):
    values = {"m1": Mean(np.array(1.0), np.array(0.0)), "m2": Mean(np.array(1.2), np.array(0.05))}
    assert Numbers(values).holds(claim) == holds


def test_facts_are_consistent_with_one_another():
    study = Study(
        scene("opening").changed({"replicates": 100, "view.target": 0, "shrinkage.beta": [3, 4, 0]})
    )
    names = [name for name in FACTS if not name.startswith("weight_") or int(name[7:]) <= 16]
    value = {name: float(fact(study, name).value) for name in names}
    assert (value["sill"], value["samples"], value["beta"]) == (1.2, 16, 5)
    assert value["shortfall"] == pytest.approx(1 - value["plug_in"] / value["m2"])
    assert value["excess"] == pytest.approx(value["m2"] / value["m1"] - 1)
    assert sum(value[f"weight_{i}"] for i in range(1, 17)) == pytest.approx(1)
    assert value["m_star"] == pytest.approx(compute(study.scenario, ["m_star"])["m_star"][0])


def test_changes_apply_in_order_and_steps_start_afresh():
    head = HEAD + '[set]\nmodel.nugget = 0.5\nlayout = "ring"\ncount = 9\n'
    extra = "set.model.range = 2\nset.sample.2 = [1, 2]\nthen.pick = 3\nthen.count = 5\n" + STEP
    first, (before, after), third = parse_lesson(lesson(extra, head)).scenes
    assert (before.model.nugget, before.model.range, before.samples[1]) == (0.5, 2, (1, 2))
    assert (len(before.samples), len(after.samples), after.view.target) == (9, 5, 2)
    assert first == third and first[0].model.range == 6


MISTAKES = {
    "(at line 21, column 6)": lesson("pick ? 1"),
    "Lesson: format must be less than or equal to 1": lesson(head=HEAD.replace("1", "2")),
    "Lesson: step is missing": HEAD.encode(),
    "Lesson, set: model.nugget must be": lesson(head=HEAD + "set.model.nugget = -1\n"),
    "Lesson step 2: answr is not a known field: did you mean answer?": lesson(
        step=STEP.replace("answer", "answr")
    ),
    "Lesson step 2: correct must be the number": lesson(step=STEP.replace("= 1", "= 3")),
    "Lesson step 2: scene must be one of opening": lesson('scene = "../scenes/opening"'),
    "Lesson step 2, text: 'plugin' is not a number that a lesson can quote: did you mean plug_in?": lesson(
        step=STEP.replace("{m1}", "{plugin}")
    ),
    "Lesson step 2, answer: braces must come in pairs": lesson(step=STEP.replace("after.m1}", "after.m1")),
    "Lesson step 2, claims: 'm1 <= m2' must read like": lesson('claims = ["m1 <= m2"]'),
    "Lesson step 2, set: model.nuget is not a known field": lesson("set.model.nuget = 1"),
    "Lesson step 2, set: view.tab must be one of explore": lesson('set.view.tab = "nowhere"'),
    "Lesson step 2, set: layout must be one of": lesson('set.layout = "grid"'),
    "Lesson step 2, then: sample.17: There is no number 17": lesson("then.sample.17 = [1, 1]"),
    "Lesson step 2, then: target.1 must be a place": lesson("then.target.1 = 4"),
    "Lesson step 2, then: pick must be the number of a target, from 1 to 5": lesson("then.pick = 0"),
    "count must be a whole number from 1 to 200": lesson("then.count = 201"),
    "at most 20,000 replicates": lesson("set.replicates = 1000000"),
    "at most 500,000 pairs": lesson("set.block = [50, 50]\nset.count = 200"),
    "a key has too many parts (at line 21)": lesson("set" + ".a" * 5000 + " = 1"),
    "nested too deeply": lesson("set.samples = " + "[" * 5000 + "]" * 5000),
    "a number is too long": lesson("set.seed = " + "9" * 5000),
    "save the file as UTF-8": lesson() + b"# \xe9",
    "at most 100 kB": lesson("#" * MAX_LESSON_BYTES),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_reported_with_its_place(message):
    with pytest.raises(InputError) as refusal:
        parse_lesson(MISTAKES[message])
    assert message in str(refusal.value)


def test_a_number_that_the_scene_lacks_is_reported_with_its_place():
    with pytest.raises(InputError, match="Lesson step 2, weight_20: There is no sample 20"):
        numbers(parse_lesson(lesson('claims = ["weight_20 > 0"]')), 1)


@pytest.mark.parametrize(
    "code", ["{print(1)}", "{m1.__class__}", "{m1!r}", "{m1:>999999999}", "{0}", "{{7*7}}"]
)
def test_braces_hold_a_known_name_and_never_an_expression(code):
    with pytest.raises(InputError, match="Lesson step 2, text"):
        parse_lesson(lesson(step=STEP.replace("{m1}", code)))


@pytest.mark.parametrize(
    "line", ['claims = ["print(1) < 2"]', "set.__class__.x = 1", "set.model.__dict__ = 1"]
)
def test_claims_and_changes_reach_nothing_but_known_names(line):
    with pytest.raises(InputError, match=r"Lesson step 2.* is not a "):
        parse_lesson(lesson(line))


def test_the_glossary_explains_the_lessons_terms():
    glossary = tomllib.loads((ASSETS / "glossary.toml").read_text(encoding="utf-8"))
    assert {"Nugget", "m1", "m2", "Plug-in", "Coverage", "BLUP", "REML", "Minimax"} <= glossary.keys()


def test_the_manual_names_every_number_that_a_lesson_can_quote():
    manual = (Path(__file__).parents[2] / "docs" / "lessons.md").read_text(encoding="utf-8")
    assert [name for name in FACTS if f"`{name}`" not in manual] == [f"weight_{i}" for i in range(2, 30)]
