"""`calcarine token ...`, `calcarine user ...` and `calcarine audit ...`."""

import sys
from typing import Annotated

import typer

from calcarine_service.accounts.caller import console_actor
from calcarine_service.cli.options import Data, DatabaseUrl, LabSettings, opened_store
from calcarine_service.store.roles import Role

token = typer.Typer(no_args_is_help=True, help="Manage the tokens that open the API.")
user = typer.Typer(no_args_is_help=True, help="Manage the accounts that open the site.")
audit = typer.Typer(no_args_is_help=True, help="Check the audit log.")

Login = Annotated[str, typer.Argument(help="The name to sign in with.")]


@token.command("create")
def create_token(
    name: Annotated[str, typer.Argument(help="The rig or person that will hold the token.")],
    role: Annotated[Role, typer.Option(help="A rig can only upload, and ask about its uploads.")],
    data: Data = None,
    database_url: DatabaseUrl = None,
    settings: LabSettings = None,
) -> None:
    """Create a token and print it. It cannot be shown again."""
    from calcarine_service.accounts import tokens

    with opened_store(data, database_url, settings) as store, store.writing() as session:
        secret = tokens.create_token(session, name, role, console_actor())
    print(f"Keep this {role} token now; it cannot be shown again:", file=sys.stderr, flush=True)
    print(secret)


@token.command("list")
def list_tokens(
    data: Data = None, database_url: DatabaseUrl = None, settings: LabSettings = None
) -> None:
    """Print each token's number, role and name."""
    from calcarine_service.store.tables import Token

    with (
        opened_store(data, database_url, settings, existing=True) as store,
        store.reading() as session,
    ):
        for row in session.query(Token).order_by(Token.id):
            state = ""
            if row.revoked_at:
                state = "  (revoked)"
            elif row.suspended:
                state = "  (suspended)"
            print(f"{row.id:<4} {row.role:<11} {row.name}{state}")


@token.command("revoke")
def revoke_token(
    number: Annotated[int, typer.Argument(min=0, max=2**31 - 1, help="From 'token list'.")],
    data: Data = None,
    database_url: DatabaseUrl = None,
    settings: LabSettings = None,
) -> None:
    """Make a token useless from now on."""
    from calcarine_service.accounts import tokens

    with (
        opened_store(data, database_url, settings, existing=True) as store,
        store.writing() as session,
    ):
        tokens.revoke_token(session, number, console_actor())
    print(f"Token {number} is revoked.")


@token.command("confirm")
def confirm_token(
    number: Annotated[int, typer.Argument(min=0, max=2**31 - 1, help="From 'token list'.")],
    data: Data = None,
    database_url: DatabaseUrl = None,
    settings: LabSettings = None,
) -> None:
    """Let a token work again that a restore has suspended."""
    from calcarine_service.accounts import tokens

    with (
        opened_store(data, database_url, settings, existing=True) as store,
        store.writing() as session,
    ):
        tokens.confirm_token(session, number, console_actor())
    print(f"Token {number} works again.")


@user.command("add")
def add_user(
    login: Login,
    role: Annotated[Role, typer.Option()],
    name: Annotated[str, typer.Option(help="As signatures show it.")] = "",
    data: Data = None,
    database_url: DatabaseUrl = None,
    settings: LabSettings = None,
) -> None:
    """Add a user, and print the one-time link at which they set a password."""
    from calcarine_service.accounts import users
    from calcarine_service.accounts.site_address import site_address

    with opened_store(data, database_url, settings) as store, store.writing() as session:
        added = users.add_user(session, login, name, role, console_actor())
        print(site_address(store) + users.issue_link(session, added, console_actor()))


@user.command("link")
def new_link(
    login: Login, data: Data = None, database_url: DatabaseUrl = None, settings: LabSettings = None
) -> None:
    """Print a new one-time link, for a forgotten password."""
    from calcarine_service.accounts import users
    from calcarine_service.accounts.site_address import site_address

    with (
        opened_store(data, database_url, settings, existing=True) as store,
        store.writing() as session,
    ):
        found = users.find_user(session, login)
        print(site_address(store) + users.issue_link(session, found, console_actor()))


@user.command("change")
def change_user(
    login: Login,
    role: Annotated[Role | None, typer.Option()] = None,
    disabled: Annotated[bool | None, typer.Option("--disable/--enable")] = None,
    data: Data = None,
    database_url: DatabaseUrl = None,
    settings: LabSettings = None,
) -> None:
    """Change a user's role, or shut them out. Either signs them out."""
    from calcarine_service.accounts import users

    with (
        opened_store(data, database_url, settings, existing=True) as store,
        store.writing() as session,
    ):
        users.change_user(session, users.find_user(session, login), console_actor(), role, disabled)


@user.command("list")
def list_users(
    data: Data = None, database_url: DatabaseUrl = None, settings: LabSettings = None
) -> None:
    """Print each user's name and role."""
    from calcarine_service.store.tables import User

    with (
        opened_store(data, database_url, settings, existing=True) as store,
        store.reading() as session,
    ):
        for row in session.query(User).order_by(User.login):
            print(f"{row.login:<20} {row.role:<11} {row.name}{'  (disabled)' * row.disabled}")


@audit.command("verify")
def verify_audit(
    data: Data = None, database_url: DatabaseUrl = None, settings: LabSettings = None
) -> None:
    """Find a changed or removed row. Exits with 1 if there is one."""
    from calcarine_service.errors import ServiceError
    from calcarine_service.store.audit import count_erased, verify

    with (
        opened_store(data, database_url, settings, existing=True) as store,
        store.reading() as session,
    ):
        found, erased = verify(session), count_erased(session)
    if found.fault:
        raise ServiceError(f"The audit log is broken: {found.fault}.")
    print(f"The audit log is whole: {found.rows} rows, ending in {found.sha256 or 'nothing'}")
    if erased:
        print(f"Rows whose details were erased: {erased}. Each has a row that says by whom.")
