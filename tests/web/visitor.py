import time

from tests.web.support import BASE, upload


class Visitor:
    """Uses the app as the page's script does, without a browser."""

    def __init__(self, tasks, client):
        self.tasks, self.client = tasks, client

    def post(self, url, data=None):
        return self.client.post(url, data=data, headers={"Origin": "http://localhost"})

    def finish(self, url, data=None):
        """Start a task and wait for it. Returns its address and its last status."""
        response = self.post(url, data)
        assert response.status_code == 202, response.text
        address, deadline = response.json["url"], time.monotonic() + 120
        while (status := self.client.get(f"{address}/status").json)["state"] == "running":
            assert time.monotonic() < deadline
            time.sleep(0.05)
        return address, status

    def open(self, data=BASE, name="base.inp"):
        return self.finish("/networks", {"network": upload(data, name)})
