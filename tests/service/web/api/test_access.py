import re
import sqlite3
from contextlib import closing, contextmanager
from datetime import timedelta

import httpx
import pytest
from fastapi.routing import iter_route_contexts
from sqlalchemy import update

from calcarine_service.accounts import users
from calcarine_service.store import audit
from calcarine_service.store.tables import SignIn, now
from calcarine_service.web.app import create_app
from tests.support.reading import run
from tests.support.service import PASSWORD

R, T, P, Q, A = "rig", "technician", "physician", "qa", "admin"
STAFF = {T, P, Q, A}
ANYONE = {None, R, *STAFF}
STUDY = "/api/v1/studies/{study_id}"
# Written out here, apart from the code, so that a route cannot widen its own access unseen.
ALLOWED = {
    **dict.fromkeys(
        ["GET /healthz", "GET /static/{name}", "GET /sign-in", "GET /welcome/{secret}"], ANYONE
    ),
    **dict.fromkeys(["POST /sign-in", "POST /welcome/{secret}"], ANYONE),
    **dict.fromkeys(["GET /readyz", "GET /metrics"], ANYONE),
    **{f"POST /api/v1/{part}": {R, T, P, A} for part in ("studies", "uploads", "orders/search")},
    **{f"{method} /api/v1/uploads/{{sha256}}": {R, T, P, A} for method in ("GET", "PUT")},
    "POST /api/v1/heartbeat": {R},
    "POST /api/v1/uploads/check": {R},
    "POST /api/v1/deliveries/{delivery_id}/withholding": {T, P, A},
    f"GET {STUDY}": {R, *STAFF},
    **dict.fromkeys(
        ["GET /upload", "POST /api/v1/folders", f"PUT {STUDY}/details", f"POST {STUDY}/urgent"],
        frozenset({T, P, A}),
    ),
    **{f"GET {STUDY}/{part}": STAFF for part in ("history", "report.pdf", "results.json")},
    **{
        f"GET {root}/{page}": STAFF
        for root in ("", "/api/v1")
        for page in ("queue", "rigs", "atlases", "atlases/{atlas_id}")
    },
    **dict.fromkeys(
        ["GET /", "GET /worklist", "POST /worklist", "GET /studies/{study_id}", "POST /sign-out"],
        STAFF,
    ),
    **dict.fromkeys(["POST /api/v1/studies/export", "POST /worklist/tables"], STAFF),
    **dict.fromkeys(["POST /api/v1/studies/search", f"POST {STUDY}/retry"], STAFF),
    **dict.fromkeys(
        ["GET /api/v1/conflicts", f"GET {STUDY}/patient", "GET /studies/{study_id}/patient"], STAFF
    ),
    **{f"POST {STUDY}/{part}": {T, P, A} for part in ("patient", "dismissal")},
    **{f"POST {STUDY}/{part}": {P, A} for part in ("void", "anew")},
    **{
        f"POST {path}": {Q, A}
        for path in ("/audit", "/audit.csv", "/api/v1/audit/search", "/api/v1/audit/export")
    },
    "POST /api/v1/rigs": {T, A},
    **{
        f"POST /api/v1/rigs/{part}": {T, A}
        for part in ("clearing", "renaming", "removal", "restoration")
    },
    **{f"{method} {STUDY}/signals": {T, P, A} for method in ("GET", "PUT")},
    **{f"{method} /studies/{{study_id}}/signals": {T, P, A} for method in ("GET", "POST")},
    **{f"POST {STUDY}/{part}": {P} for part in ("peaks", "impression", "signature", "addenda")},
    f"POST {STUDY}/work": {P},
    **{f"POST {STUDY}/{part}": {P} for part in ("findings", "episodes", "pages", "pages/removal")},
    **{f"POST {STUDY}/episodes/{part}": {P} for part in ("addition", "change")},
    **{f"POST {STUDY}/phases/{part}": {P} for part in ("addition", "change", "removal")},
    **{f"GET {STUDY}/{part}": STAFF for part in ("eeg", "eeg/page", "sweeps", "originals.zip")},
    **{f"GET /studies/{{study_id}}/{part}": STAFF for part in ("eeg", "traces")},
    "POST /api/v1/flags/decisions": {Q},
    **{
        f"GET {root}/{page}": {Q, A}
        for root in ("", "/api/v1")
        for page in ("flags", "trends", "audit")
    },
    **{
        f"GET /api/v1/{part}": {Q, A}
        for part in ("flags.csv", "trends.csv", "atlases/{atlas_id}/impact")
    },
    **{f"POST /api/v1/{part}": {Q, A} for part in ("atlases", "atlases/{atlas_id}/activation")},
    **{
        f"{method} /api/v1/{part}": {A}
        for method in ("GET", "POST")
        for part in ("users", "tokens")
    },
    **dict.fromkeys(
        ["GET /people", "PATCH /api/v1/users/{login}", "POST /api/v1/users/{login}/link"],
        frozenset({A}),
    ),
    "GET /api/v1/deliveries/failed": STAFF,
    "POST /api/v1/deliveries/{delivery_id}/retry": STAFF,
    **{f"GET {root}/controls": {Q, A} for root in ("", "/api/v1", "/api/v1/atlases/{atlas_id}")},
    f"POST {STUDY}/control": {Q, A},
    **{
        f"POST /api/v1/atlases/{part}{source}": {Q, A}
        for part in ("from-", "{atlas_id}/verification/")
        for source in ("table", "studies")
    },
    "POST /api/v1/atlases/{atlas_id}/retirement": {Q, A},
    "DELETE /api/v1/tokens/{token_id}": {A},
}


