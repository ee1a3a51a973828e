"""Runs the conformance vectors on the gates of the GPC and of the XTS datapath."""

import json
import re
from collections.abc import Generator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from circuit import Circuit
from design import ROOT
from simulator import Simulator

NIST_XTS = Path("/usr/lib/python3/dist-packages/cryptography_vectors/ciphers/AES/XTS")
GPC_VECTORS = ROOT / "tests/data/gpc.jsonl"
PATIENCE_CYCLES = 64
SPACES = {"secure": 0, "nonsecure": 1, "root": 2, "realm": 3}
# Cause, and GPCSC without its level.
SYNDROMES = {
    "ok": (0, 0),
    "gpf": (1, 0x0C),
    "walk": (2, 0x04),
    "address_size": (3, 0),
    "external_abort": (4, 0x14),
}
PPS_BITS = (32, 36, 40, 42, 44, 48, 52, 52)


@dataclass
class Tally:
    passed: int = 0
    failed: int = 0


def little_endian(text: str) -> int:
    return int.from_bytes(bytes.fromhex(text), "little")


def nist_vectors(key_bits: int) -> list[dict[str, str]]:
    files = sorted(NIST_XTS.glob(f"*/XTSGenAES{key_bits}.rsp"))
    texts = [text for file in files for text in file.read_text().split("COUNT")[1:]]
    vectors = [dict(re.findall(r"(\w+) = (\w+)", text)) for text in texts]
    return [vector for vector in vectors if int(vector["DataUnitLen"]) % 128 == 0]


def run_xts(circuit: Circuit) -> Tally:
    """Every vector is both encrypted and decrypted, each under one of the four key pairs."""
    key_bits, lanes = len(circuit.inputs["data_key_i"]), len(circuit.inputs["encrypt_data_i"]) // 128
    vectors = nist_vectors(key_bits)
    pins = Simulator(circuit, len(vectors))
    width, beats = 128 * lanes, 4 // lanes

    def wait_for(port: str, **after_a_cycle: int) -> None:
        for _ in range(PATIENCE_CYCLES):
            pins.settle()
            if all(pins.read(port)):
                return
            pins.clock()
            pins.drive(**after_a_cycle)
        raise SystemExit(f"the netlist of the datapath never raised {port}")

    pairs = [n % 4 for n in range(len(vectors))]
    keys = [little_endian(vector["Key"]) for vector in vectors]
    pins.drive(
        key_pair_i=pairs, tweak_pair_i=pairs, encrypt_pair_i=pairs, decrypt_pair_i=pairs, key_valid_i=1
    )
    pins.drive(data_key_i=[key % 2**key_bits for key in keys], tweak_key_i=[key >> key_bits for key in keys])
    wait_for("key_ready_o")
    pins.clock()

    tweaks = [little_endian(each["i"]) if "i" in each else int(each["DataUnitSeqNumber"]) for each in vectors]
    pins.drive(key_valid_i=0, tweak_valid_i=1, tweak_i=tweaks)
    wait_for("tweak_valid_o", tweak_valid_i=0)
    pins.drive(encrypt_tweak_i=pins.read("tweak_o"), decrypt_tweak_i=pins.read("tweak_o"))

    plain, cipher = ([little_endian(vector[name]) for vector in vectors] for name in ("PT", "CT"))
    for beat in range(beats):
        pins.drive(encrypt_valid_i=1, decrypt_valid_i=1, encrypt_beat_i=beat, decrypt_beat_i=beat)
        pins.drive(encrypt_data_i=[(line >> beat * width) % 2**width for line in plain])
        pins.drive(decrypt_data_i=[(line >> beat * width) % 2**width for line in cipher])
        pins.settle()
        pins.clock()
    pins.drive(encrypt_valid_i=0, decrypt_valid_i=0)
    for beat in range(beats):
        wait_for("encrypt_valid_o")
        cipher = [a ^ b << beat * width for a, b in zip(cipher, pins.read("encrypt_data_o"), strict=True)]
        plain = [a ^ b << beat * width for a, b in zip(plain, pins.read("decrypt_data_o"), strict=True)]
        pins.clock()
    wrong = [
        (a | b) % 2 ** int(each["DataUnitLen"]) != 0
        for a, b, each in zip(cipher, plain, vectors, strict=True)
    ]
    return Tally(wrong.count(False), wrong.count(True))


def gpc_config(gpccr: int, gptbr: int) -> int:
    """gpc_config_t, as the register block makes it."""
    pps, pgs, sharing, cacheability = gpccr & 7, gpccr >> 14 & 3, gpccr >> 12 & 3, gpccr >> 8 & 15
    invalid = pps == 7 or pgs == 3 or sharing == 1 or (cacheability == 0 and sharing != 2)
    too_high = gptbr >> PPS_BITS[pps] - 12 != 0
    limits = f"{gpccr >> 16 & 1}{invalid:b}{too_high:b}{pps:03b}"
    return int(f"{limits}{pps:03b}{pgs:02b}{gpccr >> 20 & 15:04b}{gptbr:040b}1", 2)


GPC_INPUTS = ("resolve_valid_i", "resolve_i", "read_done_i", "read_error_i", "read_data_i")
GPC_OUTPUTS = ("resolve_done_o", "resolve_syndrome_o", "read_valid_o", "read_addr_o")
Pins = dict[str, int]


def gpc_test(setup: dict[str, Any], tally: Tally) -> Generator[Pins, Pins, None]:
    """Yields a cycle's inputs and is sent its outputs. The checks alternate between the channels."""
    memory = {int(address, 16): int(value, 16) for address, value in setup["mem"].items()}
    aborting = {int(address, 16) // 64 for address in setup.get("abort", [])}
    for number, check in enumerate(setup["checks"]):
        query = SPACES[check["pas"]] << 40 | int(check["pa"], 16) >> 12
        asking = {"resolve_valid_i": 1 << number % 2, "resolve_i": query << 42 | query}
        answer: Pins = {}
        seen = None
        for _ in range(PATIENCE_CYCLES):
            outputs = yield asking | answer
            answer = {}
            if outputs["resolve_done_o"]:
                seen = outputs["resolve_syndrome_o"]
                break
            if outputs["read_valid_o"]:
                line = outputs["read_addr_o"]
                data = sum(memory.get(64 * line + 8 * n, 0) << 64 * n for n in range(8))
                answer = {"read_done_i": 1, "read_error_i": line in aborting, "read_data_i": data}
        cause, status = SYNDROMES[check["result"]]
        right = seen == cause << 6 | status | check.get("level", 0)
        tally.passed += right
        tally.failed += not right


def run_gpc(circuit: Circuit) -> Tally:
    setups = [json.loads(line) for line in GPC_VECTORS.read_text().splitlines()]
    tally = Tally()
    pins = Simulator(circuit, len(setups))
    pins.drive(
        read_ready_i=1, config_i=[gpc_config(int(s["gpccr"], 16), int(s["gptbr"], 16)) for s in setups]
    )
    tests = [gpc_test(setup, tally) for setup in setups]
    inputs = [next(test) for test in tests]
    while any(inputs):
        pins.drive(**{port: [each.get(port, 0) for each in inputs] for port in GPC_INPUTS})
        pins.settle()
        outputs = {port: pins.read(port) for port in GPC_OUTPUTS}
        pins.clock()
        for n, test in enumerate(tests):
            try:
                inputs[n] = test.send({port: values[n] for port, values in outputs.items()})
            except StopIteration:
                inputs[n] = {}
    return tally
