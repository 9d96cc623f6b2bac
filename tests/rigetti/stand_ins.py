"""A QVM server and a QPU for tests. They share no code with the adapter's own simulator."""

import functools
import json
import re
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import numpy as np

from tests.dense import MATRICES, act


@functools.lru_cache(maxsize=4096)
def _gate(line, definitions):
    """(qubits, the matrix as a function of the memory)."""
    from pyquil import Program
    from pyquil.quilbase import Gate
    from pyquil.simulation.matrices import QUANTUM_GATES

    program = Program(definitions + line)
    gate: Gate = program.instructions[-1]
    known = QUANTUM_GATES | {g.name: g.matrix.astype(complex) for g in program.defined_gates}
    base, modifiers = known[gate.name], gate.modifiers
    # quilc writes sums of cells, as Python does.
    argument = re.sub(
        r"(\w+)\[(\d+)]", r"get(('\1', \2), 0.0)", line[line.find("(") : line.rfind(")") + 1]
    )
    formula = compile(argument, "quil", "eval") if gate.params else None

    def matrix(memory):
        found = base(eval(formula, {"pi": np.pi, "get": memory.get})) if formula else base
        for modifier in reversed(modifiers):
            if modifier == "DAGGER":
                found = found.conj().T
            else:
                found = np.kron(np.diag([1, 0]), np.eye(len(found))) + np.kron(
                    np.diag([0, 1]), found
                )
        return found

    return gate.get_qubit_indices(), matrix


def emulate(
    quil,
    shots,
    rng,
    *,
    memory=None,
    gate_noise=None,
    measurement_noise=None,
    quiet=(),
    misreads=None,
):
    """The bits [shot, k], the memory, and each bit's qubit. `quiet` gates have no noise.

    `misreads` maps a qubit to its two error rates.
    """
    memory, steps, read, definitions = dict(memory or {}), [], {}, ""
    for line in filter(str.strip, quil.splitlines()):
        word, *rest = line.split()
        if word == "DEFGATE" or line[0] in " \t":
            definitions += line + "\n"
        elif word == "MOVE":
            name, offset = rest[0][:-1].split("[")
            memory[name, int(offset)] = float(rest[1])
        elif word == "MEASURE":
            read[int(rest[1][3:-1])] = int(rest[0])
        elif word not in ("DECLARE", "PRAGMA", "RESET", "HALT"):
            assert not read, "protoquil has no gate after a measurement"
            steps.append(line)
    gates = [_gate(line, definitions * line.startswith("U_")) for line in steps]
    qubits = sorted({*read.values(), *(q for where, _ in gates for q in where)})
    n, noisy = len(qubits), bool(gate_noise or measurement_noise)
    state = np.eye(1, 4**n if noisy else 2**n)[0]

    def apply(matrix, where, state):
        rows = [qubits.index(q) for q in where]
        if not noisy:
            return act(matrix, rows, state, n)
        return act(matrix.conj(), [n + q for q in rows], act(matrix, rows, state, 2 * n), 2 * n)

    def disturb(chances, where, state):
        for q in where if chances else ():
            errors = zip(chances, "XYZ", strict=True)
            state = (1 - sum(chances)) * state + sum(
                p * apply(MATRICES[e], [q], state) for p, e in errors
            )
        return state

    for line, (where, matrix) in zip(steps, gates, strict=True):
        state = apply(matrix(memory), where, state)
        state = disturb(None if line.startswith(quiet) else gate_noise, where, state)
    state = disturb(measurement_noise, read.values(), state)
    chances = abs(state.reshape(2**n, -1).diagonal()) if noisy else abs(state) ** 2
    drawn = rng.choice(2**n, shots, p=chances / chances.sum())
    sources = [read[k] for k in range(len(read))]
    bits = drawn[:, None] >> (n - 1 - np.searchsorted(qubits, sources)) & 1
    for k, qubit in enumerate(sources if misreads else ()):
        bits[:, k] ^= rng.random(shots) < np.array(misreads.get(qubit, (0, 0)))[bits[:, k]]
    return bits, memory, sources


