"""Every relative link, image and anchor in the Markdown files leads somewhere."""

import os
import re
from collections import Counter
from itertools import pairwise
from urllib.parse import unquote, urlsplit

import pytest

from elqrelay_tools.sources import ROOT
from tests.support.manual import PAGES, blocks, inline


def html_attributes(page, names):
    html = (each.content for each in [*blocks(page), *inline(page)] if "html" in each.type)
    return re.findall(rf'\b(?:{names})="([^"]*)"', " ".join(html))


def links(page):
    """The file that each relative link leads to, from the project's root, and its anchor."""
    written = [each.attrs.get("href") or each.attrs.get("src") for each in inline(page)]
    for url in map(urlsplit, filter(None, written + html_attributes(page, "href|src"))):
        if not url.scheme:
            path = os.path.join(os.path.dirname(page), unquote(url.path)) if url.path else page
            yield os.path.normpath(path), unquote(url.fragment)


def anchors(page):
    found, seen = set(html_attributes(page, "id|name")), Counter()
    for opening, heading in pairwise(blocks(page)):
        if opening.type == "heading_open":
            text = "".join(each.content for each in heading.children)
            slug = re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-")
            found.add(f"{slug}-{seen[slug]}" if seen[slug] else slug)
            seen[slug] += 1
    return found


def resolves(path, anchor):
    return anchor in anchors(path) if anchor and path in PAGES else (ROOT / path).exists()


@pytest.mark.parametrize("page", PAGES)
def test_every_link_resolves(page):
    assert [link for link in links(page) if not resolves(*link)] == []


def test_every_page_and_picture_can_be_reached_from_the_readme():
    reached = ["README.md"]
    for page in reached:
        if page in PAGES:
            reached += {path for path, _ in links(page)} - set(reached)
    pictures = {str(path.relative_to(ROOT)) for path in (ROOT / "docs/images").iterdir()}
    assert ({page for page in PAGES if page.startswith("docs/")} | pictures) - set(reached) == set()
