"""Metrics, the reward and their guardrails in `elaal.yaml`."""

import pytest

from elaal.errors import UsageError
from elaal.settings.editing import add_settings


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("metrics: {order value: {}}", ["'order value'", "must start with a letter", "columns"]),
        ("metrics: {'x; drop table y': {}}", ["must start with a letter"]),
        ("metrics: {größe: {}}", ["ASCII"]),
        ("metrics: {Ad_Load: {}}", ["clashes", "ad_load"]),
        ("metrics: {reward: {}}", ["clashes", "reward"]),
        ("metrics: {a: {}, a_squared: {}}", ["clashes", "squares"]),
        ("metrics: {order_value: {}, OrderValue: {}}", ["same headers as order_value"]),
        ("metrics: {revenue: {money: true}}", ["always a metric"]),
        ("metrics: {" + ", ".join(f"m{n}: {{}}" for n in range(11)) + "}", ["at most 10"]),
        ("metrics: {gmv: {mony: true}}", ["Did you mean money"]),
        ("metrics: [gmv]", ["metrics", "pairs"]),
        ("policy: {reward: {gmv: 1}}", ["policy.reward names 'gmv'", "declare it"]),
        ("policy: {reward: {revenue: 0}}", ["no weight above 0"]),
        ("policy: {reward: {revenue: 12%}}", ["policy.reward.revenue", "number"]),
        ("policy: {reward: {revenue: 1}, revenue_weight: 2}", ["Remove revenue_weight"]),
        ("guardrails: {max_loss: {clicks: 0.05}}", ["guardrails.max_loss names 'clicks'"]),
        ("guardrails: {max_loss: {revenue: 5}}", ["guardrails.max_loss.revenue", "less than 1"]),
        ("logs: {columns: {gmv: total}}", ["logs.columns.gmv", "declared under `metrics`"]),
        (
            "{guardrails: {max_loss: {conversion: 0.01}}, "
            "policy: {name: pooled, goal: {max_conversion_loss: 0.02}}}",
            ["guardrails.max_loss.conversion is 0.01"],
        ),
    ],
)
def test_a_fault_is_refused_with_the_reason(load, text, words):
    with pytest.raises(UsageError) as refusal:
        load(text)
    assert [word for word in words if word not in str(refusal.value)] == []


def test_a_challenger_may_have_its_own_reward_and_shares_the_warehouse(load):
    settings = load(
        """
        metrics: {gmv: {money: true}, clicks: , saves: {}}
        policy: {reward: {revenue: 1, gmv: 0.1}}
        cohorts: {challenger: {share: 0.1, policy: {revenue_weight: 2}}}
        """
    )
    assert settings.of_challenger().policy.weights == {"conversion": 1, "revenue": 2}
    assert settings.of_challenger().learned_metrics == ("conversion", "revenue", "gmv")


@pytest.mark.parametrize(
    ("reward", "currency"), [("{revenue: 1, gmv: 0.1}", "EUR"), ("{gmv: 1, clicks: 2}", None)]
)
def test_only_a_reward_of_money_alone_has_the_currency(load, reward, currency):
    text = "currency: EUR\nmetrics: {gmv: {money: true}, clicks: {}}\npolicy:\n  reward: "
    settings = load(text + reward)
    assert settings.labels.currency_of(settings.policy.weights) == currency


@pytest.mark.parametrize(
    "text", ["", "# mine\npolicy:  # why\n  tie_break: 1\n", "policy: {name: pooled}"]
)
def test_settings_are_added_to_a_file_of_any_layout(load, tmp_path, text):
    name = load(text).policy.name
    wanted = {("currency",): "EUR", ("metrics", "gmv"): {}, ("policy", "tie_break"): 0.0002}
    add_settings(tmp_path / "elaal.yaml", wanted)
    written = (tmp_path / "elaal.yaml").read_text()
    settings = load(written)
    assert (settings.currency, [*settings.metrics]) == ("EUR", ["gmv"])
    assert (settings.policy.tie_break, settings.policy.name) == (0.0002, name)
    assert ("# why" in written) == ("# why" in text)
