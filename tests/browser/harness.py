"""Serve a built site on loopback, open it in Chromium, and list what is wrong with a page."""

import functools
import http.server
import os
import secrets
import socket
import subprocess
import sys
import threading
import time
from collections import defaultdict
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from handouts.chromium import chromium as chromium

ROOT = Path(__file__).resolve().parents[2]
SITE = Path(os.environ.get("BOOK_SITE", ROOT / "_build/html"))
SUB_PATH = "/some/sub-path"
DESKTOP = {"viewport": {"width": 1366, "height": 768}, "color_scheme": "light"}
PHONE = {"viewport": {"width": 390, "height": 740}, "color_scheme": "dark", "has_touch": True}
IDLE_TABS = defaultdict(list)


class Handler(http.server.SimpleHTTPRequestHandler):
    """Files exist only under a sub-path, as on GitHub Pages, so an absolute link fails."""

    def do_GET(self):
        if self.path.startswith(SUB_PATH + "/"):
            self.path = self.path.removeprefix(SUB_PATH)
            super().do_GET()
        else:
            self.send_error(404)

    def end_headers(self):
        self.send_header("Cache-Control", "max-age=3600")  # a file that is revalidated weighs 0
        super().end_headers()

    def log_message(self, *args):
        pass


@contextmanager
def serve(folder):
    handler = functools.partial(Handler, directory=folder)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}{SUB_PATH}"
        finally:
            server.shutdown()


