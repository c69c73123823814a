"""Ways to read a page: in Chromium, from a web server, or as parsed HTML."""

import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer


class Tab:
    """It notes each console error and each request to the network, and `tab` then fails the test."""

    def __init__(self, browser):
        self.page = browser.new_page(viewport={"width": 1280, "height": 800})
        self.page.set_default_timeout(180_000)
        self.trouble = []
        self.page.on("console", lambda said: said.type == "error" and self.trouble.append(said.text))
        self.page.on("pageerror", lambda error: self.trouble.append(error))
        self.page.on(
            "request", lambda r: r.url.startswith(("file:", "data:", "blob:")) or self.trouble.append(r.url)
        )

    def open(self, report, view=""):
        self.page.goto(f"{report.as_uri()}#{view}")
        return self.settled()

    def settled(self):
        self.page.wait_for_function("() => document.documentElement.dataset.view === location.hash")
        return self.page

    def drawn(self):
        self.page.wait_for_function("() => document.documentElement.dataset.charts === 'drawn'")

    def texts(self, selector):
        return self.settled().locator(f"{selector} >> visible=true").all_inner_texts()

    def download(self, selector):
        with self.page.expect_download() as started:
            self.page.click(selector)
        return started.value.path()


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@contextmanager
def served(folder):
    """Gives the address of a web server for the folder, on loopback."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()


def texts(page, path):
    """The text of each element that the XPath finds in a page that lxml has parsed."""
    return [" ".join(each.text_content().split()) for each in page.xpath(path)]
