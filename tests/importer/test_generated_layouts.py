"""A small edition of benchmarks/import_layouts.py."""

from collections import Counter

from benchmarks.import_layouts import judge


def test_nearly_all_layouts_are_right_and_none_is_quietly_wrong(calamine):
    outcomes = {seed: judge(seed)[0] for seed in range(150)}
    assert [seed for seed, outcome in outcomes.items() if outcome == "quietly wrong"] == []
    assert Counter(outcomes.values())["right"] >= 0.97 * len(outcomes)
