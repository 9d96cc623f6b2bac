"""Rigetti's services and quilc, played on loopback for pyQuil's own clients."""

import base64
import itertools
import json
import struct
import threading
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np

from .stand_ins import emulate

SUCCESS, SERVICE_FAILURE, USER_CANCELLATION = 1, 2, 4


def _varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)


def _field(number, content):
    return _varint(number << 3 | 2) + _varint(len(content)) + content


def _fields(message):
    """The strings and messages of a protocol buffer, by their numbers."""
    found, stream = defaultdict(list), iter(message)

    def varint(byte):
        return byte if byte < 128 else (byte & 127) + (varint(next(stream)) << 7)

    for first in stream:
        tag, size = varint(first), varint(next(stream))
        if tag & 7 == 2:
            found[tag >> 3].append(bytes(itertools.islice(stream, size)))
    return found


def _memory(configuration):
    for entry in map(_fields, _fields(configuration)[3]):
        packed = _fields(_fields(entry[2][0])[103][0])[1][0]
        for k, (value,) in enumerate(struct.iter_unpack("<d", packed)):
            yield (entry[1][0].decode(), k), value


class Quilc:
    """Answers with `compile(quil, qubits)`, or keeps silent where that gives None."""

    def __init__(self):
        import zmq

        self.compile, self.requests = lambda quil, qubits: quil, []
        self._context, self._open = zmq.Context(), True
        self._socket = self._context.socket(zmq.ROUTER)
        self.url = f"tcp://127.0.0.1:{self._socket.bind_to_random_port('tcp://127.0.0.1')}"
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def _serve(self):
        from rpcq import messages
        from rpcq._base import from_msgpack, to_msgpack

        while self._open:
            if self._socket.poll(10):
                caller, raw = self._socket.recv_multipart()
                call = from_msgpack(raw)
                (request,) = call.params["*args"]
                assert (call.method, call.params["protoquil"]) == ("quil_to_native_quil", True)
                self.requests.append((request.quil, {*map(int, request.target_device.isa["1Q"])}))
                if (quil := self.compile(*self.requests[-1])) is not None:
                    result = messages.NativeQuilResponse(quil=quil)
                    reply = messages.RPCReply(id=call.id, result=result)
                    self._socket.send_multipart([caller, to_msgpack(reply)])

    def close(self):
        self._open = False
        self._thread.join()
        self._context.destroy(linger=0)


