"""A hook for MkDocs: the manual's links to source files lead to pages that show those files."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel

ROOT = Path(__file__).parents[1]
LINK = re.compile(r"\]\(\.\./(lookup/[\w/]+)\.py\)")


def on_files(files: Files, config: MkDocsConfig) -> None:
    pages = files.documentation_pages()
    for name in sorted({name for page in pages for name in LINK.findall(page.content_string)}):
        text = f"# {name}.py\n\n```python\n{(ROOT / f'{name}.py').read_text('utf-8')}```\n"
        where = {"inclusion": InclusionLevel.NOT_IN_NAV}
        files.append(File.generated(config, f"source/{name}.md", content=text, **where))


def on_page_markdown(markdown: str, **_: object) -> str:
    return LINK.sub(r"](source/\1.md)", markdown)
