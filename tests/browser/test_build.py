"""What the build itself promises, on a book of one page."""

import harness
import preview
import pytest

ADDRESS = {"GITHUB_REPOSITORY": "OWNER/NAME", "BOOK_URL": f"http://127.0.0.1{harness.SUB_PATH}"}
PAGE = """---
file_format: mystnb
kernelspec: {name: python3, display_name: Python 3}
---
# Title

See [the bibliography](reference/bibliography.md).

```{code-cell} ipython3
CODE
```
"""


def build(folder, code):
    (folder / "page.md").write_text(PAGE.replace("CODE", code))
    return folder / "_build/html" / preview.build(folder / "page.md", folder, keep_outputs=False)


def test_a_failing_cell_fails_every_build(tmp_path):
    for _ in range(2):
        with pytest.raises(SystemExit, match="ZeroDivisionError"):
            build(tmp_path, "1 / 0")


def test_a_number_that_a_later_cell_changes_fails_the_build(tmp_path):
    cells = "a = b = 1\n```\n\n{eval}`a` and {eval}`b`\n\n```{code-cell} ipython3\nb = 2"
    with pytest.raises(SystemExit, match="b as 2, not 1"):
        build(tmp_path, cells)


@pytest.fixture(scope="module")
def two_builds(tmp_path_factory):
    """One chapter, built without an address and then with one: its runs, pages and downloads."""
    folder, built = tmp_path_factory.mktemp("build"), []
    runs = folder / "runs.txt"
    code = f"""with open({str(runs)!r}, 'a') as file: file.write('run')
print('encrypted:', get_ipython().kernel.parent.curve_secretkey is not None)"""
    with pytest.MonkeyPatch.context() as patch:
        for name in [*ADDRESS, "BOOK_BRANCH", "GITHUB_SERVER_URL"]:
            patch.delenv(name, raising=False)
        for address in [{}, ADDRESS]:
            for name, value in address.items():
                patch.setenv(name, value)
            page = build(folder, code).with_suffix(".html").read_text("utf-8")
            notebook = (folder / "_build/html/_sources/book/page.ipynb").read_text("utf-8")
            built.append((runs.read_text(), page, notebook))
    return built


def test_a_chapter_runs_once_in_two_builds(two_builds):
    assert [runs for runs, _, _ in two_builds] == ["run", "run"]


def test_the_link_to_a_kernel_is_encrypted(two_builds):
    assert all("encrypted: True" in page for _, page, _ in two_builds)


def test_launch_buttons_show_only_with_an_address(two_builds):
    for known, (_, page, notebook) in zip([False, True], two_builds, strict=True):
        assert ("mybinder.org" in page) == known
        assert ("/v2/gh/OWNER/NAME/main?urlpath=lab/tree/book/page.md" in page) == known
        assert (f"({ADDRESS['BOOK_URL']}/book/reference/bibliography.html)" in notebook) == known
        assert "record(" not in notebook and '"outputs": []' in notebook
