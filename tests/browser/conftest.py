import bare
import harness
import pytest
import qvbook as qb

LONGEST = ["pages", "lab", "downloads", "workbench_theory", "reading", "build", "toy"]


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """The longest files come first, so that neither worker is left alone with one at the end."""
    places = {f"test_{name}": place for place, name in enumerate(LONGEST)}
    items.sort(key=lambda item: places.get(item.path.stem, len(places)))


@pytest.fixture(scope="session")
def browser():
    with harness.chromium() as browser:
        yield browser


@pytest.fixture(scope="session")
def site():
    assert (harness.SITE / "index.html").exists(), "build the book first: make book"
    with harness.serve(harness.SITE) as url:
        yield url


@pytest.fixture(scope="module")
def toy_html():
    return bare.output(qb.toy)


@pytest.fixture
def toy(browser, toy_html):
    with bare.figure(browser, toy_html) as figure:
        yield figure
