"""Dense products over GF(2), for the CRCs around an LDPC code."""

import numpy as np

from ..simd.jit import kernel, kernel_input


@kernel
def _add_rows(bits: np.ndarray, matrix: np.ndarray, product: np.ndarray) -> None:
    for block in range(len(bits)):
        for row in range(len(matrix)):
            chosen = np.uint64(0) - np.uint64(bits[block, row])
            for word in range(matrix.shape[1]):
                product[block, word] ^= matrix[row, word] & chosen


class BinaryMatrix:
    """A dense matrix over GF(2), packed for multiplication from the left."""

    def __init__(self, matrix: np.ndarray) -> None:
        self._width = matrix.shape[1]
        padded = np.pad(matrix.astype(np.uint8), ((0, 0), (0, -self._width % 64)))
        self._words = np.ascontiguousarray(np.packbits(padded, axis=1)).view(np.uint64)

    @property
    def width(self) -> int:
        return self._width

    def times(self, bits: np.ndarray) -> np.ndarray:
        product = np.zeros((len(bits), self._words.shape[1]), np.uint64)
        _add_rows(kernel_input(bits, np.uint8), kernel_input(self._words), product)
        return np.unpackbits(product.view(np.uint8), axis=1, count=self._width)


def with_crc(bits: np.ndarray, checker: BinaryMatrix) -> np.ndarray:
    """`bits` [B, k], followed by the CRC whose check matrix `checker` is."""
    message = np.pad(bits.astype(np.uint8), ((0, 0), (0, checker.width)))
    message[:, bits.shape[1] :] = checker.times(message)
    return message
