from itertools import product
from typing import get_args

import httpx
import pytest
from openfeature import api
from openfeature.contrib.provider.ofrep import OFREPProvider
from openfeature.evaluation_context import EvaluationContext
from openfeature.exception import ErrorCode
from prometheus_client.parser import text_string_to_metric_families

from elaal.serving.http import ofrep
from elaal.store.exports import Exports
from elaal_client import Decider
from elaal_client.decisions import Reason
from elaal_client.rules import Rule
from elaal_client.table import Challenger
from tests.manual.support import code_block
from tests.serving.support import eventually, make_table, serving, user_in

ADAPTIVE = user_in("LAAL")
FLAGS = "/ofrep/v1/evaluate/flags"
AD_LOADS = {"whatsapp": 2, "c++ & نقشه": 0}
STEERING = {
    "rules": (Rule("crisis", "word", max_ad_load=0),),
    "challenger": Challenger("NEW", 6434, 6435, 3, {"whatsapp": 1}),
}


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports")
    Exports(folder).set_live(make_table(ad_loads=AD_LOADS, hours_old=2, **STEERING))
    with (
        serving("--source", folder) as (announced, _),
        httpx.Client(base_url=announced["url"], trust_env=False) as client,
    ):
        yield client


@pytest.fixture
def flags(service):
    api.set_provider_and_wait(OFREPProvider(str(service.base_url)))
    yield api.get_client()
    api.shutdown()


def decide(service, user_id, query):
    return service.get("/v1/decide", params={"user_id": user_id, "query": query})


def metric(service, name, **labels):
    families = text_string_to_metric_families(service.get("/metrics").text)
    samples = [s for family in families for s in family.samples if s.name == name]
    return next((s.value for s in samples if s.labels == labels), None)


def test_a_decision_is_json(service):
    answer = decide(service, ADAPTIVE, "C++ & نقشه")
    assert answer.headers["content-type"] == "application/json"
    assert answer.json() == {"cohort": "LAAL", "ad_load": 0, "reason": "policy", "version": "v1"}


def test_the_challenger_and_the_rules_are_served(service):
    answers = [decide(service, "Device-17", query).json() for query in ("WhatsApp", "crisis")]
    assert [list(answer.values()) for answer in answers] == [
        ["NEW", 1, "policy", "v1"],
        ["NEW", 0, "rule", "v1"],
    ]


def test_a_decider_follows_the_services_table(service):
    with Decider(str(service.base_url.join("/v1/table"))) as decider:
        for user in (ADAPTIVE, "Device-17", ""):
            for query in ("WhatsApp", "crisis", "C++ & نقشه"):
                assert decider.decide(user, query)._asdict() == decide(service, user, query).json()


def test_the_table_is_sent_only_to_those_who_lack_it(service):
    tag = service.head("/v1/table").headers["ETag"]
    for known, status in ((tag, 304), (f'"old", W/{tag}', 304), ("*", 304), ('"old"', 200)):
        answer = service.get("/v1/table", headers={"If-None-Match": known})
        assert (answer.status_code, answer.headers["ETag"]) == (status, tag)
        assert bool(answer.content) == (status == 200)


def test_empty_and_garbled_values_still_get_an_answer(service):
    assert decide(service, "", "").json()["reason"] == "outside"
    garbled = service.get(f"/v1/decide?user_id={ADAPTIVE}&query=%ff%00%ed%a0%bd%&other=1")
    assert garbled.json()["reason"] == "default"


@pytest.mark.parametrize(
    ("query_string", "cause"),
    [
        ("query=maps", "`user_id` is missing"),
        ("user_id=1", "`query` is missing"),
        ("user_id=1&query=a&query=b", "`query` is repeated"),
    ],
)
def test_a_bad_request_is_told_why(service, query_string, cause):
    answer = service.get(f"/v1/decide?{query_string}")
    assert answer.status_code == 422
    assert cause in answer.json()["detail"]


