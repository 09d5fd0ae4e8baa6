import os
from datetime import datetime, timedelta

import pytest
import trustme

from graphseq.errors import InputError
from graphseq.fleet.hours import Hours
from graphseq.fleet.threads import parse_threads
from graphseq.system.times import parse_duration
from graphseq_worker.client import list_addresses
from graphseq_worker.options import Options, read_config
from tests.support.processes import assert_one_line_refusal, run, wait_until
from tests.support.stand_in import StandIn, make_slice

MONDAY = datetime(2024, 1, 1)


@pytest.mark.parametrize(
    ("hours", "inside", "outside"),
    [("9-17", [9, 16], [8, 17]), ("22:00 - 6:30", [22, 0, 6], [7, 21]), ("0-24", [0, 23], [])],
)
def test_hours_may_run_past_midnight(hours, inside, outside):
    moments = {hour: MONDAY + timedelta(hours=hour) for hour in inside + outside}
    assert [h for h, moment in moments.items() if Hours.parse(hours).include(moment)] == inside


NIGHTS = {(day, hour) for day in range(7) for hour in [*range(7), *range(18, 24)]}
WEEKENDS = {(day, hour) for day in (5, 6) for hour in range(24)}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("18:00-07:00; Sat-Sun", NIGHTS | WEEKENDS),
        ("18-7, saturday, Sunday", NIGHTS | WEEKENDS),
        ("weekends + daily 18 \u2013 7", NIGHTS | WEEKENDS),
        ("Sun 23-1", {(6, 23), (0, 0)}),
        ("Sun-Mon 1-2, 4-5", {(6, 1), (6, 4), (0, 1), (0, 4)}),
        ("mon,wed 1-2, Fri: 3-4", {(0, 1), (2, 1), (4, 3)}),
    ],
)
def test_hours_take_days_and_read_back_as_they_print(text, expected):
    for hours in (Hours.parse(text), Hours.parse(str(Hours.parse(text)))):
        week = [divmod(hour, 24) for hour in range(168)]
        assert {
            (d, h) for d, h in week if hours.include(MONDAY + timedelta(d, hours=h))
        } == expected


@pytest.mark.parametrize("text", ["Sat-Sun, Mon-Fri 18-7", "Mon-Fri, 18-7", "S 1-2", "Satyr", ";"])
def test_hours_that_are_unclear_are_refused(text):
    with pytest.raises(InputError, match=r"two things|takes spans and days"):
        Hours.parse(text)


def test_a_share_of_the_cores_is_rounded_down_but_never_to_none(monkeypatch):
    monkeypatch.setattr("graphseq.fleet.threads.count_usable_cores", lambda: 7)
    given = [Options("lab", threads=parse_threads(t)) for t in ("50%", "1 %", "100%", "12")]
    assert [options.count_threads() for options in given] == [3, 1, 7, 12]
    for text in ("0%", "101%", "half", "1.5"):
        with pytest.raises(InputError, match="--threads takes"):
            parse_threads(text)


def test_durations():
    assert [parse_duration(text) for text in ("90", "1.5m", "2 H")] == [90, 90, 7200]


@pytest.mark.parametrize(
    ("typed", "addresses"),
    [
        (" https://lab.example/graphseq/ ", ["https://lab.example/graphseq"]),
        ("http://lab:8029/#/pcs", ["http://lab:8029"]),
        ("lab:81/g/", ["https://lab:81/g", "http://lab:81/g"]),
        ("[::1]:81", ["https://[::1]:81", "http://[::1]:81"]),
        ("lab", ["https://lab", "https://lab:8029", "http://lab:8029", "http://lab"]),
    ],
)
def test_addresses_as_people_type_them(typed, addresses):
    assert list_addresses(typed) == addresses


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_config_file_from_notepad(tmp_path, encoding):
    text = '# Lab 3\r\n[worker]\r\nname = "Gépterem #3"\r\n'
    text += "State-Dir=C:\\new\\temp\r\nthreads = 2 # of 4\r\n"
    (tmp_path / "conf").write_bytes(text.encode(encoding))
    assert read_config(tmp_path / "conf") == {
        "name": "Gépterem #3",
        "state_dir": "C:\\new\\temp",
        "threads": "2",
    }


