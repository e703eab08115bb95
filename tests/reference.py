"""The documented rules, row by row and in exact arithmetic. Shares no code with the product."""

import unicodedata
from collections import Counter, defaultdict
from datetime import datetime, timedelta
from fractions import Fraction
from math import inf, sqrt

METRICS = ("conversion", "revenue", "clicks", "order_value")


def searches(rows, static_loads):
    by_id = defaultdict(list)
    for row in rows:
        by_id[row["search_id"], row["user_id"]].append(row)
    for own in by_id.values():
        first = min(own, key=lambda row: (_time(row), row.get("position", inf)))
        counted = [row for row in own if "position" in row] or own
        places = defaultdict(list)
        for row in counted:
            places[row.get("position")].append(row)
        sponsored = sum(any(r.get("is_sponsored") for r in copies) for copies in places.values())
        folded = unicodedata.normalize("NFKC", first["query"]).casefold()
        yield {
            "id": first["search_id"],
            "time": _time(first),
            "user": first["user_id"],
            "cohort": first["cohort"],
            "query": " ".join(unicodedata.normalize("NFKC", folded).split()),
            "arm": first.get("ad_load", static_loads.get(first["cohort"], sponsored)),
        } | {m: sum(max(_amount(r, m) for r in c) for c in places.values()) for m in METRICS}


def events(outcome_rows):
    def recency(row):
        updated = row.get("updated_at") or "1970-01-01T00:00Z"
        amounts = (_amount(row, metric) for metric in METRICS)
        return datetime.fromisoformat(updated), _time(row), row.get("is_deleted", False), *amounts

    latest = {}
    for row in sorted(outcome_rows, key=recency):
        latest[row["event_id"] or tuple(row.values())] = row
    return [row for row in latest.values() if not row.get("is_deleted")]


def with_outcomes(all_searches, outcome_rows, attribution_hours):
    """The searches with their outcomes added, and how many outcomes met each fate."""
    credited, attribution = list(map(dict, all_searches)), timedelta(hours=attribution_hours)
    by_id, by_user = defaultdict(list), defaultdict(list)
    for search in credited:
        by_id[search["id"]].append(search)
        by_user[search["user"]].append(search)
    fates = dict.fromkeys(("credited", "late", "unmatched"), 0)
    for event in events(outcome_rows):
        earliest, latest = _time(event) - attribution, _time(event) + timedelta(minutes=5)
        if event["search_id"]:
            earlier = [s for s in by_id[event["search_id"]] if s["time"] <= latest]
        else:
            earlier = [s for s in by_user[event["user_id"]] if earliest <= s["time"] <= latest]
        if not (search := max(earlier, key=lambda s: (s["time"], s["id"]), default=None)):
            fates["unmatched"] += 1
        elif search["time"] < earliest:
            fates["late"] += 1
        else:
            fates["credited"] += 1
            for metric in METRICS:
                search[metric] += _amount(event, metric)
    return [s | {metric: max(s[metric], 0) for metric in METRICS} for s in credited], fates


def without_bots(all_searches, limit):
    def user_hour(search):
        return search["user"], search["time"].timestamp() // 3600

    counts = Counter(map(user_hour, all_searches))
    return [s for s in all_searches if counts[user_hour(s)] <= limit]


def without_excluded(all_searches, exclusions):
    spans = [[datetime.fromisoformat(entry[end]) for end in ("from", "to")] for entry in exclusions]
    return [s for s in all_searches if not any(start <= s["time"] < end for start, end in spans)]


def window(all_searches, as_of, hours):
    start = as_of - timedelta(hours=hours)
    return [s for s in all_searches if start <= s["time"] < as_of and s["cohort"] != "OUT"]


def reward_of(search, policy):
    weights = policy.get("reward") or {"conversion": 1, "revenue": policy["revenue_weight"]}
    return sum(Fraction(str(weight)) * search[metric] for metric, weight in weights.items())


def algorithm_1(recent, arms, policy):
    penalty, smoothing = (Fraction(str(policy[name])) for name in ("tie_break", "smoothing"))
    cap, table = policy.get("max_revenue", inf), {}
    for query in {s["query"] for s in recent} - {""}:
        own = [s for s in recent if s["query"] == query and s["arm"] in arms]
        if own and len(own) >= policy["min_searches"]:
            best = None
            for arm in sorted(arms):
                pulls = [s for s in own if s["arm"] == arm]
                reward = sum(
                    reward_of(s | {"revenue": min(s["revenue"], cap)}, policy) for s in pulls
                )
                score = (reward / (len(pulls) + smoothing) if pulls else 0) - penalty * arm
                if best is None or score > best:
                    best, table[query] = score, arm
    return table


def ipw_totals(recent, shares, outcome):
    """Each cohort's total and its standard error."""
    totals = defaultdict(lambda: defaultdict(Fraction))
    for search in recent:
        totals[search["cohort"]][search["user"]] += search[outcome]
    return {
        cohort: (
            float(sum(users.values())) / shares[cohort],
            sqrt((1 - shares[cohort]) * sum(y * y for y in users.values())) / shares[cohort],
        )
        for cohort, users in totals.items()
    }


def _amount(row, metric):
    return Fraction(str(row.get(metric) or 0))


def _time(row):
    return datetime.fromisoformat(row["timestamp"])