def test_nothing_can_be_written_and_no_page_loads_foreign_scripts(service):
    for method in ("POST", "PUT", "PATCH", "DELETE"):
        assert service.request(method, "/v1/decide").status_code == 405
    assert service.get("/docs").status_code == service.get("/redoc").status_code == 404


def test_openapi_describes_what_is_served(service):
    document = service.get("/openapi.json").json()
    routes = {"/v1/decide", "/v1/table", "/healthz", "/metrics", FLAGS, FLAGS + "/{key}"}
    assert set(document["paths"]) == routes
    parameters = document["paths"]["/v1/decide"]["get"]["parameters"]
    required = {parameter["name"]: parameter.get("required", False) for parameter in parameters}
    assert required == {"user_id": True, "query": True, "context": False}
    fields = document["components"]["schemas"]["Answer"]["required"]
    assert fields == list(decide(service, "", "").json())


def test_health_and_metrics_show_the_tables_age(service):
    assert service.head("/healthz").status_code == 200
    health = service.get("/healthz").json()
    assert (health["status"], health["version"], health["queries"]) == ("ok", "v1", 2)
    assert health["age_seconds"] == pytest.approx(7200, abs=600)
    assert metric(service, "elaal_table_age_seconds") == pytest.approx(7200, abs=600)
    assert metric(service, "elaal_table_info", version="v1") == 1
    assert (metric(service, "elaal_table_stale"), metric(service, "elaal_store_up")) == (0, 1)


def test_decisions_of_both_protocols_are_counted(service, flags):
    for _ in range(3):
        decide(service, user_in("T2"), "maps")
    flags.get_integer_value("ad_load", 1, EvaluationContext(user_in("T2"), {"query": "maps"}))
    assert metric(service, "elaal_decisions_total", cohort="T2", ad_load="2", reason="static") == 4


def test_the_service_outlives_its_store_and_says_how_it_fares(exports):
    exports.set_live(make_table())
    with (
        serving("--source", exports.live_file.parent) as (announced, process),
        httpx.Client(base_url=announced["url"], trust_env=False) as service,
    ):
        known = {"If-None-Match": service.get("/v1/table").headers["ETag"]}
        exports.live_file.write_text("{")
        eventually(lambda: service.get("/healthz").json()["status"] == "degraded")
        assert "not JSON" in service.get("/healthz").json()["store_error"]
        assert metric(service, "elaal_store_up") == 0
        assert metric(service, "elaal_refresh_failures_total") >= 1
        assert decide(service, ADAPTIVE, "maps").json()["reason"] == "policy"
        assert "Still serving version v1" in process.stderr.readline()

        exports.set_live(make_table("v2", hours_old=25))
        eventually(lambda: service.get("/healthz").json()["status"] == "stale")
        assert service.get("/healthz").status_code == 200
        assert metric(service, "elaal_table_stale") == 1
        context = {"targetingKey": ADAPTIVE, "query": "maps"}
        (flag,) = service.post(FLAGS, json={"context": context}).json()["flags"]
        assert (flag["key"], flag["value"], flag["reason"]) == ("ad_load", 4, "UNKNOWN")
        assert flag["metadata"]["reason"] == "stale"
        assert service.get("/v1/table", headers=known).json()["version"] == "v2"


@pytest.mark.parametrize(
    ("cohort", "query", "reason"),
    [
        ("LAAL", "C++ & نقشه", "TARGETING_MATCH"),
        ("LAAL", "chess", "SPLIT"),
        ("T4", "whatsapp", "SPLIT"),
        ("T4", "crisis line", "TARGETING_MATCH"),
        ("OUT", "whatsapp", "SPLIT"),
    ],
)
def test_an_openfeature_client_gets_the_same_decision(service, flags, cohort, query, reason):
    context = EvaluationContext(user_in(cohort), {"query": query})
    details = flags.get_integer_details("ad_load", -1, context)
    assert (details.error_code, details.variant, details.reason) == (None, cohort, reason)
    decision = decide(service, user_in(cohort), query).json()
    assert {"ad_load": details.value, **details.flag_metadata} == decision


