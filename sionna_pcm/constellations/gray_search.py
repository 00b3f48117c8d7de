"""Labels for BICM on arbitrary points, by their bit-wise information.

The search starts from Gray codes on strips and on rings, and from QAM's labels, fitted to points
that an amplifier has bent. It then swaps the labels of nearby points while the information grows.
The order given plays no part in it, but stays if it is at least as good.
"""

from collections.abc import Iterator

import numpy as np

from .shapes import label_bits
from .warped_shapes import warped_gray_orders

# Labels are compared where the points carry about this share of their bits.
_RATE = 2 / 3
_GAP_TO_CAPACITY = 1.4
# The grid of channel outputs around the points, in standard deviations of the noise.
_SPACING = 1.2
_REACH = 3.6
_PARTNERS = 31
_STARTS = 4
_MOST_VISITS = 2048
_SMALLEST_GAIN = 1e-6
_FEWEST_WARPED = 16  # for fewer points, swaps find the labels
NOTABLE_BITS = 0.01  # of bit-wise information: about 0.04 dB


class BitChannel:
    """AWGN behind unit-energy `points`, with its outputs on a grid."""

    def __init__(self, points: np.ndarray) -> None:
        self.points = points
        self._bits = label_bits(len(points).bit_length() - 1).astype(float)
        self.is_planar = bool(np.ptp(points.real) and np.ptp(points.imag))
        axes = 2 if self.is_planar else 1
        snr = _GAP_TO_CAPACITY * (len(points) ** (2 * _RATE / axes) - 1)
        centres = points * np.sqrt(axes * snr) / _SPACING
        steps = np.arange(-round(_REACH / _SPACING), round(_REACH / _SPACING) + 1)
        outputs = np.unique(centres.round()[:, None, None] + steps[:, None] + 1j * steps)
        joint = np.array([np.exp(-((_SPACING * np.abs(outputs - x)) ** 2) / 2) for x in centres])
        self._joint = joint / joint.sum()  # [points, outputs]
        self._total = self._joint.sum(axis=0)

    def loss(self, order: np.ndarray) -> float:
        """The sum of the bits' entropies given the output, if label i is point `order[i]`."""
        ones = self._bits[np.argsort(order)].T @ self._joint
        return round(float(_entropy(ones, self._total).sum()), 9)

    def improved(self, order: np.ndarray, visits: int) -> np.ndarray:
        """Swap the labels of nearby points for as long as that lowers the loss."""
        labels = np.argsort(order)
        joint = self._joint
        count = len(order)
        quiet = 0
        ones = self._bits[labels].T @ joint
        for point in np.arange(visits) % count:
            distance = np.abs(self.points - self.points[point]).round(9)
            others = np.argsort(distance, kind="stable")[1 : _PARTNERS + 1]
            moved = joint[point] - joint[others]
            near = np.flatnonzero(np.abs(moved).max(axis=0) > 1e-3 * joint[point].max())
            flips = self._bits[labels[others]] - self._bits[labels[point]]
            after = ones[:, near] + flips[:, :, None] * moved[:, None, near]
            total = self._total[near]
            gains = _entropy(ones[:, near], total).sum() - _entropy(after, total).sum(axis=(1, 2))
            best = gains.round(9).argmax()
            quiet = quiet + 1
            if gains[best] > _SMALLEST_GAIN:
                ones += flips[best, :, None] * moved[best]
                labels[[point, others[best]]], quiet = labels[[others[best], point]], 0
            if quiet == count:
                break
        return np.argsort(labels)


def gray_order(points: np.ndarray) -> np.ndarray:
    """The indices of `points` by label. Their own order stays if nothing better is found."""
    # The search breaks ties by index, so it sees the points in an order of their own.
    ordered = np.lexsort((points.imag.round(9), points.real.round(9)))
    channel = BitChannel(points[ordered])
    starts = {
        channel.loss(order): order for order in reversed(list(_gray_products(channel.points)))
    }
    count = int(np.clip(_MOST_VISITS // (8 * len(points)), 1, _STARTS))
    found = [channel.improved(starts[loss], _MOST_VISITS) for loss in sorted(starts)[:count]]
    best = min(found, key=channel.loss)
    if len(points) >= _FEWEST_WARPED and channel.is_planar:
        warped = min(warped_gray_orders(channel.points), key=channel.loss)
        if channel.loss(warped) < min(starts):
            warped = channel.improved(warped, _MOST_VISITS)
        best = warped if channel.loss(warped) < channel.loss(best) - NOTABLE_BITS else best
    is_kept = channel.loss(np.argsort(ordered)) <= channel.loss(best) + _SMALLEST_GAIN
    return np.arange(len(points)) if is_kept else ordered[best]


def _gray_products(points: np.ndarray) -> Iterator[np.ndarray]:
    """Cut into strips or rings, and Gray-code both ways: exact for product grids and for rings."""
    m = len(points).bit_length() - 1
    centred = points - points.mean()
    corner = centred[np.lexsort((centred.imag, centred.real))[0]]
    reach = np.abs(centred - corner).round(9)
    edge = centred[np.where(reach > 0, reach, np.inf).argmin()] - corner
    planes = [centred, centred * np.conj(edge) / abs(edge)]
    # Half a sector's turn keeps the cut of the angle away from points on an axis.
    polar = np.abs(centred) + 1j * np.angle(centred * np.exp(1j * np.pi / len(points)))
    for plane in (*planes, polar):
        for across, along in ((plane.real, plane.imag), (plane.imag, plane.real)):
            by_strip = np.lexsort((along.round(9), across.round(9)))
            for strip_bits in sorted(range(m + 1), key=lambda bits: abs(2 * bits - m)):
                strips = by_strip.reshape(1 << strip_bits, -1)
                ranks = np.argsort(along[strips].round(9), axis=1, kind="stable")
                order = np.empty(len(points), np.int64)
                order[_product_labels(m, strip_bits)] = np.take_along_axis(strips, ranks, 1)
                yield order


def _product_labels(m: int, strip_bits: int) -> np.ndarray:
    """[strips, places]. The two Gray codes' bits take turns, as those of I and Q do in 5G."""
    turns = np.argsort(np.argsort(np.r_[:strip_bits, : m - strip_bits], kind="stable"))
    weights = np.split(1 << m - 1 - turns, [strip_bits])
    ranks = (np.arange(1 << len(own)) for own in weights)
    across, along = (
        label_bits(len(own))[rank ^ rank >> 1] @ own
        for rank, own in zip(ranks, weights, strict=True)
    )
    return across[:, None] + along


def _entropy(ones: np.ndarray, total: np.ndarray) -> np.ndarray:
    """Each output's probability times the entropy of a bit there."""
    share = (ones / total).clip(1e-12, 1 - 1e-12)
    return -total * (share * np.log2(share) + (1 - share) * np.log2(1 - share))
