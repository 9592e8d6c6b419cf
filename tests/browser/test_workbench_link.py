"""The workbench keeps the reader's rule: in the address, in a link, and behind Undo."""

import base64
import json

import bare
import harness
import pytest
import workbench_page
from playwright.sync_api import Error, expect
from qvbook.figures.workbench import PRESETS, SCRIPTS

FIRST = "conformity, panel 0 0, from 1 to 0"
STILL = {"reduced_motion": "reduce", "permissions": ["clipboard-read", "clipboard-write"]}


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    folder = tmp_path_factory.mktemp("link")
    icon = '<link rel="icon" href="data:,">'
    (folder / "page.html").write_text(bare.PAGE + icon + workbench_page.html(), "utf-8")
    (folder / "other.html").write_text(bare.PAGE + icon, "utf-8")
    with harness.serve(folder) as site:
        yield f"{site}/page.html"


@pytest.fixture
def page(browser, url, request):
    device = getattr(request, "param", harness.DESKTOP)
    with harness.visit(browser, url, device | STILL) as (page, faults):
        yield page
        assert faults == []


def field(page, label):
    return page.get_by_label(label, exact=True)


def code(page):
    return page.locator("pre").text_content()


def copied_link(page):
    page.get_by_role("button", name="Copy the link").click()
    page.get_by_role("button", name="Copied").wait_for()
    return page.evaluate("navigator.clipboard.readText()")


def rewritten(link, **changes):
    address, _, text = link.partition("#rule=")
    content = json.loads(base64.urlsafe_b64decode(text + "==")) | changes
    return f"{address}#rule={base64.urlsafe_b64encode(json.dumps(content).encode()).decode()}"


def test_an_edited_rule_outlasts_a_reload_and_travels_in_a_link(browser, page):
    field(page, FIRST).fill("1/3")
    field(page, "name of state 0").fill("lewica ż 😀")
    page.get_by_role("radio", name="quenched").check()
    expect(field(page, "preset")).to_have_value("Your rule")
    mine, link = code(page), copied_link(page)
    assert "1 / 3" in mine
    page.reload()
    assert code(page) == mine
    with harness.visit(browser, link, harness.PHONE | STILL) as (students, faults):
        expect(field(students, "preset")).to_have_value("Your rule")
        assert (code(students), faults) == (mine, [])


def test_the_rule_is_there_on_coming_back_by_the_plain_address(page, url):
    field(page, FIRST).fill("1/3")
    mine, link = code(page), copied_link(page)
    page.goto(url.replace("page.html", "other.html"))
    page.goto(url)
    assert code(page) == mine

    page.goto(url.replace("page.html", "other.html"))
    page.goto(rewritten(link, k=8))  # someone else's link goes first, and Undo has the rest
    assert "k=8" in code(page)
    page.get_by_role("button", name="Undo").click()
    assert code(page) == mine


def test_no_entry_is_lost_when_the_table_changes_shape_even_after_a_reload(page):
    first, menus = code(page), {"states": "23", "panel of conformity": "12"}
    for label, (other, _) in menus.items():
        field(page, label).focus()
        field(page, label).select_option(other)
        expect(field(page, label)).to_be_focused()
    page.reload()
    assert code(page) != first
    for label, (_, own) in menus.items():
        field(page, label).select_option(own)
    assert code(page) == first


def test_one_undo_returns_from_a_walk_through_the_presets_even_after_a_reload(page):
    field(page, FIRST).fill("1/3")
    mine = code(page)
    for _ in range(3):
        field(page, "preset").press("ArrowUp")
    expect(field(page, "preset")).to_have_value(list(PRESETS)[-3])
    page.reload()
    page.get_by_role("button", name="Undo: back to “Your rule”").click()
    assert code(page) == mine


def test_a_bad_link_gives_a_message_and_the_first_preset(browser, page, url):
    first = code(page)
    field(page, FIRST).fill("1/3")
    mine, link = code(page), copied_link(page)
    faults = {
        f"{url}#rule=%%%": "broken",
        rewritten(link, k=10**9): "broken",
        rewritten(link, names=list("abcdefgh")): "broken",
        rewritten(link, tables=[[99, False, []]] * 2): "broken",
        rewritten(link, hidden={"entries": [[["no key", "1"]], []]}): "broken",
        rewritten(link, names=["a" * 41, "b", "c"]): "more than 40 characters",
        link + "A" * 130_000: "too long",
    }
    with bare.scripts(browser, *SCRIPTS[:-1]) as scripts:
        for bad, message in faults.items():
            with pytest.raises(Error, match=message):
                scripts.evaluate("link => readLink(link)", bad.removeprefix(url))

    page.goto(link[:-25])
    expect(page.get_by_role("alert")).to_contain_text("cut short")
    assert code(page) == first
    page.get_by_role("button", name="Undo").click()
    assert code(page) == mine
    page.goto("about:blank")
    page.goto(link[:-25])
    expect(page.get_by_role("alert")).to_be_in_viewport()
    assert code(page) == first


def test_names_from_a_link_stay_text(page):
    names = ["<b>left</b> & <img src=x>", '"] + 1 #\\', "**$x_1$** ${k} \\frac"]
    page.goto(rewritten(copied_link(page), names=names))
    for name in names:
        expect(page.get_by_role("region", name="The equations")).to_contain_text(name)
        expect(page.locator("thead").first).to_contain_text(name)
    assert page.locator(".live img, table b, mtext *").count() == 0
    written = next(line for line in code(page).splitlines() if line.startswith("names = "))
    assert json.loads(written.removeprefix("names = ")) == names


@pytest.mark.parametrize(
    "page", [harness.DESKTOP, harness.PHONE], ids=["laptop", "phone"], indirect=True
)
def test_a_message_stands_beside_its_cell(page):
    cell = field(page, "conformity, panel 2 2, from 2 to 1")
    cell.evaluate("cell => cell.scrollIntoView({ block: 'center' })")
    cell.fill("two")
    message = page.locator(".message")
    expect(message).to_contain_text("“two” is not a chance")
    expect(message).to_be_in_viewport(ratio=0.99)
    expect(cell).to_be_in_viewport(ratio=0.99)
    assert 0 < message.bounding_box()["y"] - cell.bounding_box()["y"] < 60
