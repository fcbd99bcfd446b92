"""How paragraphs and tables are set. `pages` says what is on a page, once for every format."""

from qcontrol.output.typesetting.page import Page

TERMINAL = "table"
PLAIN = "plain"  # as on a terminal, but for a file, and so without styles
MARKDOWN = "markdown"
LATEX = "latex"
HTML = "html"  # for a notebook
TO_PASTE = (MARKDOWN, LATEX)
PAGE_FORMS = (TERMINAL, *TO_PASTE)  # those of --format


def new_page(form: str, title: str | None = None) -> Page:
    """A format is imported only if it is used, to keep the start quick."""
    if form == MARKDOWN:
        from qcontrol.output.typesetting.markdown import MarkdownPage

        return MarkdownPage(title)
    if form == LATEX:
        from qcontrol.output.typesetting.latex import LatexPage

        return LatexPage(title)
    if form == HTML:
        from qcontrol.output.typesetting.html import HtmlPage

        return HtmlPage(title)
    from qcontrol.output.typesetting.terminal import TerminalPage

    return TerminalPage(title, plain=form == PLAIN)
