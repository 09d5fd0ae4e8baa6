"""The server's TLS certificate over a term: made, renewed and expiring."""

import re
import socket
import ssl
import subprocess
import time
from datetime import UTC, datetime, timedelta

import pytest
import trustme

from graphseq.system.expiry import find_validity
from graphseq_server.serving.addresses import find_address
from graphseq_server.serving.tls import Certificate
from tests.support.manual import list_examples
from tests.support.processes import (
    ENROLL_TOKEN,
    Coordinator,
    assert_one_line_refusal,
    run,
    wait_until,
)


def issue(authority, folder, days, lifetime=90, names=("127.0.0.1",)):
    end = datetime.now(UTC).replace(microsecond=0) + timedelta(days=days)
    issued = authority.issue_cert(*names, not_before=end - timedelta(lifetime), not_after=end)
    issued.cert_chain_pems[0].write_to_path(folder / "chain.pem")
    issued.private_key_pem.write_to_path(folder / "key.pem")
    return end.timestamp()


def open_files(folder):
    return Certificate(folder / "chain.pem", folder / "key.pem")


@pytest.mark.parametrize(
    ("days", "lifetime", "warnings"),
    [
        (29, 90, 0),
        (17, 90, 1),
        (2, 6, 0),
        (1, 6, 1),
        (26, 3650, 0),
        (24, 3650, 1),
        (20_000, 20_001, 0),
    ],
)
def test_an_overdue_renewal_is_one_alert_which_renewing_ends(
    lab, tmp_path, days, lifetime, warnings
):
    lab.now = time.time()
    issue(trustme.CA(), tmp_path, days, lifetime)
    for _restart in range(2):
        certificate = open_files(tmp_path)
        certificate.warn_of_expiry(lab.database)
    assert [event["alert"] for event in lab.events("certificate_expiring")] == [True] * warnings
    issue(trustme.CA(), tmp_path, 90)
    certificate.reload()
    certificate.warn_of_expiry(lab.database)
    assert not any(event["alert"] for event in lab.events("certificate_expiring"))


@pytest.mark.parametrize(
    ("names", "host", "url"),
    [
        (["localhost", "graphseq.lab.example"], "0.0.0.0", "https://graphseq.lab.example:1"),
        (["graphseq.lab.example", "localhost"], "127.0.0.1", "https://localhost:1"),
        (["alias.example", "*.lab.example"], "0.0.0.0", "https://pc7.lab.example:1"),
        (["alias.example", "192.0.2.7"], "192.0.2.7", "https://192.0.2.7:1"),
        (["*.other.example"], "0.0.0.0", None),
    ],
)
def test_the_address_is_one_that_the_certificate_covers(tmp_path, monkeypatch, names, host, url):
    monkeypatch.setattr(socket, "getfqdn", lambda: "pc7.lab.example")
    issue(trustme.CA(), tmp_path, 90, names=names)
    address = find_address(host, 1, open_files(tmp_path))
    if url:
        assert address.workers_options == f"--server {url}"
    assert bool(address.warning) == (url is None)


@pytest.mark.slow
def test_a_renewed_one_is_served_and_half_a_renewal_is_not(tmp_path):
    authority, trust = trustme.CA(), ssl.create_default_context()
    authority.configure_trust(trust)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    first = issue(authority, tmp_path, 10)
    files = "--tls-cert", tmp_path / "chain.pem", "--tls-key", tmp_path / "key.pem"
    with Coordinator(tmp_path / "db", *files, verify=trust) as server:

        def served():
            pem = ssl.get_server_certificate(("127.0.0.1", server.port))
            return find_validity(ssl.PEM_cert_to_DER_cert(pem)).end

        options = "--server", server.url, "--token", ENROLL_TOKEN, "--state-dir", tmp_path
        doctor = run("graphseq-worker", "doctor", *options, "--ca-file", tmp_path / "ca.pem")
        assert (doctor.returncode, "but the certificate expires on" in doctor.stdout) == (0, True)
        (tmp_path / "key.pem").write_text("half written")
        server.process.wait_for("The old certificate is still served")
        assert served() == first
        second = issue(authority, tmp_path, 90)
        wait_until(lambda: served() == second)


@pytest.mark.needs("openssl")
def test_the_manuals_recipe_lasts_and_a_worker_trusts_it(tmp_path):
    [recipe] = [e.command for e in list_examples("guides/lab.md") if "openssl req" in e.command]
    recipe = recipe.replace("graphseq.lab.example", "localhost").replace("/etc/graphseq/", "")
    subprocess.run(recipe, shell=True, cwd=tmp_path, check=True, capture_output=True)
    chain, key = tmp_path / "chain.pem", tmp_path / "key.pem"
    assert Certificate(chain, key).validities[0].end > time.time() + 9 * 365 * 86_400
    (trust := ssl.create_default_context(cafile=chain)).check_hostname = False
    with Coordinator(
        tmp_path / "db", "--tls-cert", chain, "--tls-key", key, verify=trust
    ) as server:
        line = re.search(r"graphseq-worker (.*) --token", server.process.log)[1].split()
        own = "--token", ENROLL_TOKEN, "--state-dir", tmp_path, "--exit-when-done"
        assert "Enrolled" in run("graphseq-worker", *line, *own, cwd=tmp_path, check=True).stderr
        assert "every PC needs a visit" in server.process.log
        plain = [word.replace("https:", "http:") for word in line[:2]]
        doctor = run("graphseq-worker", "doctor", "--server-may-be-down", *plain, *own[:4])
        assert doctor.returncode and "start --server with https://" in doctor.stdout
        kit = run("graphseq-worker", "--write-kit", tmp_path, *plain)
        assert_one_line_refusal(kit, "no PC would reach that server")
    first = key.read_bytes()
    subprocess.run(recipe, shell=True, cwd=tmp_path, check=True)
    assert key.read_bytes() == first
