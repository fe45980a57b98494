"""A studio in a folder of its own, and its page as a user works it."""

import fcntl
import http.client
import json
import os
import signal
import subprocess
import time
from contextlib import contextmanager
from urllib.parse import parse_qs, urlencode, urlsplit

from helpers import ENVIRONMENT
from playwright.sync_api import expect

expect.set_options(timeout=120_000)


class Studio:
    def __init__(self, folder, *arguments, command=("msy",), env=None):
        self.folder = folder
        self.process = subprocess.Popen(
            [*command, "studio", "--no-browser", "--port=0", *arguments],
            cwd=folder,
            env=os.environ | ENVIRONMENT | (env or {}),
            stdout=subprocess.PIPE,
            text=True,
        )
        self.address = self.process.stdout.readline().strip()
        self.place = urlsplit(self.address).netloc
        (self.token,) = parse_qs(urlsplit(self.address).query)["token"]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.terminate()
        self.process.wait(30)
        for record in self.folder.glob("*-runs/*/job.json"):
            with (record.parent / "events.jsonl").open() as events:
                try:
                    fcntl.flock(events, fcntl.LOCK_SH | fcntl.LOCK_NB)
                except BlockingIOError:
                    os.killpg(json.loads(record.read_text())["process"], signal.SIGKILL)

    def send(self, method, target, body=None, headers=None):
        """The status and the content."""
        link = http.client.HTTPConnection(self.place, timeout=300)
        link.request(method, target, body, headers or {})
        response = link.getresponse()
        return response.status, response.read()

    def ask(self, method, route, body=None, **query):
        headers = {"Authorization": f"token {self.token}", "Content-Type": "application/json"}
        body = json.dumps(body) if isinstance(body, dict | list) else body
        status, content = self.send(method, f"/api/{route}?{urlencode(query)}", body, headers)
        return status, json.loads(content) if content[:1] in b"{[" else content

    def change(self, path, change):
        version = self.ask("GET", "problem", path=path)[1]["version"]
        return self.ask("PUT", "problem", {"version": version, "change": change}, path=path)[1]

    def await_job(self, path, is_due):
        for _ in range(3000):
            if is_due(job := self.ask("GET", "jobs", path=path)[1][0]):
                return job
            time.sleep(0.1)
        raise AssertionError(job)


class User:
    def __init__(self, page):
        self.page = page

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def press(self, *names):
        for name in names:
            self.button(name).click()

    def choose_file(self, *paths):
        with self.page.expect_file_chooser() as chooser:
            self.press("Choose a file")
        chooser.value.set_files(paths)

    def type(self, label, text, within=None):
        (within or self.page).get_by_label(label, exact=True).focus()
        self.page.keyboard.press("Control+a")
        self.page.keyboard.press("Delete")
        self.page.keyboard.type(text)
        self.page.keyboard.press("Tab")

    def click_on(self, label):
        """Sweep the pointer along the middle of the view until that place lights up."""
        expect(self.page.get_by_label("Pick a place")).to_be_visible()
        box, hint = (
            self.page.get_by_role("application").bounding_box(),
            self.page.locator(".actions"),
        )
        for step in range(200):
            self.page.mouse.move(box["x"] + box["width"] * step / 200, box["y"] + box["height"] / 2)
            if hint.inner_text().startswith(label):
                self.page.mouse.down()
                self.page.mouse.up()
                return
        raise AssertionError(f"{label} is not in sight")

    def download(self, name, folder):
        with self.page.expect_download() as download:
            self.page.get_by_role("link", name=name).click()
        download.value.save_as(folder / name)
        return folder / name

    def list_unusable(self):
        """The controls that have no label, or that the keyboard cannot reach."""
        return self.page.locator("input, select, textarea, button, a").evaluate_all("""(all) => all
            .filter((its) => its.tabIndex < 0 || !(its.ariaLabel || its.labels?.length
                || (its.matches("button, a") && its.textContent.trim())))
            .map((its) => its.outerHTML)""")


@contextmanager
def visit(browser, address):
    """The page must raise no error, open no dialog, and ask no other host for anything."""
    page, trouble = browser.new_page(viewport={"width": 1280, "height": 720}), []
    page.set_default_timeout(120_000)
    page.on("pageerror", trouble.append)
    page.on("dialog", trouble.append)
    page.on(
        "request", lambda r: r.url.startswith(("http://127.0.0.1:", "data:")) or trouble.append(r)
    )
    page.goto(address)
    yield User(page)
    page.close()
    assert not trouble
