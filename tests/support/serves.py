"""A client of the live page that needs no browser. As a script, it tries an installed `endfire serve demo`."""

import json
import re
import subprocess
import sys
import time
from contextlib import contextmanager
from http.client import HTTPConnection
from types import SimpleNamespace
from urllib.parse import urlsplit


class Client:
    def __init__(self, url):
        self.url, parts = url, urlsplit(url)
        self.port, self.token = parts.port, parts.query.removeprefix("token=")

    def request(self, method, path, body=None, headers=()):
        connection = HTTPConnection("127.0.0.1", self.port, timeout=120)
        try:
            connection.request(method, path, body, dict(headers))
            response = connection.getresponse()
            return SimpleNamespace(status=response.status, headers=response.headers, body=response.read())
        finally:
            connection.close()

    def post(self, name, body=None, **headers):
        return self.request("POST", f"/api/{name}", json.dumps(body or {}), {"X-Token": self.token} | headers)

    def call(self, name, body=None):
        response = self.post(name, body)
        assert response.status == 200, response.body
        return json.loads(response.body)

    def search(self, **asked):
        return self.call("search", {"tab": "one", "serial": 1, "asked": asked})

    def state_when(self, condition):
        for _ in range(6000):
            if condition(state := self.call("state")):
                return state
            time.sleep(0.02)
        raise TimeoutError(state)

    def finish(self, name=None, body=None):
        """The state after this work, or after what is under way."""
        if name:
            self.call(name, body)
        return self.state_when(lambda state: not state["job"])


@contextmanager
def command(*arguments, **options):
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process, Client(process.stdout.readline().strip())
        finally:
            process.terminate()


def fetch_the_whole_page(client):
    """Returns the names of the files that it is made of."""
    page = client.request("GET", f"/?token={client.token}")
    wanted, fetched = set(re.findall(r'"/static/([\w.]+)"', page.body.decode())), set()
    while wanted - fetched:
        fetched.add(name := min(wanted - fetched))
        response = client.request("GET", f"/static/{name}")
        assert response.status == 200, name
        wanted |= set(re.findall(r'from "\./([\w.]+)"', response.body.decode()))
    return fetched


if __name__ == "__main__":
    with command(sys.argv[1], "serve", "demo") as (_, served):
        assert "plots.js" in fetch_the_whole_page(served)
        print(served.finish("apply", {"id": served.search()["id"]})["live"]["text"])