def qvm_reply(body):
    """(status, content type, text), as a QVM answers."""
    if body["type"] == "version":
        return 200, "text/html; charset=utf-8", "1.18.0 [1c4ca60]"
    try:
        bits, memory, _ = emulate(
            body["compiled-quil"],
            body["trials"],
            np.random.default_rng(body.get("rng-seed")),
            gate_noise=body.get("gate-noise"),
            measurement_noise=body.get("measurement-noise"),
        )
    except KeyError as error:
        (name,) = error.args
        line = next(line for line in body["compiled-quil"].splitlines() if name in line)
        status = (
            f"Encountered the invalid instruction\n\n    {line}\n\n"
            f"which could not be executed because the operator {name} is not known"
        )
        text = json.dumps({"error_type": "qvm_error", "status": status}, separators=(",", ":"))
        return 500, "application/json; charset=utf-8", text
    regions = {
        region: [[v for (name, _), v in sorted(memory.items()) if name == region]] * len(bits)
        for region in body["addresses"]
    }
    return 200, "text/html; charset=utf-8", json.dumps(regions | {"ro": bits.tolist()})


class QvmStandIn:
    """Serves `reply` on loopback. Where that gives None, the connection is dropped."""

    def __init__(self):
        self.requests, self.logins, self.reply = [], [], qvm_reply
        outer = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                outer.logins.append(self.headers["Authorization"])
                outer.requests.append(
                    {"path": self.path, "content_type": self.headers["Content-Type"], "body": body}
                )
                if (answer := outer.reply(body)) is not None:
                    status, kind, text = answer
                    self.send_response(status)
                    self.send_header("Content-Type", kind)
                    self.send_header("Content-Length", str(len(text.encode())))
                    self.end_headers()
                    self.wfile.write(text.encode())

            def log_message(self, *args):
                pass

        self._server = HTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    @property
    def runs(self):
        return [r["body"] for r in self.requests if r["body"]["type"] == "multishot"]

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self._server.shutdown()
        self._server.server_close()


def ring(size=6):
    """A device whose qubits, numbered from 10, form a ring."""
    import networkx
    from pyquil.quantum_processor import NxQuantumProcessor

    return NxQuantumProcessor(networkx.cycle_graph(range(10, 10 + size)))


def stand_in_qpu(processor, *, misreads=None, gate_noise=0.0, rewiring=None):
    """A real `QuantumComputer` around a compiler and a machine that keep count of their calls.

    The compiler keeps the gates, and moves qubits by `rewiring`.
    """
    from pyquil import Program
    from pyquil.api import QAM, AbstractCompiler, EncryptedProgram, QuantumComputer

    class Compiler(AbstractCompiler):
        def __init__(self):  # the base class would set up clients of quilc and of the cloud
            self.quantum_processor, self.compiled, self.translated = processor, [], []

        def quil_to_native_quil(self, program, *, protoquil=None):
            assert protoquil
            self.compiled.append(program.out())
            lines = [line.split(" ") for line in program.out().splitlines()]
            moves = {str(old): str(new) for old, new in (rewiring or {}).items()}
            return Program("\n".join(" ".join(moves.get(w, w) for w in line) for line in lines))

        def native_quil_to_executable(self, nq_program, **kwargs):
            self.translated.append((nq_program.out(), nq_program.num_shots))
            return EncryptedProgram(json.dumps(self.translated[-1]), {}, {})

        def reset(self):
            pass

    class Machine(QAM):
        def __init__(self):
            self.batches, self.shots, self.rng = [], 0, np.random.default_rng(0)

        def execute(self, executable, memory_map=None, **kwargs):
            return self.execute_with_memory_map_batch(executable, [memory_map])[0]

        def execute_with_memory_map_batch(self, executable, memory_maps, **kwargs):
            self.batches.append(len(memory_maps))
            self.shots += len(memory_maps) * json.loads(executable.program)[1]
            return [
                SimpleNamespace(
                    job_id=f"job-{len(self.batches)}-{k}", executable=executable, memory=memory
                )
                for k, memory in enumerate(memory_maps)
            ]

        def get_result(self, job):
            bits, _, _ = emulate(
                *json.loads(job.executable.program),
                self.rng,
                memory={
                    (name, k): v for name, row in job.memory.items() for k, v in enumerate(row)
                },
                gate_noise=[gate_noise / 3] * 3 if gate_noise else None,
                quiet=("RZ",),
                misreads=misreads,
            )
            return SimpleNamespace(get_register_map=lambda: {"ro": bits})

    return QuantumComputer(name="Stand-In", qam=Machine(), compiler=Compiler())
