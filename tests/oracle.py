"""A slow, plain encoder and list decoder, written to be obviously right.

They share no code with the package, and read only the public description of a code.
"""

from types import SimpleNamespace

import numpy as np

# TS 38.212 section 5.1, highest power first.
CRC_POLYNOMIALS = {
    None: "1",
    "CRC6": "1100001",
    "CRC11": "111000100001",
    "CRC16": "10001000000100001",
    "CRC24C": "1101100101011000100010111",
}
CERTAIN = 1e9


def crc_remainder(bits, crc_degree):
    """Long division of `bits` times x^r."""
    divisor = np.array([int(c) for c in CRC_POLYNOMIALS[crc_degree]])
    work = np.concatenate([bits, np.zeros(len(divisor) - 1)]).astype(int)
    for i in range(len(bits)):
        if work[i]:
            work[i : i + len(divisor)] ^= divisor
    return work[len(bits) :]


def polar_transform(u):
    if len(u) == 1:
        return np.array(u, int)
    left, right = polar_transform(u[: len(u) // 2]), polar_transform(u[len(u) // 2 :])
    return np.concatenate([left ^ right, right])


def carried_positions(code, level):
    sent = code.rate_matching[level].sent()
    return sent if code.interleaver is None else sent[code.interleaver]


def added_to(code, level, position, message):
    """What the `message` bits before an input add to it, by a precoder or as its parity."""
    if code.precoder:
        usable = [matching.usable() for matching in code.rate_matching]
        if not usable[level][position]:
            return 0
        earlier = [*usable[:level], usable[level][:position]]
        is_info = np.concatenate(
            [np.isin(np.flatnonzero(u), code.info_positions[j]) for j, u in enumerate(earlier)]
        )
        v = np.zeros(len(is_info), int)
        v[is_info] = message
        taps = [int(tap) for tap in f"{code.precoder:b}"]
        return sum(tap * bit for tap, bit in zip(taps[1:], v[::-1], strict=False)) % 2
    if not code.parities or position not in code.parities.positions[level]:
        return 0
    places = [(j, i) for j, own in enumerate(code.parities.positions) for i in own]
    read = code.parities.read[places.index((level, position))]
    terms = zip(code.parities.write, message, strict=False)
    return sum(int(write & read).bit_count() * bit for write, bit in terms) % 2


def codewords(code, payload):
    """The bits that each level sends."""
    message = np.array([*payload, *crc_remainder(payload, code.crc_degree)], int)
    message, used = message if code.input_order is None else message[code.input_order], 0
    for level, info in enumerate(code.info_positions):
        u = []
        for position in range(code.rate_matching[level].mother_length):
            u.append(added_to(code, level, position, message[:used]))
            if position in info:
                u[-1], used = u[-1] ^ message[used], used + 1
        yield polar_transform(u)[carried_positions(code, level)]


def encode(code, payload):
    """The labels of an unshaped code's symbols."""
    labels = np.zeros(code.num_symbols, int)
    for bits in codewords(code, payload):
        labels = 2 * labels + bits
    return labels


def encode_bicm(code, payload):
    bits = next(codewords(code, payload)).reshape(code.num_symbols, -1)
    return bits @ 2 ** np.arange(bits.shape[1])[::-1]


def bit_llrs(code, y, no):
    """log P(1)/P(0) of each bit on its own; shaping favours the inner half of each axis."""
    m, points = code.num_bits_per_symbol, code.points
    likelihoods = -(np.abs(y[:, None] - points) ** 2) / np.broadcast_to(no, y.shape)[:, None]
    for axis in (points.real, points.imag) if code.shaping else ():
        likelihoods -= code.shaping.nu * (abs(axis) > np.median(abs(axis)))
    masks = [np.arange(2**m) >> m - 1 - j & 1 == 1 for j in range(m)]
    sums = [[np.logaddexp.reduce(likelihoods[:, s], axis=1) for s in (x, ~x)] for x in masks]
    return np.transpose([one - zero for one, zero in sums]).ravel()


def decode_bicm(code, y, no, list_size):
    names = ("info_positions", "rate_matching", "interleaver", "crc_degree", "shaping", "k")
    names += ("parities", "precoder", "input_order")
    binary = SimpleNamespace(num_symbols=code.n, points=np.array([1, -1]))
    vars(binary).update({name: getattr(code, name) for name in names})
    return decode(binary, -bit_llrs(code, y, no), 4.0, list_size)


def log_prior(code):
    """exp(-nu |x|^2), with x on the unit-energy grid."""
    if code.shaping is None:
        return np.zeros(len(code.points))
    energy = np.abs(code.points) ** 2 / np.mean(np.abs(code.points) ** 2)
    return -code.shaping.nu * energy


def level_llrs(code, likelihoods, level, lower_labels):
    """The APP LLR of each codeword bit of a level, given the bits of the levels below."""
    subsets = likelihoods.reshape(code.num_symbols, 2**level, 2, -1)
    own = np.logaddexp.reduce(subsets[np.arange(code.num_symbols), lower_labels], axis=-1)
    llr = np.zeros(code.rate_matching[level].mother_length)
    np.add.at(llr, carried_positions(code, level), own[:, 0] - own[:, 1])
    llr[code.rate_matching[level].shortened()] = CERTAIN
    return llr


def bit_llr(llr, earlier, exact):
    """The LLR of the next input, given the `earlier` ones, recomputed from the channel."""
    if len(llr) == 1:
        return llr[0]
    half = len(llr) // 2
    a, b = llr[:half], llr[half:]
    if len(earlier) >= half:
        return bit_llr(b + (1 - 2 * polar_transform(earlier[:half])) * a, earlier[half:], exact)
    if exact:
        return bit_llr(np.logaddexp(0, a + b) - np.logaddexp(a, b), earlier, exact)
    return bit_llr(np.sign(a * b) * np.minimum(abs(a), abs(b)), earlier, exact)


def decode(code, y, no, list_size, exact=False, known=()):
    """The payload, the CRC status, and the closest call: a tiny one means that ties decided."""
    no = np.broadcast_to(no, y.shape)
    likelihoods = log_prior(code) - np.abs(y[:, None] - code.points) ** 2 / no[:, None]
    paths, closest = [(0.0, [], np.zeros(code.num_symbols, int))], np.inf
    for level, info in enumerate(code.info_positions):
        unfrozen = {*info, *(code.shaping.positions[level] if code.shaping else ())}
        growing = [
            (metric, message, labels, level_llrs(code, likelihoods, level, labels), [])
            for metric, message, labels in paths
        ]
        for position in range(code.rate_matching[level].mother_length):
            forks = []
            for metric, message, labels, llr, u in growing:
                leaf, added = bit_llr(llr, u, exact), added_to(code, level, position, message)
                allowed = (0, 1) if position in unfrozen else (added,)
                for bit in (known[level, position],) if (level, position) in known else allowed:
                    longer = [*message, bit ^ added] if position in info else message
                    against = leaf if bit else -leaf
                    penalty = np.logaddexp(0, against) if exact else max(against, 0)
                    forks.append((metric + penalty, longer, labels, llr, [*u, bit]))
            forks.sort(key=lambda fork: fork[0])
            if len(forks) > list_size:
                closest = min(closest, _gap(forks[list_size - 1][0], forks[list_size][0]))
            growing = forks[:list_size]
        carried = carried_positions(code, level)
        paths = [
            (metric, message, 2 * labels + polar_transform(u)[carried])
            for metric, message, labels, _, u in growing
        ]
    if code.input_order is not None:
        paths = [(metric, np.array(x)[np.argsort(code.input_order)]) for metric, x, _ in paths]
    passing = [path for path in paths if not crc_remainder(path[1], code.crc_degree).any()]
    ranked = passing or paths
    if len(ranked) > 1:
        closest = min(closest, _gap(ranked[0][0], ranked[1][0]))
    return np.array(ranked[0][1][: code.k]), bool(passing), closest


def _gap(better, worse):
    return (worse - better) / (1 + worse)


def soft_cancellation(code, llr, sweeps):
    """SCAN on one plain level: the extrinsic LLRs of its codeword, and the LLRs of its inputs."""
    frozen, inputs, returned = set(code.frozen_positions[0]), np.zeros(len(llr)), {}

    def xor(a, b):
        smaller = np.sign(a) * np.sign(b) * np.minimum(abs(a), abs(b))
        return smaller + np.log1p(np.exp(-abs(a + b))) - np.log1p(np.exp(-abs(a - b)))

    def earlier(start, size):
        is_known = frozen.issuperset(range(start, start + size))
        return returned.get((start, size), np.full(size, 1e30 * is_known))

    def visit(start, llr):
        half = len(llr) // 2
        if not half:
            inputs[start] = llr[0]
            return earlier(start, 1)
        a, b = llr[:half], llr[half:]
        left = visit(start, xor(a, b + earlier(start + half, half)))
        right = visit(start + half, b + xor(a, left))
        returned[start, len(llr)] = np.concatenate([xor(left, b + right), right + xor(a, left)])
        return returned[start, len(llr)]

    return [visit(0, llr.astype(float)) for _ in range(sweeps)][-1], inputs
