"""Help in sections: the commands by their purpose, and each command's options by theirs."""

import click

_COMMANDS = {
    "Test series (`test` is another name for `corr`)": ("corr", "pairs", "map"),
    "Read, make and check the tables": ("critical", "generate", "verify", "reproduce"),
}
_OPTIONS = {
    "Which series": "x y var dim sel given",
    "What to ask": "lags scales slope change at window prewhiten band statistic method alternative",
    "What to remove first": "trend period order",
    "Pairing by time": "lag months align nan_policy",
    "Output": "alpha as_json plot out verbose",
    "Running": "scheduler n_resamples rng check tables help",
}
_OTHERS = "Reading a file, if a message asks for it"


class Group(click.Group):
    """Lists its commands in sections, the most used first."""

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for title, names in _COMMANDS.items():
            with formatter.section(title):
                formatter.write_dl(
                    [(n.ljust(width), self.commands[n].short_help or "") for n in names]
                )


class Command(click.Command):
    """Lists its options in sections."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = (p for p in self.get_params(ctx) if isinstance(p, click.Option))
        records = {p.name: own for p in options if (own := p.get_help_record(ctx))}
        sections = {
            title: [records.pop(name) for name in names.split() if name in records]
            for title, names in _OPTIONS.items()
        }
        for title, rows in (sections | {_OTHERS: list(records.values())}).items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)