@pytest.mark.parametrize(
    ("flag", "context", "code"),
    [
        ("other", EvaluationContext("1", {"query": "a"}), ErrorCode.FLAG_NOT_FOUND),
        ("ad_load", None, ErrorCode.TARGETING_KEY_MISSING),
        ("ad_load", EvaluationContext("", {"query": "a"}), ErrorCode.TARGETING_KEY_MISSING),
        ("ad_load", EvaluationContext("1"), ErrorCode.INVALID_CONTEXT),
        ("ad_load", EvaluationContext("1", {"query": 2048}), ErrorCode.INVALID_CONTEXT),
    ],
)
def test_an_openfeature_client_understands_refusals(flags, flag, context, code):
    details = flags.get_integer_details(flag, -1, context)
    assert (details.value, details.variant, details.error_code) == (-1, None, code)


@pytest.mark.parametrize(
    ("body", "code"),
    [
        (b"", "PARSE_ERROR"),
        (b"\xff", "PARSE_ERROR"),
        (b"[" * 100_000, "PARSE_ERROR"),
        (b"[]", "INVALID_CONTEXT"),
        (b'{"context": 1}', "INVALID_CONTEXT"),
        (b" " * 300_000, "GENERAL"),
    ],
    ids=lambda value: ascii(value[:14]),
)
def test_a_bad_body_is_refused_in_the_protocols_terms(service, body, code):
    for route in (FLAGS, f"{FLAGS}/ad_load"):
        answer = service.post(route, content=body)
        assert (answer.status_code, answer.json()["errorCode"]) == (400, code)


@pytest.mark.parametrize(
    ("context", "code"),
    [({"targetingKey": "1"}, "INVALID_CONTEXT"), ({}, "TARGETING_KEY_MISSING")],
)
def test_a_provider_can_start_before_there_is_a_search(service, context, code):
    answer = service.post(FLAGS, json={"context": context})
    (flag,) = answer.json()["flags"]
    assert (answer.status_code, flag["key"], flag["errorCode"]) == (200, "ad_load", code)


def test_every_answer_is_one_that_the_protocol_allows(service):
    """By version 0.3.0 of OFREP's OpenAPI document."""
    reasons = {"STATIC", "TARGETING_MATCH", "SPLIT", "DISABLED", "UNKNOWN"}
    codes = {"PARSE_ERROR", "TARGETING_KEY_MISSING", "INVALID_CONTEXT", "GENERAL"}
    assert {ofrep._OPENFEATURE_REASONS[reason] for reason in get_args(Reason)} <= reasons

    for user, query in product([ADAPTIVE, "", None, 7], ["whatsapp", "crisis", "x", None, 7]):
        body = {"context": {"targetingKey": user, "query": query}}
        single, bulk = (service.post(route, json=body) for route in (f"{FLAGS}/ad_load", FLAGS))
        flag = single.json()
        assert flag["key"] == "ad_load"
        if single.status_code == 200:
            assert flag["reason"] in reasons
            assert (type(flag["value"]), type(flag["variant"])) == (int, str)
            assert {type(value) for value in flag["metadata"].values()} == {str}
        else:
            assert (single.status_code, flag["errorCode"] in codes) == (400, True)
            assert type(flag["errorDetails"]) is str
        assert (bulk.status_code, bulk.json()) in [(200, {"flags": [flag]}), (400, flag)]


def test_the_documented_openfeature_example(service):
    example = code_block("guides/backend.md", "python", "OFREPProvider")
    names = {}
    exec(example.replace("http://127.0.0.1:8000", str(service.base_url)), names)
    api.shutdown()
    assert (names["ad_load"], names["cohort"]) == (2, "LAAL")
