"""Between any leading dimensions, known at trace time or not, and one batch axis."""

import tensorflow as tf

from ..code import signals
from ..code.ops import Tensor


def restore_batch(flat: Tensor, like: Tensor, last: list[int]) -> Tensor:
    """`flat` [B, *last] with the leading dimensions of `like`."""
    shaped = tf.reshape(flat, tf.concat([tf.shape(like)[:-1], tf.constant(last, tf.int32)], 0))
    return tf.ensure_shape(shaped, like.shape[:-1].concatenate(last))


def as_blocks(name: str, x: Tensor, size_name: str, size: int) -> Tensor:
    """`x` as [B, size], after checking its last dimension."""
    if x.shape.rank is not None:
        signals.check_last_dimension(name, x.shape.as_list(), size_name, size)
    # Fails at run time on a last dimension that was unknown while tracing.
    return tf.reshape(x, [tf.reduce_prod(tf.shape(x)[:-1]), size])


def variances_per_block(no: Tensor, y: Tensor) -> Tensor:
    """`no` as [B, 1] or [B, N]."""
    if None not in (no.shape.rank, y.shape.rank):
        signals.check_no_shape(no.shape.as_list(), y.shape.as_list())
    padded = tf.pad(tf.shape(no), [[0, tf.rank(y) - tf.rank(no)]], constant_values=1)
    batch, last = tf.shape(y)[:-1], padded[-1]
    no = tf.broadcast_to(tf.reshape(no, padded), tf.concat([batch, [last]], 0))
    return tf.reshape(no, [tf.reduce_prod(batch), last])