@contextmanager
def jupyterlab(folder, home):
    """JupyterLab on `folder` as `make lab` starts it, with its own files kept in `home`."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    token = secrets.token_hex()
    private = ["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"]
    env = os.environ | {name: str(home / name) for name in private}
    env |= {"JUPYTER_CONFIG_PATH": str(ROOT / ".jupyter"), "JUPYTER_TOKEN": token}
    command = [
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root"),
        *("--ip=127.0.0.1", f"--port={port}", "--ServerApp.port_retries=0"),
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
        "--LabApp.expose_app_in_browser=True",
    ]
    log = home / "jupyterlab.log"
    with log.open("w") as file:
        server = subprocess.Popen(command, cwd=folder, env=env, stdout=file, stderr=file)
    try:
        while "is running at" not in log.read_text():
            assert server.poll() is None, log.read_text()
            time.sleep(0.2)
        yield lambda path: f"http://127.0.0.1:{port}/lab/tree/{path}?reset&token={token}"
    finally:
        server.terminate()
        server.wait()


def run_all_cells(page):
    page.wait_for_function("""() => window.jupyterapp?.shell.currentWidget
        ?.sessionContext?.session?.kernel?.status === 'idle'""")
    # Awaiting the command itself would have no time limit.
    page.evaluate("() => { jupyterapp.commands.execute('notebook:run-all-cells') }")
    page.wait_for_function(
        """() => jupyterapp.shell.currentWidget.content.widgets.map(cell => cell.model)
            .filter(cell => cell.type === 'code').at(-1).executionCount
            || document.querySelector('[data-mime-type$="jupyter.error"]')""",
        polling=500,
        timeout=900_000,
    )


@contextmanager
def tab(browser, device, **listeners):
    """A blank page. It is used again if all goes well, as a second load takes half the time."""
    idle = IDLE_TABS[browser, repr(device)]
    page = idle.pop() if idle else browser.new_page(**device)
    page.set_default_timeout(120_000)
    for event, listener in listeners.items():
        page.on(event, listener)
    try:
        yield page
    except BaseException:
        page.close()
        raise
    for event, listener in listeners.items():
        page.remove_listener(event, listener)
    if not page.url.startswith("about:blank"):
        page.evaluate("localStorage.clear(), sessionStorage.clear()")
    page.goto("about:blank")
    page.set_viewport_size(device["viewport"])
    page.emulate_media(media="null")
    idle.append(page)


@contextmanager
def visit(browser, url, device):
    """A loaded page, and a list that collects its errors."""
    faults = []

    def request(made):
        if urlsplit(made.url.removeprefix("blob:")).netloc != urlsplit(url).netloc:
            faults.append(f"request leaves the site: {made.url}")

    with tab(
        browser,
        device,
        request=request,
        response=lambda r: r.status >= 400 and faults.append(f"{r.status}: {r.url}"),
        pageerror=lambda error: faults.append(f"script error: {error}"),
    ) as page:
        page.goto(url)
        page.evaluate("async () => { await window.MathJax?.startup?.promise }")
        yield page, faults


def unfold(page):
    """Open every solution."""
    page.evaluate("""() => document.querySelectorAll('.toggle-hidden')
        .forEach(e => e.classList.remove('toggle-hidden'))""")


def inspect(page):
    """What a reader would find wrong on the page as it stands."""
    return page.evaluate(r"""() => {
      const faults = [], article = document.querySelector('article.bd-article');
      const each = (selector, test, fault) => article.querySelectorAll(selector).forEach(e => {
        if (test(e)) faults.push(`${fault}: ${(e.textContent || e.outerHTML).slice(0, 80)}`);
      });
      each('img', e => !e.naturalWidth, 'broken image');
      each('img', e => !e.alt.trim(), 'no alt text');
      each('.math', e => !e.querySelector('mjx-container'), 'unrendered maths');
      each('mjx-container', e => e.querySelector('mjx-merror, [style*="red"]'), 'red maths');
      each('mjx-container', e => e.textContent.includes('???'), 'unknown equation');
      each('script[type*="widget-view"]', () => true, 'a widget that needs a kernel');
      const prose = article.cloneNode(true);
      prose.querySelectorAll('pre, code, script, style, .math').forEach(e => e.remove());
      const raw = prose.textContent.match(/.{0,30}(\$|\\[a-zA-Z]{2,}|\{(eval|eq)\}|:::).{0,30}/g);
      faults.push(...(raw ?? []).map(text => `raw markup: ${text}`));
      const root = document.documentElement;
      if (root.scrollWidth > root.clientWidth) faults.push('the page scrolls sideways');
      if (root.clientWidth > 1000) {
        each('div.math mjx-container', e => e.scrollWidth > e.clientWidth + 2, 'equation too wide');
        each('figure.qv-figure:not([id], .solution *)', e => e.querySelector('img.qv-picture'),
          'figure without a number');
      }
      return faults;
    }""")


def fitted(page):
    """Wait until book/_static/wide.js has fitted the formulas to the present width."""
    page.wait_for_function("""() => { const article = document.querySelector('article.bd-article');
        return article.dataset.fitted == article.offsetWidth }""")


def scrolling(page):
    """The formulas and tables that scroll, and those whose hint or Tab stop says otherwise."""
    return page.evaluate("""() => {
      const found = { formulas: [], tables: 0, faults: [] };
      const boxes = 'mjx-container, .qv-table, .pst-scrollable-table-container';
      for (const box of document.querySelectorAll(`article.bd-article :is(${boxes})`)) {
        const formula = box.closest('.math');
        const name = (formula?.querySelector('.eqno')?.firstChild ?? box).textContent.slice(0, 40);
        const clips = getComputedStyle(box).overflowX !== 'visible';
        const scrolls = clips && box.scrollWidth > box.clientWidth + 1;
        const says = (formula ?? box).nextSibling?.className === 'qv-more';
        if (scrolls !== says || scrolls !== (box.tabIndex >= 0)) found.faults.push(name);
        if (scrolls && formula) found.formulas.push(name);
        else if (scrolls) found.tables++;
      }
      return found;
    }""")


def misfits(figure):
    """What keeps a live figure from a phone: too great a height, or a label that is cut."""
    return figure.evaluate("""figure => {
      const box = e => e.getBoundingClientRect(), faults = [], bar = 56;
      const controls = [...figure.live.querySelectorAll('.stage, .controls')];
      if (figure.buttons.nextSibling === figure.note) controls.push(figure.buttons);
      const height = Math.max(...controls.map(e => box(e).bottom)) - box(figure.stage).top;
      if (height > innerHeight - bar) faults.push(`${Math.round(height)} pixels high`);
      if (figure.live.scrollWidth > figure.live.clientWidth + 1) faults.push('too wide');
      for (const text of figure.stage.querySelectorAll('text')) {
        const [own, room] = [box(text), box(text.closest('.drawing') ?? figure.stage)];
        const out = Math.max(room.left - own.left, own.right - room.right,
          room.top - own.top, own.bottom - room.bottom);
        if (own.width && out > 2) faults.push(`cut: ${text.textContent}`);
      }
      return faults;
    }""")


def weight(page):
    """Bytes loaded for the page, apart from MathJax."""
    return page.evaluate("""() => performance.getEntries()
        .filter(e => e.decodedBodySize && !e.name.includes('/mathjax/'))
        .reduce((sum, e) => sum + e.decodedBodySize, 0)""")
