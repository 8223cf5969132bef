"""`calcarine token`."""

import sys
from contextlib import closing
from typing import Annotated

import typer

from calcarine_service.accounts.roles import Role
from calcarine_service.cli.options import Data, DatabaseUrl

app = typer.Typer(no_args_is_help=True, help="Manage the tokens that open the API.")


@app.command()
def create(
    name: Annotated[str, typer.Argument(help="The rig or person that will hold the token.")],
    role: Annotated[Role, typer.Option(help="A rig sees only the studies that it uploaded.")],
    data: Data = None,
    database_url: DatabaseUrl = None,
) -> None:
    """Create a token and print it. It cannot be shown again."""
    from calcarine_service.accounts.tokens import create_token
    from calcarine_service.settings import load_settings
    from calcarine_service.store import open_store

    settings = load_settings(data=data, database_url=database_url)
    with closing(open_store(settings)) as store, store.writing() as session:
        secret = create_token(session, name, role)
    print(f"Keep this {role} token now; it cannot be shown again:", file=sys.stderr, flush=True)
    print(secret)
