"""Print the built book into one file, build/wsncore.pdf, with headless Chromium: `make pdf`."""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

BOOK = Path(__file__).resolve().parent
SITE = BOOK.parents[1] / "build" / "book"
BROWSERS = "chromium", "chromium-browser", "google-chrome", "chrome", "msedge"
NOTE = (
    "<p><i>This printed edition shows the solutions, and a still of each live picture. "
    "It leaves out the code that only draws or checks, which the notebooks have.</i></p>"
)
FOOTER = '<div style="font-size: 8pt; margin: auto"><span class="pageNumber"></span></div>'

# Runs in a page of the book, and returns its text without anything that would need a click.
ON_PAPER = """async (site) => {
    await window.MathJax?.startup?.promise;
    const article = document.querySelector("article.bd-article").cloneNode(true);
    const all = (selector) => [...article.querySelectorAll(selector)];
    const place = (path) => path.slice(new URL(site).pathname.length).replace(/\\W/g, "-");
    const controls = "script, button, input, .headerlink, p.download, .wsn-live";
    if (location.pathname.endsWith("gallery.html")) {
        all("p:has(a.download)").forEach((node) => node.remove());
    }
    all(`${controls}, details.hide, .tag_checker`).forEach((node) => node.remove());
    for (const picture of all("img")) {
        picture.style.display = "";
        picture.src = picture.src;  // now in full, since the joined page lies elsewhere
    }
    for (const folded of all("details")) {
        const title = folded.querySelector("summary");
        title.outerHTML = `<b>${title.innerHTML}</b>`;
        folded.outerHTML = `<div class="solution">${folded.innerHTML}</div>`;
    }
    // All pages become one, so each name and each link gets its page as a prefix.
    const here = place(location.pathname);
    for (const node of all("[id]:not(mjx-container *)")) node.id = `${here}-${node.id}`;
    for (const link of all("a[href]").filter((each) => each.protocol === "file:")) {
        link.setAttribute("href", `#${place(link.pathname)}-${link.hash.slice(1)}`);
    }
    return {
        html: `<article id="${here}-">${article.innerHTML}</article>`,
        style: document.querySelector("#MJX-SVG-styles")?.outerHTML,
        next: document.querySelector("link[rel=next]")?.href,
    };
}"""
# A link to a source file or a table has no target on paper, so only its text stays.
UNLINK = """() => {
    for (const link of document.querySelectorAll("a[href^='#']")) {
        if (!document.getElementById(link.hash.slice(1))) link.replaceWith(...link.childNodes);
    }
}"""


def find_browser():
    """Return the path of a Chromium, or None."""
    return next(filter(None, map(shutil.which, BROWSERS)), None)


def open_joined(page, scratch):
    """Write all the pages, in the book's order, into the file `scratch`, and open that."""
    address, articles, mathematics = (SITE / "index.html").as_uri(), [], ""
    while address:
        page.goto(address)
        found = page.evaluate(ON_PAPER, SITE.as_uri() + "/")
        articles.append(found["html"])
        address, mathematics = found["next"], found["style"] or mathematics
    styles = [SITE / "_static" / "pygments.css", BOOK / "print.css"]
    head = "".join(f'<link rel="stylesheet" href="{each.as_uri()}">' for each in styles)
    body = "".join(articles).replace("</h1>", f"</h1>{NOTE}", 1)
    start = '<!doctype html><html lang="en" data-theme="light"><meta charset="utf-8">'
    scratch.write_text(f"{start}<title>wsncore</title>{mathematics}{head}{body}</html>", "utf-8")
    page.goto(scratch.as_uri())
    page.evaluate(UNLINK)


if __name__ == "__main__":
    if not find_browser():
        sys.exit("The PDF is printed by Chromium or Chrome; install one, and put it on the PATH.")
    target = SITE.with_name("wsncore.pdf")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=find_browser()).new_page()
        page.set_default_timeout(300_000)
        open_joined(page, SITE.with_name("print.html"))
        numbered = {"header_template": "<p></p>", "footer_template": FOOTER}
        options = {"prefer_css_page_size": True, "print_background": True, "outline": True}
        page.pdf(path=target, tagged=True, display_header_footer=True, **numbered, **options)
    print(f"Open {target.relative_to(BOOK.parents[1])}")
