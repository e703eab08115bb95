"""A run goes on when a small file under `state/` is emptied, and says what that loses."""


def test_row_totals_are_counted_again(published):
    rows = published.command("status", "--json").json["rows"]
    (published.root / "state" / "rows.json").write_bytes(b"")
    assert published.command("status", "--json").json["live"]
    published.run()
    assert published.command("status", "--json").json["rows"] == rows


def test_lost_changes_and_rules_are_reported(published):
    changes, rules = (
        published.root / "state" / n for n in ("share_changes.json", "rule_limits.json")
    )
    changes.write_bytes(b"")
    rules.write_bytes(b"")

    warnings = published.run().err

    assert f"{changes} is damaged" in warnings
    assert f"{rules} is damaged" in warnings
    rules.unlink()
    assert "damaged" not in published.run().err
