"""Proxies and TLS, as sites set them up."""

import ssl
import subprocess
import sys
from datetime import UTC, datetime
from socket import MSG_PEEK
from types import SimpleNamespace

import httpx
import pytest
import trustme

from graphseq_worker.client import Client
from graphseq_worker.errors import PassingFault
from graphseq_worker.options import Options
from graphseq_worker.proxies import choose_proxy, is_exempt
from tests.support.processes import (
    Coordinator,
    assert_one_line_refusal,
    free_port,
    run,
    wait_until,
)
from tests.support.stand_in import StandIn, make_slice


@pytest.mark.parametrize(
    ("exceptions", "inside", "outside"),
    [
        ("10.0.0.0/8, fd00::/8", "10.1.2.3 fd12::1", "11.0.0.1 fe80::1"),
        ("[::1] [fd00::]/8 2001:db8::7", "::1 fd00::2 2001:db8:0::7", "::2"),
        ("*.lab.invalid", "a.lab.invalid a.b.LAB.invalid. lab.invalid", "alab.invalid"),
        (".lab.invalid,other.invalid", "a.lab.invalid a.other.invalid", "another.invalid"),
        ("10.1.*;192.168.*.*;169.254/16", "10.1.9.9 192.168.0.1 169.254.1.1", "10.10.0.1"),
        ("<local>;lab-*.invalid", "server lab-3.invalid", "server.invalid ::1"),
        ("a.invalid:8029,b.invalid:81,http://c.invalid/", "a.invalid c.invalid", "b.invalid"),
        ("127.0.0.0/8", "localhost", "10.0.0.1"),
        ('"*"', "a.invalid ::1", ""),
        (", /,[,1.2.3.4/99", "", "1.2.3.4 a.invalid"),
    ],
)
def test_bypass_lists(exceptions, inside, outside):
    hosts = inside.split() + outside.split()
    assert [host for host in hosts if is_exempt(host, 8029, exceptions)] == inside.split()


@pytest.mark.linux
def test_the_exceptions_of_macos_are_heeded(monkeypatch):
    # In the form that CPython's Modules/_scproxy.c gives them.
    settings = {"exclude_simple": True, "exceptions": ("*.local", "169.254/16", "10.1")}
    macos = SimpleNamespace(
        _get_proxies=lambda: {"http": "http://proxy.invalid:1"},
        _get_proxy_settings=lambda: settings,
    )
    monkeypatch.setitem(sys.modules, "_scproxy", macos)
    monkeypatch.setattr("graphseq_worker.proxies.getproxies_environment", dict)
    hosts = ["lab", "lab.local", "169.254.3.4", "10.1.2.3", "10.2.0.1"]
    assert [host for host in hosts if choose_proxy(f"http://{host}", None)] == ["10.2.0.1"]
    macos._get_proxies = macos._get_proxy_settings = lambda: None
    assert choose_proxy("http://lab", None) is None


def find_fault(url, **options):
    with pytest.raises(PassingFault) as raised:
        Client(Options(url, **{"proxy": "none"} | options)).find_server()
    return raised.value


def test_a_proxy_from_the_environment_is_used_whatever_the_socks_variable_says(worker):
    with StandIn(make_slice(1, 16, "1")) as proxy:
        variables = {
            "HTTP_PROXY": proxy.url.removeprefix("http://"),
            "ALL_PROXY": "socks://[::1]:1",
        }
        with worker("http://lab.invalid", env=variables):
            wait_until(lambda: proxy.results)
    assert proxy.requests[0][1] == "http://lab.invalid/api/v1/workers"


def test_a_dead_proxy_is_named_without_its_login_and_can_be_gone_round(worker, server):
    dead = f"127.0.0.1:{free_port()}"
    variables = {"http_proxy": f"http://ann:secret@{dead}"}
    with worker(server.url, env=variables) as process:
        process.wait_for(f"{dead} (from HTTP_PROXY)")
        assert ("--proxy none" in process.log, "secret" in process.log) == (True, False)
    for more, options in [({}, ["--proxy", "none"]), ({"no_proxy": "fd00::/8,127.0.0.0/8"}, [])]:
        with worker(server.url, "--exit-when-done", *options, env=variables | more) as process:
            assert process.wait() == 0