def test_a_misspelt_option_is_named_with_its_line(tmp_path):
    (tmp_path / "conf").write_text("threads = 1\nthreds = 2\n")
    with pytest.raises(InputError, match="line 2: there is no option 'threds'"):
        read_config(tmp_path / "conf")


def test_a_flag_beats_the_environment_which_beats_the_file(tmp_path):
    (tmp_path / "conf").write_text(
        "server = lab\ntoken = t\nname = file\nthreads = 1\nhours = 1-2\nonly-when-idle = yes"
    )
    shown = run(
        *(
            "graphseq-worker",
            "service",
            "install",
            "--dry-run",
            "--config",
            tmp_path / "conf",
            "--threads",
            3,
        ),
        env={"GRAPHSEQ_THREADS": 2, "GRAPHSEQ_NAME": "env"},
    ).stdout
    for line in (
        'threads = "3"',
        'name = "env"',
        'hours = "01:00-02:00"',
        'only-when-idle = "True"',
    ):
        assert line in shown


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "--server URL"),
        ("--server ftp://lab", "--server takes"),
        ("--server a..b", "--server takes"),
        ("--server lab --hours 25-3", "--hours takes"),
        ("--server lab --max-time soon", "--max-time takes"),
        ("--server lab --threads 0", "--threads"),
        (f"--server lab --ca-file {os.devnull}", "holds no certificate"),
        ("--server lab --proxy what://x", "proxy"),
        ("--config missing.conf", "No such file"),
        ("--server lab docter", "no command 'docter'"),
    ],
)
def test_bad_options_get_one_line(words, cause):
    assert_one_line_refusal(run("graphseq-worker", *words.split()), cause)


@pytest.mark.linux
@pytest.mark.slow
@pytest.mark.parametrize("locale", ["C.UTF-8", "C"])
def test_no_text_in_any_encoding_ends_it_with_a_traceback(worker, tmp_path, locale):
    odd = "G\udce9p-\u0151"  # a Latin-1 byte beside UTF-8
    env = {"LC_ALL": locale, "PYTHONUTF8": 0, "PYTHONCOERCECLOCALE": 0}
    host = f"import socket; socket.gethostname = lambda: {odd!a}"
    folder = tmp_path / odd
    sound = "--name", odd, "--pc-id", odd, "--state-dir", folder, "--log-file", folder / "log"
    for options in ((), sound):
        with (
            StandIn(make_slice(1, 12, "1")) as server,
            worker(server.url, *options, env=env, prelude=host) as process,
        ):
            wait_until(lambda: server.results or process.poll() is not None)
            assert server.results, process.log
    (tmp_path / "conf").write_text("state-dir = /\u0151\nca-file = /\u0151\n", "utf-8")
    faulty = [(f"--{name}", odd) for name in ("server", "token", "threads", "hours", "proxy")]
    faulty += [("--ca-file", folder), ("--config", odd), ("--config", tmp_path / "conf")]
    faulty += [
        ("--state-dir", "~no-such-user/x"),
        ("service", "install", "--dry-run", "--name", odd[:2] + "\nx"),
    ]
    for options in faulty:
        with StandIn() as server, worker(server.url, *options, "--max-time", 3, env=env) as process:
            assert (process.wait() in (0, 2), "Traceback" in process.log) == (True, False), (
                process.log
            )


@pytest.mark.parametrize("encoding", ["ascii", "utf-16"])
def test_a_kit_gets_the_certificates_of_a_ca_file_and_not_its_key(tmp_path, encoding):
    authority = trustme.CA()
    certificate = authority.cert_pem.bytes().decode()
    key = authority.private_key_pem.bytes().decode()
    (tmp_path / "both.pem").write_bytes((key + certificate + key).encode(encoding))
    options = "--server", "https://lab.invalid", "--ca-file", tmp_path / "both.pem"
    run("graphseq-worker", "--write-kit", tmp_path, *options, check=True)
    assert (tmp_path / "ca.pem").read_text() == certificate


def test_a_kit_may_be_built_before_its_server_has_tls(tmp_path):
    with StandIn() as server:
        address = server.url.replace("http:", "https:")
        done = run("graphseq-worker", "--write-kit", tmp_path, "--server", address, check=True)
    assert "does not speak TLS now" in done.stderr
    assert "self-signed, build the kit again" in done.stderr
    assert read_config(tmp_path / "worker.conf")["server"] == address
