"""The native encoder: payload bits to symbol labels."""

import numpy as np

from ..code.layout import Layout, layout_of, shaping_layout_of
from ..code.mlc_code import MLCPolarCode
from .list_decoder import ListDecoder
from .vectors.jit import kernel, kernel_input

_PER_WORD = 4  # 16-bit positions in a 64-bit word


@kernel
def _encode_blocks(
    bits: np.ndarray,
    positions: np.ndarray,
    shifts: np.ndarray,
    parities: np.ndarray,
    sent: np.ndarray,
    words: np.ndarray,
    labels: np.ndarray,
) -> None:
    """Transform all levels at once: each position holds one bit of every level, as a label does."""
    inputs, k = words.view(np.uint16), bits.shape[1]
    for block in range(len(bits)):
        for i in range(len(words)):
            words[i] = 0
        parity = np.uint32(0)
        for i in range(k):
            parity ^= parities[i] * bits[block, i]
        for i in range(k):
            inputs[positions[i]] |= bits[block, i] << shifts[i]
        for i in range(k, len(positions)):
            inputs[positions[i]] |= (parity >> (i - k) & 1) << shifts[i]
        for i in range(len(words)):
            word = words[i] ^ (words[i] >> np.uint64(16) & np.uint64(0x0000FFFF0000FFFF))
            words[i] = word ^ word >> np.uint64(32)
        half = 1
        while half < len(words):
            for pair in range(len(words) >> 1):
                left = pair + (pair & -half)
                words[np.uint64(left)] ^= words[np.uint64(left + half)]
            half <<= 1
        for wiring in range(len(sent)):
            levels = sent[wiring, -1]
            for i in range(labels.shape[1]):
                labels[block, i] |= inputs[sent[wiring, i]] & levels


class _LinearEncoder:
    def __init__(self, layout: Layout) -> None:
        num_levels = layout.alphabet.num_levels
        level, position = np.divmod(layout.message, layout.mother_length)
        self._positions = position.astype(np.uint32)
        self._shifts = (num_levels - 1 - level).astype(np.uint8)
        weights = 1 << np.arange(layout.check_matrix.shape[1])
        self._parities = (layout.check_matrix @ weights).astype(np.uint32)
        self._num_words = -(-layout.mother_length // _PER_WORD)
        # Levels with the same rate matching are read out together; the last column names them.
        levels: dict[bytes, int] = {}
        for j, sent in enumerate(layout.sent):
            levels[sent.tobytes()] = levels.get(sent.tobytes(), 0) | 1 << num_levels - 1 - j
        self._sent = np.array(
            [np.append(np.frombuffer(sent, np.int32), mask) for sent, mask in levels.items()],
            np.uint32,
        )

    def __call__(self, bits: np.ndarray) -> np.ndarray:
        labels = np.zeros((len(bits), self._sent.shape[1] - 1), np.uint16)
        tables = self._positions, self._shifts, self._parities, self._sent
        words = np.empty(self._num_words, np.uint64)
        _encode_blocks(kernel_input(bits, np.uint8), *tables, words, labels)
        return labels


class LabelEncoder:
    """Payloads [B, k] to labels [B, N]."""

    def __init__(self, code: MLCPolarCode) -> None:
        self._encode_payload = _LinearEncoder(layout_of(code))
        self._shaped = code.shaping is not None
        if code.shaping:
            layout = shaping_layout_of(code)
            self._search = ListDecoder(layout, code.shaping.list_size)
            self._encode_shaping_bits = _LinearEncoder(layout)
            self._label_states = layout.alphabet.label_states()

    def __call__(self, bits: np.ndarray) -> np.ndarray:
        labels = self._encode_payload(bits)
        if self._shaped:
            erased = np.zeros(labels.shape, np.complex64), np.zeros((len(bits), 1), np.float32)
            shaping_bits, _ = self._search(*erased, self._label_states.take(labels))
            labels ^= self._encode_shaping_bits(shaping_bits)
        return labels