def routes():
    contexts = [
        c for c in iter_route_contexts(create_app(None).routes) if c.path != "/openapi.json"
    ]
    return {f"{method} {context.path}" for context in contexts for method in context.methods}


def is_let_in(client, route, headers):
    method, path = route.split()
    response = client.request(method, re.sub(r"\{\w+\}", "999999", path), headers=headers)
    turned_away = (
        response.status_code == 303
        and "/sign-in" in response.headers["location"]
        and path != "/sign-out"
    )
    assert response.status_code < 500 or (path, response.status_code) == ("/readyz", 503), route
    assert "default-src 'none'" in response.headers["content-security-policy"]
    assert response.headers["cache-control"] == "no-store"
    return (
        not turned_away and response.status_code != 401 and "may not do this" not in response.text
    )


@contextmanager
def browser_of(served, login, password=PASSWORD):
    with httpx.Client(base_url=served.url, trust_env=False) as client:
        client.answer = sign_in(client, login, password)
        page = re.search(r'name="csrf" content="(\w+)"', client.get("/queue").text)
        client.csrf = {"X-CSRF-Token": page[1]} if page else {}
        yield client


def sign_in(client, login, password, **more):
    csrf = re.search(r'name="csrf" value="(.+?)"', client.get("/sign-in").text)[1]
    return client.post(
        "/sign-in", data={"csrf": csrf, "login": login, "password": password, **more}
    )


@pytest.mark.parametrize("role", [None, R, T, P, Q, A])
def test_every_route_lets_in_exactly_its_roles(served, role):
    assert routes() == ALLOWED.keys()
    expected = {route for route, roles in ALLOWED.items() if role in roles} - {"POST /sign-out"}
    asked = ALLOWED.keys() - {"POST /sign-out"}
    headers = served.token(role) if role else {}
    assert {route for route in asked if is_let_in(served.client, route, headers)} == expected
    if role in STAFF:
        with browser_of(served, served.user(role)) as client:
            assert {route for route in asked if is_let_in(client, route, client.csrf)} == expected
            assert client.post("/sign-out", headers=client.csrf).status_code == 303
            assert client.get("/api/v1/queue").status_code == 401


def test_the_api_is_described_by_openapi(served):
    paths = served.client.get("/openapi.json").json()["paths"]
    described = {
        f"{method.upper()} {path}" for path, methods in paths.items() for method in methods
    }
    assert {route for route in ALLOWED if "/api/" in route} <= described


def test_a_change_needs_the_csrf_token_as_well_as_the_cookie(served):
    with browser_of(served, served.user(T)) as client:
        cookie = client.answer.headers["set-cookie"].lower()
        assert all(part in cookie for part in ("httponly", "samesite=lax", "max-age=43200"))
        for headers, status in (({}, 403), ({"X-CSRF-Token": "0" * 64}, 403), (client.csrf, 204)):
            assert (
                client.post("/api/v1/rigs", json={"name": "csrf"}, headers=headers).status_code
                == status
            )
    assert served.client.post("/sign-in", data={"login": "a", "password": "b"}).status_code == 403


