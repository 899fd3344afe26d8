"""Tests a GMLC's failover against the image that ECLIPS_IMAGE names."""

import json
import os
import secrets
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from urllib.request import Request, urlopen

import pytest
from testcontainers.core.container import DockerContainer
from testcontainers.core.wait_strategies import HealthcheckWaitStrategy

PRIMARY, SECONDARY, API = 50005, 50015, 8557
TOKEN = secrets.token_hex()  # In a container the API is off loopback, so it needs one.


@pytest.fixture
def eclips() -> Iterator[DockerContainer]:
    """A fresh simulator on free ports. Leaving the `with` removes its container."""
    with DockerContainer(
        os.environ.get("ECLIPS_IMAGE", "eclips-sim"),
        # Docker's proxy accepts on a published port, which would hide a real refusal.
        command="serve --substitute --tolerance=2s",
        env={"ECLIPS_SIM_TOKEN": TOKEN},
        ports=[PRIMARY, SECONDARY, API],
    ).waiting_for(HealthcheckWaitStrategy()) as container:
        yield container


def url(eclips: DockerContainer, port: int) -> str:
    return f"http://{eclips.get_container_host_ip()}:{eclips.get_exposed_port(port)}"


def api(eclips: DockerContainer, method: str, path: str, body: bytes = b"") -> Any:
    request = Request(f"{url(eclips, API)}/api/v1/{path}", body, method=method)
    request.add_header("Authorization", f"Bearer {TOKEN}")
    with urlopen(request, timeout=60) as answer:
        return json.load(answer)


def gmlc(eclips: DockerContainer, retry: bool) -> None:
    """Places one call. Put your own GMLC here."""
    report = eclips.exec("eclips-sim gmlc --print --msid=61491570156").output
    servers = [url(eclips, PRIMARY), url(eclips, SECONDARY)]
    for server in servers if retry else servers[:1]:
        request = Request(server, report, {"Content-Type": "text/xml"})
        with suppress(OSError), urlopen(request, timeout=3):  # A 5xx raises too.
            return


@pytest.mark.parametrize(("retry", "expected"), [(True, "pass"), (False, "fail")])
def test_failover(eclips: DockerContainer, retry: bool, expected: str) -> None:
    api(eclips, "PUT", "scenario", b"fig09")  # The connection to the primary fails.
    gmlc(eclips, retry)
    verdict = api(eclips, "GET", "verdict?format=json&calls=1")
    assert verdict["verdict"] == expected, verdict
    [call] = verdict["scenarios"][-1]["calls"]
    failed = [each["rule"] for each in call["findings"] if each["level"] == "fail"]
    assert failed == ([] if retry else ["no-failover"])