class Cloud:
    """A QPU's gRPC service, and the address book that leads to it.

    `before[step, k]` and `after[step, k]` are called with the context of the k-th call of
    "submit", "fetch" or "cancel", counted from 1, before and after its work is done.
    """

    _count = itertools.count()

    def __init__(self):
        import grpc

        self.jobs, self.cancelled, self.failed, self.events = {}, set(), set(), []
        self.before, self.after, self.closed = {}, {}, threading.Event()
        self.misreads, self.listed, self.quilc = {}, True, Quilc()
        self._id = f"Loopback-{next(self._count)}"  # the SDK remembers an id's address
        steps = {
            "ExecuteControllerJob": "submit",
            "GetControllerJobResults": "fetch",
            "CancelControllerJobs": "cancel",
        }
        handlers = {k: grpc.unary_unary_rpc_method_handler(self._step(s)) for k, s in steps.items()}
        handler = grpc.method_handlers_generic_handler("services.controller.Controller", handlers)
        self.grpc = grpc.server(ThreadPoolExecutor(16), [handler])
        address = f"http://127.0.0.1:{self.grpc.add_insecure_port('127.0.0.1:0')}"
        self.grpc.start()
        cloud = self

        class Book(BaseHTTPRequestHandler):
            def do_GET(self):
                entry = {"addresses": {"grpc": address}, "datacenter": "", "healthy": True}
                text = json.dumps(entry | {"id": "", "mock": True, "quantumProcessorIds": []})
                cloud.events.append("look up")
                self.send_response(200 if cloud.listed else 404)
                self.send_header("Content-Type", "application/json")
                self.send_header("Content-Length", str(len(text)))
                self.end_headers()
                self.wfile.write(text.encode())

            def log_message(self, *args):
                pass

        self._book = HTTPServer(("127.0.0.1", 0), Book)
        threading.Thread(target=self._book.serve_forever, args=(0.01,), daemon=True).start()

    def _step(self, step):
        def handle(request, context):
            self.events.append(step)
            key = step, self.events.count(step)
            self.before.get(key, id)(context)
            reply = getattr(self, f"_{step}")(_fields(request), context)
            self.after.get(key, id)(context)
            return reply

        return handle

    def _submit(self, request, context):
        quil, shots = json.loads(_fields(request[201][0])[1][0])
        memories = [dict(_memory(configuration)) for configuration in request[3]]
        new = {f"job-{len(self.jobs) + k}": (quil, shots, m) for k, m in enumerate(memories)}
        self.jobs |= new
        return b"".join(_field(1, job.encode()) for job in new)

    def _fetch(self, request, context):
        import grpc

        if (job := request[1][0].decode()) not in self.jobs:
            context.abort(grpc.StatusCode.NOT_FOUND, "no such job")
        if job in self.cancelled | self.failed:
            return _field(
                1, bytes([3 << 3, SERVICE_FAILURE if job in self.failed else USER_CANCELLATION])
            )
        (quil, shots, memory), rng = self.jobs[job], np.random.default_rng(int(job[4:]))
        bits, _, sources = emulate(quil, shots, rng, memory=memory, misreads=self.misreads)
        columns = (
            _field(1, f"q{qubit}".encode()) + _field(2, _field(1, _field(1, bytes(column))))
            for qubit, column in zip(sources, bits.T.tolist(), strict=True)
        )
        return _field(1, b"".join(_field(2, c) for c in columns) + bytes([3 << 3, SUCCESS]))

    def _cancel(self, request, context):
        self.cancelled |= {job.decode() for job in request[1]}
        return b""

    @property
    def paid(self):
        """The shots of each job that was accepted and not cancelled."""
        return [shots for job, (_, shots, _) in self.jobs.items() if job not in self.cancelled]

    def silence(self, context):
        """Answer nothing until the client has left."""
        while context.is_active() and not self.closed.wait(0.01):
            pass

    def computer(self, processor, timeout=10.0, quilc_url=None):
        """pyQuil's QPU and compiler, but for the translation, which here hides nothing."""
        from pyquil.api import QPU, EncryptedProgram, QPUCompiler, QuantumComputer
        from pyquil.quilbase import Measurement
        from qcs_sdk import client as clients
        from qcs_sdk.qpu import api
        from rpcq.messages import ParameterSpec

        class Compiler(QPUCompiler):
            def native_quil_to_executable(self, program, **options):
                job = base64.b64encode(json.dumps([program.out(), program.num_shots]).encode())
                reads = [step for step in program.instructions if isinstance(step, Measurement)]
                return EncryptedProgram(
                    json.dumps({"job": job.decode()}),
                    {"ro": ParameterSpec(type="BIT", length=len(reads))},
                    {step.classical_reg: f"q{min(step.get_qubit_indices())}" for step in reads},
                )

        parts = [b'{"alg":"RS256","typ":"JWT"}', b'{"exp":4000000000}', b"unsigned"]
        token = ".".join(base64.urlsafe_b64encode(part).decode().rstrip("=") for part in parts)
        url = f"http://127.0.0.1:{self._book.server_port}"
        login = clients.ExternallyManaged(lambda server: token), clients.AuthServer("test", url)
        client = clients.QCSClient(
            oauth_session=clients.OAuthSession(*login),
            api_url=url,
            grpc_api_url=url,
            qvm_url=url,
            quilc_url=quilc_url or self.quilc.url,
        )
        options, ways = api.ExecutionOptionsBuilder.default(), api.ConnectionStrategy
        options.timeout_seconds = timeout
        options.connection_strategy = (getattr(ways, "direct_access", None) or ways.DirectAccess)()
        common = {"quantum_processor_id": self._id, "client_configuration": client}
        return QuantumComputer(
            name="Loopback",
            qam=QPU(**common, execution_options=options.build()),
            compiler=Compiler(**common, quantum_processor=processor),
        )

    def close(self):
        self.closed.set()
        self.grpc.stop(0).wait()
        self._book.shutdown()
        self._book.server_close()
        self.quilc.close()
