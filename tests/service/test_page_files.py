"""How the page's scripts and styles are served."""

import re
import shutil

import pytest

from tests.service.browser import open_page
from tests.service.support import SMALL, serving
from tests.support import ROOT

PAGE = ROOT / "edge/service/page"
TRANSFERS = """
    const files = performance.getEntriesByType("resource").filter(({ name }) => /[.](js|css)$/.test(name));
    return files.map(({ transferSize }) => transferSize);
"""


def addresses(service):
    return sorted(set(re.findall(r'(?:src|href)="(page/[^"]+)"', service.request("/").body.decode())))


def test_the_document_names_every_file_and_is_itself_never_kept(service):
    served = {path.split("/", 2)[2]: service.request(f"/{path}").body for path in addresses(service)}
    files = *PAGE.glob("scripts/*.js"), *PAGE.glob("styles/*.css")
    assert served == {str(file.relative_to(PAGE)): file.read_bytes() for file in files}
    assert "no-store" in service.request("/").headers["Cache-Control"]


@pytest.mark.parametrize(
    "name", ["", "scripts/", "page.html", "__init__.py", "scripts/../__init__.py", "scripts/..%2F__init__.py"]
)
def test_no_other_file_is_served(service, name):
    base = addresses(service)[0].partition("scripts/")[0]
    reply = service.request(f"/{base}{name}")
    assert reply.status == 404 and "no-store" in reply.headers["Cache-Control"]


def test_the_files_need_the_password(service):
    with serving(*SMALL, env={"EDGE_PASSWORD": "secret"}) as guarded:
        reply = guarded.request(f"/{addresses(service)[0]}")
    assert reply.status == 401 and "no-store" in reply.headers["Cache-Control"]


def test_no_inline_script_runs(browser, service):
    open_page(browser, service.url)
    inline = 'document.body.append(Object.assign(document.createElement("script"), { text: "window.ran = true" }))'
    assert browser.execute_script(f"{inline}; return window.ran") is None


def test_a_browser_keeps_the_files_until_an_upgrade(browser, tmp_path):
    shutil.copytree(ROOT / "edge", tmp_path / "edge")
    with (tmp_path / "edge/service/page/scripts/dom.js").open("a") as script:
        script.write("window.upgraded = true;\n")
    with serving(*SMALL) as service:
        for _ in range(2):
            browser.get("about:blank")
            open_page(browser, service.url)
        assert browser.execute_script(TRANSFERS) == [0] * len(addresses(service))
    with serving(*SMALL, "--port", service.port, cwd=tmp_path, env={"PYTHONPATH": str(tmp_path)}):
        open_page(browser, service.url)
        assert browser.execute_script("return window.upgraded")