def test_a_socks_proxy_that_would_be_used_is_refused_by_name():
    done = run("graphseq-worker", "--server", "lab.invalid", env={"all_proxy": "socks://[::1]:1"})
    assert_one_line_refusal(done, "(from ALL_PROXY) cannot be used; give --proxy none")


@pytest.mark.parametrize("url", ["http://lab.invalid", "https://lab.invalid", "lab.invalid"])
def test_a_proxy_that_wants_a_login(url):
    with StandIn() as proxy:
        proxy.fault = 407, {}, ""
        fault = find_fault(url, proxy=proxy.url)
    assert (proxy.url in str(fault), "USER:PASSWORD" in fault.remedy) == (True, True)


@pytest.mark.parametrize(
    ("host", "dates", "remedy"),
    [
        ("127.0.0.1", {"not_after": datetime(2020, 1, 1, tzinfo=UTC)}, "must renew"),
        ("127.0.0.1", {"not_before": datetime(2199, 1, 1, tzinfo=UTC)}, "set the clock"),
        ("lab.invalid", {}, "the host name that is in"),
    ],
)
def test_each_bad_certificate_has_its_own_remedy(tmp_path, host, dates, remedy):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert(host, **dates).configure_cert(context)
    with StandIn(tls=context) as server:
        assert remedy in find_fault(server.url, ca_file=tmp_path / "ca.pem").remedy


PLAIN_OPENSSL = [
    "req -x509 -newkey rsa:2048 -nodes -subj /CN=lab -keyout ca.key -out ca.pem",
    "req -x509 -newkey rsa:2048 -nodes -subj /CN=server -keyout server.key -out server.pem "
    "-CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1",
]


@pytest.mark.linux
@pytest.mark.needs("openssl")
def test_a_plain_openssl_ca_is_accepted_and_a_wrong_scheme_is_named(tmp_path, monkeypatch):
    def as_in_python_3_13(make=ssl.create_default_context):
        context = make()
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    for command in PLAIN_OPENSSL:
        subprocess.run(["openssl", *command.split()], cwd=tmp_path, check=True, capture_output=True)
    ca, key = tmp_path / "ca.pem", tmp_path / "server.key"
    lenient = ssl.create_default_context(cafile=ca)
    lenient.verify_flags &= ~ssl.VERIFY_X509_STRICT
    monkeypatch.setattr(ssl, "create_default_context", as_in_python_3_13)
    tls = "--tls-cert", tmp_path / "server.pem", "--tls-key", key
    with Coordinator(tmp_path / "db", *tls, verify=lenient) as server:
        assert Client(Options(server.url, ca_file=ca, proxy="none")).find_server() == server.url
        assert "with https://" in find_fault(server.url.replace("https", "http")).remedy
    with Coordinator(tmp_path / "db") as server:
        assert "with http://" in find_fault(server.url.replace("http", "https")).remedy


def test_a_server_that_has_answered_is_not_probed_for_tls_when_it_hangs_up():
    with StandIn() as server:
        greetings = []
        server.verify_request = lambda link, _: greetings.append(link.recv(4, MSG_PEEK)) or True
        client = Client(Options(server.url, proxy="none"))
        server.fault = 200, {}, '{"service": "graphseq"}'
        client.find_server()
        server.fault = None, {}, ""
        with pytest.raises(PassingFault):
            client.find_server()
    assert greetings == [b"GET "] * 2


@pytest.mark.parametrize("password", ["a#b", "a@b", "a:b", "12/?#@:%"])
def test_a_proxys_password_arrives_whole(password):
    url = httpx.URL(choose_proxy("http://lab", f"ada:{password}@proxy.invalid:3128").url)
    assert (url.username, url.password, url.host, url.port) == (
        "ada",
        password,
        "proxy.invalid",
        3128,
    )
