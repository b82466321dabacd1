"""Chromium and a server on loopback, for `make check-web`. The files are named so that `make test` passes them over."""

import os
import shutil

import pytest

from tests.web.site import Site


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=shutil.which(os.environ.get("CHROMIUM", "chromium")), args=["--force-color-profile=srgb"]
        )


@pytest.fixture
def new_page(browser):
    """No page may end with an uncaught error."""
    contexts, errors = [], []

    def make(**options):
        contexts.append(browser.new_context(**options))
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: errors.append(error.stack))
        return page

    yield make
    for context in contexts:
        context.close()
    assert not errors


@pytest.fixture
def page(new_page):
    return new_page()


@pytest.fixture
def site():
    with Site() as served:
        yield served
