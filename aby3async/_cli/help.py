"""`--help` as plain text, with the options in groups. An option's group is its `rich_help_panel`."""

from typing import Any

from typer.core import TyperCommand

from aby3async._cli.repeated_options import check_repeats

_UNGROUPED = "Options"


class GroupedCommand(TyperCommand):
    """Each line of its epilog is an example."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        check_repeats(self.get_params(ctx), args)
        return super().parse_args(ctx, args)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [each for each in self.get_params(ctx) if each.param_type_name == "argument"]
        return ["[OPTIONS]", *(_name(each) if each.required else f"[{_name(each)}]" for each in arguments)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups: dict[str, list[tuple[str, str]]] = {"Arguments": []}
        for parameter in self.get_params(ctx):
            if parameter.param_type_name == "argument":  # typer would show its Python type
                groups["Arguments"].append((_name(parameter), getattr(parameter, "help", None) or ""))
            elif record := parameter.get_help_record(ctx):
                groups.setdefault(getattr(parameter, "rich_help_panel", None) or _UNGROUPED, []).append(
                    record
                )
        for title, records in groups.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        if self.epilog:
            with formatter.section("Example"):
                for line in self.epilog.splitlines():  # never wrapped, so that it can be pasted
                    formatter.write(f"  {ctx.command_path} {line}\n")


def _name(argument: Any) -> str:
    return str(argument.metavar or argument.name.upper())
