"""The example service under gunicorn, on loopback: it fits in the parent, then forks twice."""

import http.client
import json
import os
import runpy
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

pytest.importorskip("gunicorn")

EXAMPLES = Path(__file__).parents[2] / "examples"
ROW = {"species": "Gentoo", "bill_depth_mm": 15.0, "body_mass_g": 5000}


@pytest.fixture(scope="module")
def post(tmp_path_factory):
    home = tmp_path_factory.mktemp("service")  # gunicorn keeps its control socket there
    environment = {key: value for key, value in os.environ.items() if key != "MODEL"} | {
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        "HOME": str(home),
        "XDG_RUNTIME_DIR": str(home),
    }
    with socket.create_server(("127.0.0.1", 0)) as listener:
        address, descriptor = listener.getsockname(), listener.fileno()
        options = ["--preload", "--workers=2", f"--bind=fd://{descriptor}", f"--chdir={EXAMPLES}"]
        server = subprocess.Popen(
            [sys.executable, "-B", "-m", "gunicorn", *options, "service:app"],
            pass_fds=[descriptor],
            env=environment,
        )

    def request(body):
        connection = http.client.HTTPConnection(*address, timeout=60)
        try:
            connection.request("POST", "/", body if isinstance(body, bytes) else json.dumps(body))
            response = connection.getresponse()
            return response.status, json.load(response)
        finally:
            connection.close()

    yield request
    server.terminate()
    try:
        server.wait(60)
    finally:
        server.kill()  # its workers leave when it is gone


def test_both_workers_answer_concurrent_requests(post, monkeypatch):
    monkeypatch.delenv("MODEL", raising=False)
    fit = runpy.run_path(str(EXAMPLES / "service.py"))["fit"]
    rows = [ROW | {"body_mass_g": mass} for mass in range(4000, 6000, 20)]
    expected = fit.predict({name: [row[name] for row in rows] for name in ROW})
    workers, deadline = set(), time.monotonic() + 60
    with ThreadPoolExecutor(8) as pool:
        while len(workers) < 2 and time.monotonic() < deadline:  # one starts later
            statuses, replies = zip(*pool.map(post, rows), strict=True)
            assert set(statuses) == {200}
            assert [reply["prediction"] for reply in replies] == pytest.approx(expected, rel=1e-12)
            workers |= {reply["worker"] for reply in replies}
    assert len(workers) == 2


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (ROW | {"species": "Emperor"}, "'Emperor'"),
        (ROW | {"species": {"a": 1}}, "species"),
        (ROW | {"body_mass_g": None}, "'body_mass_g'"),
        (ROW | {"body_mass_g": "heavy"}, "'heavy'"),
        ({"species": "Gentoo"}, "lacks the column 'bill_depth_mm'"),
        ([1, 2], "object"),
        (b"{", "not JSON"),
    ],
)
def test_a_bad_request_is_told_the_cause(post, body, cause):
    status, reply = post(body)
    assert status == 400
    assert cause in reply["error"]
    assert post(ROW)[0] == 200
