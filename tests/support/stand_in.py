"""A scripted coordinator on loopback, for what a real one never does."""

import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from graphseq.counting.boxes import Box
from graphseq.counting.lattice import audit_counters
from graphseq.fleet import protocol


def make_slice(id, n, path, kernel="simd"):
    return protocol.Slice(id=id, n=n, path=path, kernel=kernel)


def is_right(result):
    return result.counters == audit_counters(Box.at(result.slice.n, result.slice.path))


class StandIn(ThreadingHTTPServer):
    """Hands out `queue`. While `fault` is (status, headers, body), it answers that instead."""

    def __init__(self, *queue, tls=None, questions=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.url = f"http{'s' if tls else ''}://127.0.0.1:{self.server_port}"
        self.queue, self.fault, self.fault_after_lease = list(queue), None, None
        self.questions = questions or {}
        self.requests, self.reports, self.results, self.failures = [], [], {}, []

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def answer(self, path, body):
        self.requests.append((time.monotonic(), path))
        if self.fault:
            return self.fault
        if path.endswith(protocol.ENROL_PATH):
            return 200, {}, '{"secret": "secret"}'
        report, leases = protocol.Report.model_validate_json(body), []
        if report.status == "ready":
            leases, self.queue = self.queue, []
        if leases:
            self.fault = self.fault_after_lease
        self.results |= {result.slice.id: result for result in report.results}
        self.failures += report.failures
        self.reports.append(report)
        orders = protocol.Orders(
            acknowledged=[result.receipt for result in report.results],
            leases=leases, stop=[], suspend=[], come_back_in=0.2, done=False,
            questions=self.questions,
        )  # fmt: skip
        return 200, {}, orders.model_dump_json()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        status, headers, body = self.server.answer(
            self.path, self.rfile.read(int(self.headers.get("Content-Length", 0)))
        )
        if status is None:  # hangs up
            return
        self.send_response(status)
        for name, value in (headers | {"Content-Length": len(body)}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body.encode())

    do_GET = do_CONNECT = do_POST

    def log_message(self, *_):
        pass
