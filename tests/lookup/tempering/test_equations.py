"""The default test, written again from docs/equations.md alone, gives the same p-values."""

import math

import numpy as np
import pytest
from scipy import fft, special, stats

import critcorr
from benchmarks import processes

N = 90
T, LOG = np.arange(N), math.log(N)
TIME = 2 * T / (N - 1) - 1
KINDS = processes.ALL | processes.SHARED | processes.SHAPES


def back(v, i):
    return v[np.maximum(T - i, 0)]


def residual(v, columns):
    columns = np.array(columns, float).T
    slopes, _, rank, _ = np.linalg.lstsq(columns, v, rcond=1e-9)
    return v - columns @ slopes, rank, slopes


def regress(x, lags, terms):
    fixed = [T >= 0, *(i == T for i in range(lags))]
    fixed += [back(s, i) for _, shapes, _ in terms for s in shapes for i in range(lags + 1)]
    e, m, slopes = residual(x, [*(back(x, i) for i in range(1, lags + 1)), *fixed])
    floor = 0.05 * np.square(residual(x - back(x, 1), fixed)[0]).sum()
    return e, m, floor, np.r_[1, -slopes[:lags]]


def shapes_alone(terms):
    return [T >= 0, *(s for _, shapes, _ in terms for s in shapes)]


def ratio(share, k, m):
    value = max(-(N - m - k / 2 - 1) * math.log(1 - share), k)
    return value - k - k * math.log(value / k)


def cycles(e, m, period):
    shares = {p: p * np.square(np.bincount(T % p, e)).sum() / (N * e @ e) for p in range(2, 37)}
    best = max(shares, key=lambda p: ratio(min(shares[p], 1 - 1e-14), p - 1, m))
    if ratio(min(shares[best], 1 - 1e-14), best - 1, m) > 0.75 * 2 * LOG:
        joint = math.lcm(best, period)
        yield 2 * LOG, ("season", [T % joint == k for k in range(min(joint, N))], joint)
    amplitude = abs(fft.rfft(e, 256))
    peak = 4 + amplitude[4:128].argmax()
    low, top, high = amplitude[peak - 1 : peak + 2]
    peak += (high - low) / (4 * top - 2 * (low + high)) if top > max(low, high) else 0
    angle = 2 * np.pi * T / min(256 / peak, N / 1.5)
    yield 2.4 * LOG, ("wave", [np.cos(angle), np.sin(angle)], 1)


def events(e, u, alone):
    def of_spell(a, b):
        return round(u[a:b].sum() ** 2 / max((b - a) * (N - b + a), 1), 12)

    step = min(T[1:], key=lambda a: round(np.square(residual(u, [*alone, a <= T])[0]).sum(), 9))
    spells = [(a, a + 2**k) for k in range(7) for a in range(N - 2**k + 1)]
    a = max(spells, key=lambda ends: of_spell(*ends))[0]
    b = max(range(a + 1, N + 1), key=lambda b: of_spell(a, b))
    a = max(range(b), key=lambda a: of_spell(a, b))
    brief, hump = 2.4 * LOG + 2.6 * math.log(N / (b - a)), ((2 * T - a - b + 1) / (b - a)) ** 2
    columns = step <= T, (a <= T) & (b > T), np.exp(-hump), abs(e).argmax() <= T
    for penalty, column in zip((2.4 * LOG, brief, brief, 5 * LOG), columns, strict=True):
        yield penalty, ("event", [column], 1)


def candidates(x, terms, e, m):
    kinds, period = [term[0] for term in terms], math.lcm(*(term[2] for term in terms))
    for degree in (1, 2, 3):
        yield 5 * degree, ("curve", [TIME**k for k in range(1, degree + 1)], 1)
    yield from cycles(e, m, period)
    for name, family in (("growth", ("season", "wave")), ("tilt", ("event",))):
        if (earlier := [v for v in terms if v[0] in (name, *family)]) and kinds.count(name) < 2:
            kind, columns, _ = earlier[-1]
            if kind == "season":
                means = np.bincount(T[1:] % period, np.diff(x)) / np.bincount(T[1:] % period)
                pattern = np.cumsum(means - means.mean())
                columns = [(pattern - pattern.mean())[T % period]]
            yield 5, (name, [column * TIME for column in columns], 1)
    if kinds.count("event") < 3:
        yield from events(e, residual(x, shapes_alone(terms))[0], shapes_alone(terms))


