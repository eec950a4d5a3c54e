"""Random streams: one xoshiro128+ generator per lane, and normals by branch-free Box-Muller.

A stream is keyed by (seed, design point, block, lane), never by the order of execution.
xoshiro128+ is Blackman and Vigna's generator; SplitMix64 fills its state.

Numba widens 32-bit arithmetic to 64 bits, which ends the vectorisation. Hence the casts.
"""

import hashlib

import numpy as np
from numpy import float32 as f32
from numpy import int32 as i32
from numpy import uint32 as u32
from numpy import uint64 as u64

from critcorr.generate.jit import kernel, widest_vectors

LANES = 256  # Replications in a block. A constant, so that the compiler knows every stride.
STEP = 2 * LANES  # Normals in one time step: the lanes of x, then the lanes of y.

_GOLDEN = u64(0x9E3779B97F4A7C15)
_SIGN = u32(0x80000000)
_SQRT_HALF = i32(0x3F3504F3)  # The bits of float32(sqrt(1/2)).


def stream_key(seed: int, *point: object) -> np.ndarray:
    """Return the 128-bit key of one design point, as two uint64."""
    digest = hashlib.sha256(repr((int(seed), *point)).encode()).digest()
    return np.frombuffer(digest[:16], dtype="<u8").astype(u64)


@kernel
def _splitmix(key: u64, counter: u64) -> u64:
    z = key + counter * _GOLDEN
    z = (z ^ (z >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> u64(27))) * u64(0x94D049BB133111EB)
    return z ^ (z >> u64(31))


@kernel
def seed_block(state: np.ndarray, key: np.ndarray, block: int) -> None:
    """Set `state`, 4 * LANES uint32, to the start of one block's streams."""
    widest_vectors()
    first, key_a, key_b = u64(block) * u64(LANES), key[0], key[1]
    for lane in range(LANES):
        a = _splitmix(key_a, first + u64(lane))
        b = _splitmix(key_b, first + u64(lane))
        state[lane] = u32(a)
        state[LANES + lane] = u32(a >> u64(32))
        state[2 * LANES + lane] = u32(b)
        state[3 * LANES + lane] = u32(b >> u64(32))


@kernel
def _xoshiro(a: u32, b: u32, c: u32, d: u32) -> tuple[u32, u32, u32, u32, u32]:
    """Return one word of xoshiro128+, then the next state."""
    word = u32(a + d)
    c = u32(c ^ a)
    d = u32(d ^ b)
    rotated = u32(u32(d << u32(11)) | u32(d >> u32(21)))
    return word, u32(a ^ d), u32(b ^ c), u32(c ^ u32(b << u32(9))), rotated


@kernel
def box_muller(first: u32, second: u32) -> tuple[f32, f32]:
    """Turn two random words into two independent standard normals.

    The low 31 bits of the first give the radius, which reaches 6.55. The second gives an angle
    on half the circle, and the top bit of the first chooses the half.
    """
    bits = f32(i32((first & u32(0x7FFFFFFF)) | u32(1))).view(i32)
    shifted = i32(bits - i32(_SQRT_HALF + (31 << 23)))
    exponent = f32(i32(shifted >> i32(23)))
    m = i32(i32(shifted & i32(0x7FFFFF)) + _SQRT_HALF).view(f32) - f32(1)
    # Minimax fit of -2 log(1 + m) / m on [sqrt(1/2) - 1, sqrt(2) - 1]; relative error 8e-6.
    p = (f32(0.293250816) * m + f32(-0.443375704)) * m + f32(0.507182805)
    p = ((p * m + f32(-0.664965361)) * m + f32(0.999828103)) * m + f32(-2.00001107)
    size = f32(np.sqrt(p * m + exponent * f32(-1.38629436)))
    radius = u32(size.view(u32) | (first & _SIGN)).view(f32)

    x = u32(u32(second & u32(0x7FFFFF)) | u32(0x3F800000)).view(f32) - f32(1.5)
    xx = x * x
    # Minimax fits of sin(pi x) and cos(pi x) on [-1/2, 1/2]; error 6e-7.
    sine = (f32(-0.554636148) * xx + f32(2.54189901)) * xx + f32(-5.1671428)
    sine = (sine * xx + f32(3.14158202)) * x
    cosine = (f32(0.219697169) * xx + f32(-1.33188037)) * xx + f32(4.05841195)
    cosine = (cosine * xx + f32(-4.93479286)) * xx + f32(0.999999954)
    return radius * sine, radius * cosine


@kernel
def fill_normals(state: np.ndarray, out: np.ndarray) -> None:
    """Fill `out`, float32 for an even number of steps, with each lane's next pairs of normals.

    Words first and normals second: as one loop, the chain of dependent instructions is too long
    for the processor to overlap, and it takes a third longer.
    """
    widest_vectors()
    for start in range(0, len(out), 2 * STEP):
        two = out[start : start + 2 * STEP]
        for lane in range(LANES):
            a, b = state[lane], state[LANES + lane]
            c, d = state[2 * LANES + lane], state[3 * LANES + lane]
            for k in range(4):
                word, a, b, c, d = _xoshiro(a, b, c, d)
                two[k * LANES + lane] = u32(word).view(f32)
            state[lane], state[LANES + lane] = a, b
            state[2 * LANES + lane], state[3 * LANES + lane] = c, d
    for start in range(0, len(out), STEP):
        one = out[start : start + STEP]
        for lane in range(LANES):
            first, second = f32(one[lane]).view(u32), f32(one[LANES + lane]).view(u32)
            one[lane], one[LANES + lane] = box_muller(first, second)


@kernel
def fill_choices(state: np.ndarray, pool: np.ndarray, out: np.ndarray) -> None:
    """Fill `out`, of length STEP, with uniform draws from `pool`."""
    for i in range(STEP):
        lane = i % LANES
        word, a, b, c, d = _xoshiro(
            state[lane], state[LANES + lane], state[2 * LANES + lane], state[3 * LANES + lane]
        )
        state[lane], state[LANES + lane] = a, b
        state[2 * LANES + lane], state[3 * LANES + lane] = c, d
        out[i] = pool[(u64(word) * u64(len(pool))) >> u64(32)]