def test_a_sign_in_leads_only_to_our_own_pages(served):
    with httpx.Client(base_url=served.url, trust_env=False) as client:
        targets = [
            sign_in(client, served.user(T), PASSWORD, to=to).headers["location"]
            for to in ("/queue", "//x.invalid")
        ]
    assert targets == ["/queue", "/"]


def test_attempts_are_limited_and_then_even_the_right_password_waits(served):
    login = served.user(P)
    with httpx.Client(base_url=served.url, trust_env=False) as client:
        answers = [
            sign_in(client, login, password).status_code for password in ["wrong"] * 5 + [PASSWORD]
        ]
    assert answers == [401] * 5 + [429]


@pytest.mark.parametrize(
    "change", [{"seen_at": timedelta(minutes=31)}, {"created_at": timedelta(hours=13)}, None]
)
def test_a_cookie_expires_and_ends_with_its_account(served, change):
    login = served.user(Q)
    with browser_of(served, login) as client:
        assert client.get("/flags").status_code == 200
        with served.store.writing() as session:
            user = users.find_user(session, login)
            if change:
                past = {name: now() - age for name, age in change.items()}
                session.execute(update(SignIn).filter_by(user_id=user.id).values(past))
        if not change:
            assert run("user", "change", login, "--disable", "--data", served.data)[0] == 0
        assert client.get("/flags").status_code == 303


def test_a_link_sets_a_password_once_and_only_argon2_is_stored(served):
    link = run("user", "add", "Linked", "--role", "qa", "--data", served.data)[1].strip()
    with httpx.Client(base_url=served.url, trust_env=False) as client:
        path = httpx.URL(link).path
        csrf = re.search(r'name="csrf" value="(.+?)"', client.get(path).text)[1]
        answers = [
            client.post(path, data={"csrf": csrf, "password": p}).status_code
            for p in ("short", PASSWORD, PASSWORD)
        ]
    assert answers == [422, 303, 404]
    with served.store.reading() as session:
        assert users.find_user(session, "linked").password_hash.startswith("$argon2id$")


def test_a_revoked_token_stops_working(served):
    headers = served.token(T, "to revoke")
    number = re.search(
        r"(\d+) +technician +to revoke", run("token", "list", "--data", served.data)[1]
    )[1]
    assert served.client.get("/api/v1/queue", headers=headers).status_code == 200
    assert run("token", "revoke", number, "--data", served.data)[0] == 0
    assert served.client.get("/api/v1/queue", headers=headers).status_code == 401


def test_an_oversized_body_is_refused_before_anyone_has_signed_in(served):
    assert served.client.post("/api/v1/users", json={"name": "x" * 1_100_000}).status_code == 413


@pytest.mark.parametrize(
    ("statement", "found"),
    [
        ("UPDATE audit_log SET actor = 'someone else' WHERE id = 2", "row 2 has been changed"),
        ("DELETE FROM audit_log WHERE id = 2", "row 2 has been removed"),
        ("DELETE FROM audit_log WHERE id = 3", "row 3 has been removed"),
        ("DELETE FROM audit_log", "row 1 has been removed"),
    ],
)
def test_the_audit_log_refuses_changes_and_verify_finds_those_forced_on_it(
    store, settings, statement, found
):
    with store.writing() as session:
        for _ in range(3):
            audit.record(session, "user a", "view")
    assert run("audit", "verify", "--data", settings.data)[1].startswith(
        "The audit log is whole: 3 rows"
    )
    with closing(sqlite3.connect(store.folders.sqlite, isolation_level=None)) as database:
        with pytest.raises(sqlite3.IntegrityError):
            database.execute(statement)
        database.executescript(
            f"DROP TRIGGER audit_log_no_update; DROP TRIGGER audit_log_no_delete; {statement}"
        )
    assert run("audit", "verify", "--data", settings.data) == (
        1,
        f"The audit log is broken: {found}.",
    )
