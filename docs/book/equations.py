"""In the book, a number such as (18) links to the one place where that equation is displayed."""

import re

DISPLAY = re.compile(r"^([ \t]*)\$\$(?:(?!\$\$).)*?\\tag\{(\d+)\}.*?\$\$", re.DOTALL | re.MULTILINE)
# Code, mathematics, links, headings and tags come first, so that nothing inside them is linked.
CITATION = re.compile(
    r"```.*?```|`[^`]*`|\$\$.*?\$\$|(?<!\\)\$[^$]*\$|\[[^\[\]]*\]\([^()]*\)|^#[^\n]*|^    [^\n]*"
    r"|<a .*?</a>|(?<![\w)\]])\((?P<number>[1-9]\d?)\)",
    re.DOTALL | re.MULTILINE,
)


def displayed(markdown):
    """The numbers of the equations that this text displays."""
    return [number for _, number in DISPLAY.findall(markdown)]


def with_links(markdown, chapters, root="../"):
    """Anchor each display, and link each citation. `chapters` has each number's notebook."""

    def link(found):
        if (number := found["number"]) not in chapters:
            return found[0]
        address = f"{root}notebooks/{chapters[number]}.html#equation-{number}"
        return f'<a class="equation" href="{address}">({number})</a>'

    anchor = r'\1<span class="equation-anchor" id="equation-\2"></span>\n\n\g<0>'
    return DISPLAY.sub(anchor, CITATION.sub(link, markdown))
