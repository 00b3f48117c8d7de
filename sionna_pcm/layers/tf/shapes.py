"""Between any leading dimensions, known at trace time or not, and one batch axis."""

import tensorflow as tf

from ...code.family import Family
from ...inputs import signals
from ...transport.ops import Tensor


def restore_batch(flat: Tensor, like: Tensor, dropped: int, last: list[int]) -> Tensor:
    """`flat` in the shape of `like`, with `last` in place of its `dropped` last dimensions."""
    shaped = tf.reshape(
        flat, tf.concat([tf.shape(like)[:-dropped], tf.constant(last, tf.int32)], 0)
    )
    return tf.ensure_shape(shaped, like.shape[:-dropped].concatenate(last))


def as_blocks(name: str, x: Tensor, trailing: dict[str, int]) -> Tensor:
    """`x` as [B, *trailing], after checking those dimensions."""
    if x.shape.rank is not None:
        signals.batch_shape(name, x.shape.as_list(), trailing)
    # Fails at run time on a last dimension that was unknown while tracing.
    return tf.reshape(x, [tf.reduce_prod(tf.shape(x)[: -len(trailing)]), *trailing.values()])


def variances_per_block(no: Tensor, y: Tensor, blocks: Tensor) -> Tensor:
    """`no` for `y` in the shape of its `blocks`, with a last dimension of 1 if that will do."""
    if None not in (no.shape.rank, y.shape.rank):
        signals.check_no_shape(no.shape.as_list(), y.shape.as_list())
    padded = tf.pad(tf.shape(no), [[0, tf.rank(y) - tf.rank(no)]], constant_values=1)
    no = tf.broadcast_to(tf.reshape(no, padded), tf.concat([tf.shape(y)[:-1], padded[-1:]], 0))
    return tf.reshape(no, tf.concat([tf.shape(blocks)[:-1], padded[-1:]], 0))


def sizes_per_block(
    sizes: Tensor, like: Tensor, dropped: int, family: Family, name: str = "sizes"
) -> Tensor:
    """`sizes` as [B, m], for the blocks that lie in the `dropped` last dimensions of `like`."""
    m = family.num_bits_per_symbol
    batch = tf.shape(like)[:-dropped]
    if None not in (sizes.shape.rank, like.shape.rank):
        family.check_sizes_shape(sizes.shape.as_list(), like.shape.as_list()[:-dropped], name)
    ones = tf.ones([tf.size(batch) + 1 - tf.rank(sizes)], tf.int32)
    lined_up = tf.reshape(sizes, tf.concat([tf.shape(sizes)[:-1], ones, [m]], 0))
    return tf.reshape(tf.broadcast_to(lined_up, tf.concat([batch, [m]], 0)), [-1, m])
