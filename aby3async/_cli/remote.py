"""The options that say which running parties to use, and as whom."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from aby3async._errors import InputError

if TYPE_CHECKING:
    from aby3async._service.client.client import Client


def _option(flag: str, metavar: str, text: str, variable: str | None = None) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, envvar=variable, rich_help_panel="Running parties")


PeersFile = Annotated[
    Path | None, _option("--peers", "FILE", "The consortium's peers.toml.", "ABY3ASYNC_PEERS")
]
ClientName = Annotated[str | None, _option("--as", "NAME", "Your name in peers.toml.", "ABY3ASYNC_AS")]
KeyFile = Annotated[Path | None, _option("--key", "FILE", "Default: keys/NAME.key beside peers.toml.")]
AsJson = Annotated[
    bool, typer.Option("--json", help="Print one JSON object and nothing else.", rich_help_panel="Results")
]


def client_for(peers: Path | None, name: str | None, key: Path | None) -> "Client":
    from aby3async._net.peers import Peers
    from aby3async._service.client.client import Client

    if peers is None or name is None:
        raise InputError("running parties need both --peers FILE and --as NAME")
    return Client(Peers.load(peers), name, key)


def typed_parameters(context: typer.Context) -> set[str]:
    """As opposed to defaults, which include those of the environment."""
    sources = {name: context.get_parameter_source(name) for name in context.params}
    return {name for name, source in sources.items() if source and source.name == "COMMANDLINE"}


def command_for(client: "Client", *words: str, name: str | None = None) -> str:
    """A line that works as it stands, for this client or for another with the same set-up."""
    key = ["--key", str(client.key)] if client.key and not name else []
    return shlex.join(
        ["aby3async", *words, "--peers", str(client.peers.path), "--as", name or client.name, *key]
    )