def select(x):
    state = kept = 1, []
    least = -2
    for _ in range(16):
        (lags, terms), (e, m, floor, _) = state, regress(x, *state)
        tried = [(penalty, (lags, [*terms, term])) for penalty, term in candidates(x, terms, e, m)]
        gains = []
        for penalty, larger in tried + [(5, (lags + 1, terms))] * (lags < 3):
            left, rank, _, _ = regress(x, *larger)
            if m < rank <= N / 2:
                share = (e @ e - left @ left) / (e @ e + floor)
                gains.append((round(ratio(share, rank - m, m) - penalty, 6), larger))
        gain, state = max(gains, key=lambda each: each[0], default=(-np.inf, None))
        if gain <= least:
            break
        kept, least = (state, -2) if gain > 0 else (kept, -gain)
    return kept


def burg(e, floor):
    """Return the innovations and the filter."""
    f, b, early, taps, each, score = e, e, np.zeros(0), np.ones(1), [(0, e, np.ones(1))], 0
    for _ in range(min(len(e) // 4, 30)):
        early, f, b = np.r_[early, f[0]], f[1:], b[:-1]
        k = -2 * f @ b / (f @ f + b @ b + 2 * floor)
        f, b, early = f + k * b, b + k * f, early * math.sqrt(1 - k * k)
        taps, score = (
            np.r_[taps, 0] + k * np.r_[0, taps[::-1]],
            score - len(e) * np.log(1 - k * k) - 6,
        )
        each.append((score, np.r_[early, f], taps))
    return max(each, key=lambda order: order[0])[1:]


def looks(x):
    lags, terms = select(x := stats.zscore(x))
    e, m, floor, first = regress(x, lags, terms)
    e[lags:], second = burg(e[lags:], floor)
    u, size = residual(x, shapes_alone(terms))[0], fft.next_fast_len(N + N // 4 + 34, real=True)
    fast = np.clip(a := u[1:] @ u[:-1] / (u @ u), -0.2, 0.2)
    rho = np.array([0, fast, max(min(a, math.sqrt((N - 50) / (N + 50))), fast)])[:, None]
    delay = np.exp(-1j * np.angle(fft.rfft(np.convolve(first, second), size)))
    colour = np.sqrt((1 - rho) ** 2 + 4 * rho * np.sin(np.pi * fft.rfftfreq(size)) ** 2)
    series = fft.irfft(fft.rfft(e - e.mean(), size) * delay / colour, size)[:, :N]
    return stats.zscore(series, axis=1) / N**0.5, rho[1:, 0], m + len(second) - 1


def pvalue(x, y):
    (a, rho_x, m_x), (b, rho_y, m_y), (r, ordinary) = looks(x), looks(y), stats.pearsonr(x, y)
    seen, chance = np.vecdot(a, b), 2 / N**0.5
    in_time = N * np.vecdot(a**2, b**2) / (1 + 2 * seen**2)
    u, v = (abs(fft.rfft(w[0], 2 * fft.next_fast_len(N, real=True))) ** 2 for w in (a, b))
    in_period = len(u) * u @ v / (u.sum() * v.sum()) / (1 + seen[0] ** 2)
    bunching = np.maximum(np.maximum(in_time[0], in_time[1:]) - chance, 1) * max(
        in_period - chance, 1
    )
    whole = np.ceil(count := (N - min(m_x, m_y)) / bunching + 1)
    shrunk = np.sign(seen[1:]) * np.sqrt(1 - (1 - seen[1:] ** 2) ** ((count - 2.5) / (whole - 2.5)))
    side = "greater" if r > 0 else "less"
    p = critcorr.pvalue(shrunk, whole, rho_x, rho_y, method="population", alternative=side).min()
    gamma = min((a[1] @ a[2]) * (b[1] @ b[2]), 1)
    p += 2 * special.owens_t(special.ndtri(p), math.sqrt((1 - gamma) / (1 + gamma)))
    return max(p * (2 - p), ordinary)


@pytest.mark.filterwarnings("ignore::critcorr.CritcorrWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_the_page_gives_the_p_value_of_corr_test(rng, kind):
    x, y = KINDS[kind](rng, N, 2).T
    # The looks have single precision, and the code ends a hump where it has fallen to 1e-11.
    assert critcorr.corr_test(x, y).pvalue == pytest.approx(pvalue(x, y), rel=2e-3)
