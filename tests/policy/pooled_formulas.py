"""The model of `pooled`, formula by formula, with dense algebra and none of the policy's code.

The step numbers are those of docs/method/pooled.md. This covers the delay and steps 1 to 7, for
conversions and revenue. `C` repeats the policy's constants, so change a constant in both places.
"""

from dataclasses import replace
from itertools import pairwise, product
from math import ceil
from types import SimpleNamespace

import numpy as np
from numpy.linalg import inv, slogdet
from scipy.optimize import nnls
from scipy.special import logsumexp, softmax

C = SimpleNamespace(
    BLOCK_TWELFTHS=np.array([0, 1, 2, 4, 8, 12, 20, 28, 38, 48]),
    ERA_TWELFTHS=np.array([4, 12]),
    EM_ROUNDS=25,
    DELAY_CAP_MULTIPLE=30,
    LEAST_ARRIVED=0.01,
    SIZE_PRIOR_EVENTS=3,
    CAP_MULTIPLE=5,
    FLAT_CURVE_EVENTS=10,
    AVERAGE_PRIOR_EVENTS=0.5,
    MOST_DISPERSION_FALL=20,
    BLOCK_PRIOR_EVENTS=2,
    LEAST_PRECISION=1,
    JUMP_DEVIATIONS=3,
    STARTING_DRIFT=0.1,
    DRIFT_ROUNDS=6,
    MOST_DRIFT_FALL=4,
    COMPONENTS=16,
    COMPONENT_SHAPE=8,
    COMPONENT_MARGIN=2,
    COVARIATE_VARIANCE_FLOOR=0.01,
    SQUASH_DEVIATIONS=2,
    STEP_CENTRES=np.linspace(-1, 2.5, 4),
    STEP_STEEPNESS=1.5,
    JUMP_INFLATION=4,
    STARTING_VARIANCES=np.array([0.1, 0.03, 0.01]),
    SCORING_ROUNDS=4,
    BEND_DECAY=2,
    OUTLIER_DEVIATIONS=4,
    RIDGE_SCALES=np.geomspace(1e-5, 1, 11),
    INTERCEPT_MULTIPLES=np.array([1, 30]),
    SHAPE_MIXES=np.array([[1, 0.1, 0.001], [1, 0.3, 0.1]]),
    LEAST_VARIANCE=1e-6,
    CHANGE_LOG_BAYES_FACTOR=8,
    EXCEPTIONAL_MULTIPLE=4,
    EXCEPTIONAL_VARIANCES=np.array([0.1, 0.03, 0.01]),
    EXCEPTIONAL_ODDS=0.1,
    UNCHANGED_COUNT=4,
    CHANGED_COUNT=1,
)


def over(top, bottom):
    return np.where(bottom > 0, top / np.where(bottom > 0, bottom, 1), 0)


def mixture_weights(log_likelihood, counts):
    shares = counts
    for _ in range(int(C.EM_ROUNDS) + 1):
        weights = softmax(np.log(shares)[:, None] + log_likelihood, axis=0)
        shares = counts + weights.sum(1)
    return weights


def mixture_moments(weights, means, covariances):
    mean = weights @ np.array(means)
    parts = zip(weights, means, covariances, strict=True)
    return mean, sum(w * (c + np.outer(m - mean, m - mean)) for w, m, c in parts)


def arrived(rows, measure, logged, ages):
    """For a table at hour 0."""
    rows = rows[rows[measure] > 0]
    age, delay, amount = -1 - rows["search_hour"], rows["delay_hours"], rows[measure]
    usual = np.median(amount / rows["outcomes"])
    amount, seen = np.minimum(amount, C.DELAY_CAP_MULTIPLE * usual * rows["outcomes"]), delay <= age
    lag = min((age - delay)[seen])

    def earlier(d):
        old = amount * (age - lag >= d)
        return 1 - old[delay == d].sum() / (old[delay <= d].sum() + usual)

    factors = {d: earlier(d) for d in set(delay)}
    share = np.array(
        [(a >= lag) * np.prod([f for d, f in factors.items() if d > a - lag]) for a in range(1000)]
    )
    final = (amount[seen] / share[age[seen]]).sum()
    caught_up = min(amount[~seen].sum() / (final - amount[seen].sum()), 1)
    return ((logged + final * (share + (1 - share) * caught_up)) / (logged + final))[:ages]


def matured(h, arrived, traffic):
    """Every hour must have searches."""
    edges = sorted({ceil(twelfths * h.window_hours / 12) for twelfths in C.BLOCK_TWELFTHS})
    own, static = [], []
    for b, (start, stop) in enumerate(pairwise(edges)):
        shares, weights = np.maximum(arrived[start:stop], C.LEAST_ARRIVED), traffic[start:stop]
        fit = np.polyfit(range(start, stop), shares, min(1, len(shares) - 1), w=weights**0.5)
        line = np.polyval(fit, over(h.search_ages[b], h.searches[b]))
        own.append(line.clip(shares.min(), shares.max()))
        static.append(np.average(shares, weights=weights))
    return replace(
        h,
        searches=h.searches * own,
        search_ages=h.search_ages * own,
        static_searches=h.static_searches * np.array(static)[:, None, None],
    )


def size(sums, squares, counts):
    top, bottom = (
        x + C.SIZE_PRIOR_EVENTS * over(x, counts)[counts > 0].mean() for x in (squares, sums)
    )
    return top / bottom


def step_1(h):
    c, r = h.metrics["conversion"], h.metrics["revenue"]
    sums, squares = c.total.sum((0, 1)), c.squares.sum((0, 1))
    conversions = c.total, c.static_total, size(sums, squares, sums)
    paid, payments = r.events, r.events.sum((0, 1))
    weighted = paid * np.log(np.where(paid > 0, over(r.total, paid), 1))
    market, prior = weighted.sum() / paid.sum(), C.SIZE_PRIOR_EVENTS
    own = (weighted.sum((0, 1)) + prior * market) / (payments + prior)
    cap = np.exp(own) * (C.CAP_MULTIPLE + payments**0.5)
    market_cap = np.exp(market) * (C.CAP_MULTIPLE + paid.sum() ** 0.5)
    excess = (np.minimum(over(r.squares, r.total), r.total) - cap).clip(0)
    capped = r.total - excess
    markup = 1 + np.minimum(excess, market_cap).sum() / capped.sum()
    static = r.static_total - excess * (r.static_total >= excess)
    equal = over(capped**2, paid)
    squares = r.squares.clip(equal, np.maximum(capped * cap, equal))
    event_size = markup * size(capped.sum((0, 1)), squares.sum((0, 1)), payments)
    return conversions, (markup * capped, markup * static, event_size)


def step_2_drift(events, trials, gaps):
    joint_level = over(events[:-1] + events[1:], trials[:-1] + trials[1:])
    change = over(-np.diff(over(events, trials), axis=0), joint_level)
    precision = joint_level * over(trials[:-1] * trials[1:], trials[:-1] + trials[1:])
    z_squared, sensitivity = change**2 * precision, precision * gaps[:, None]
    usable = sensitivity * (precision >= C.LEAST_PRECISION)

    def fit(z_squared, s):
        d = C.STARTING_DRIFT / gaps.sum()
        for _ in range(int(C.DRIFT_ROUNDS)):
            weight = s / (1 + d * s) ** 2
            surplus = np.minimum(z_squared, C.JUMP_DEVIATIONS**2 * (1 + d * s)) - 1
            d = max(over((weight * surplus).sum(), (weight * s).sum()), d / C.MOST_DRIFT_FALL)
        return d

    market = np.maximum(fit(z_squared, usable), list(map(fit, z_squared, usable)))[:, None]
    threshold = C.JUMP_DEVIATIONS**2 * (1 + market * sensitivity)
    return market + over((z_squared - threshold).clip(0), sensitivity)


def step_2(h, edges, totals, static_totals, event_size):
    s = SimpleNamespace(totals=totals, static_totals=static_totals)
    rates = over(static_totals.sum((1, 2)), h.static_searches.sum((1, 2)))
    expected, borrowed = rates @ h.static_searches.sum(2), C.FLAT_CURVE_EVENTS * event_size.mean()
    s.market_curve = (static_totals.sum((0, 2)) + borrowed) / (expected + borrowed)

    exposure = np.einsum("a,baq->bq", s.market_curve, h.searches)
    market = totals.sum() / exposure.sum()
    borrowed = np.minimum(C.AVERAGE_PRIOR_EVENTS * event_size / market, exposure.sum(0) + 1)
    average = (totals.sum((0, 1)) + borrowed * market) / (exposure.sum(0) + borrowed)
    s.dispersion = np.maximum(event_size - average, event_size / C.MOST_DISPERSION_FALL)
    events, trials = totals.sum(1) / s.dispersion, exposure / s.dispersion
    s.block_levels = (events + C.BLOCK_PRIOR_EVENTS) / (trials + C.BLOCK_PRIOR_EVENTS / average)

    s.gaps = np.diff([(start + stop) / 2 for start, stop in pairwise(edges)])
    s.drift = step_2_drift(events, trials, s.gaps)

    past, discounts = np.array([events[-1], trials[-1]]), []
    for b in reversed(range(len(s.gaps))):
        level = np.maximum(over(*past), over(past[0] + events[b], past[1] + trials[b]))
        discounts.insert(0, 1 / (1 + level * past[1] * s.drift[b] * s.gaps[b]))
        past = discounts[0] * past + [events[b], trials[b]]
    s.recency = np.cumprod([np.ones(len(average)), *discounts], axis=0)

    events, trials = past
    rough, count = (events + 1) / (trials + trials.sum() / events.sum()), int(C.COMPONENTS)
    ends = rough.min() / C.COMPONENT_MARGIN, rough.max() * C.COMPONENT_MARGIN
    s.component_means = np.geomspace(*ends, count)[:, None]
    prior_rate = C.COMPONENT_SHAPE / s.component_means
    shape, rate = C.COMPONENT_SHAPE + events, prior_rate + trials
    log_likelihood = np.log(prior_rate**C.COMPONENT_SHAPE) - shape * np.log(rate)
    s.membership = mixture_weights(log_likelihood, np.ones(count) / count)
    s.today = (s.membership * shape / rate).sum(0)
    s.today_variance = (s.membership * (shape / rate**2 + (shape / rate - s.today) ** 2)).sum(0)
    return s


def step_3(volume, conversions, revenue, fitted):
    def mean(x):
        return np.average(x, weights=volume**0.5)

    def z(x, population):
        variance = mean((population - mean(population)) ** 2)
        return (x - mean(population)) / (variance + C.COVARIATE_VARIANCE_FLOOR) ** 0.5

    def of_level(s, function):
        m = s.membership * (s.component_means if s is fitted else 1)
        return (m / m.sum(0) * function(z(np.log(s.component_means), np.log(s.today)))).sum(0)

    covariates = [
        np.tanh(z(np.log(1 + volume), np.log(1 + volume)) / C.SQUASH_DEVIATIONS),
        of_level(conversions, lambda position: np.tanh(position / C.SQUASH_DEVIATIONS)),
        *(
            of_level(revenue, lambda position, c=c: np.tanh(C.STEP_STEEPNESS * (position - c)) / 2)
            for c in C.STEP_CENTRES
        ),
    ]
    return np.column_stack(
        [np.ones(len(volume)), *(covariate - mean(covariate) for covariate in covariates)]
    )


def step_4_full(h, s, first_guess, q, era):
    searches, ages, level = h.searches[..., q], h.search_ages[..., q], s.block_levels[:, [q]]
    expected = searches * level * s.market_curve
    response = over(s.totals[..., q], expected) - 1 + first_guess + np.log(level)
    hours_apart = abs(over(ages, searches) - over(ages.sum(1), searches.sum(1))[:, None])
    steady = np.median(s.drift[:, q])
    above = (s.drift[:, q] - steady).clip(0)
    within = steady + C.JUMP_INFLATION * (np.r_[above[0], above] + np.r_[above, above[-1]])
    variance = over(s.dispersion[q], expected) + hours_apart * within[:, None]
    w = over(searches > 0, variance)[era]
    r, differences = w * response[era], np.diff(np.eye(len(era)), axis=0)
    k = differences.T @ np.diag(1 / (s.drift[:, q] * s.gaps)[era[:-1]]) @ differences
    m_inverse = inv(np.diag(w.sum(1)) + k)
    return np.diag(w.sum(0)) - w.T @ m_inverse @ w, r.sum(0) - w.T @ m_inverse @ r.sum(1)


def step_4_static(h, s, first_guess, q, era):
    events = s.static_totals[era, :, q].sum(0) / s.dispersion[q]
    share = s.market_curve * h.static_searches[era, :, q].sum(0)
    share = over(share, share.sum())
    expected = share * events.sum()
    information = np.diag(expected) - np.outer(expected, share)
    return information, events - expected + information @ first_guess


def joint(eras, around=None):
    information, gradient = (sum(parts) for parts in zip(*eras, strict=True))
    return information, gradient if around is None else gradient - information @ around


def step_5_marginal(likelihood, v, robust=False):
    middle = inv(v) @ inv(likelihood[0] + inv(v))
    h, g = inv(v) - middle @ inv(v), middle @ likelihood[1]
    limit = np.trace(v @ h) + C.OUTLIER_DEVIATIONS * abs(2 * np.trace(v @ h @ v @ h)) ** 0.5
    return h, g * (limit / (g @ v @ g)) ** 0.5 if robust and g @ v @ g > limit else g


def of_coefficients(marginals, covariates):
    pairs = zip(marginals, covariates, strict=True)
    return joint([(np.kron(np.outer(x, x), h), np.kron(x, g)) for (h, g), x in pairs])


def update(likelihood, prior):
    precision = likelihood[0] + inv(prior)
    mean = inv(precision) @ likelihood[1]
    log_marginal = (likelihood[1] @ mean - slogdet(precision)[1] - slogdet(prior)[1]) / 2
    return mean, inv(precision), log_marginal


def step_5_ridge(likelihood, shapes):
    others = [1] * (len(likelihood[1]) // len(shapes[0]) - 1)
    priors = [
        scale * np.kron(np.diag([multiple, *others]), np.tensordot(mix, shapes, 1))
        for scale, multiple, mix in product(C.RIDGE_SCALES, C.INTERCEPT_MULTIPLES, C.SHAPE_MIXES)
    ]
    means, covariances, factors = zip(*(update(likelihood, p) for p in priors), strict=True)
    mean, covariance = mixture_moments(softmax(factors), means, covariances)
    return mean.reshape(len(others) + 1, -1), covariance, logsumexp(factors) - np.log(len(priors))


def step_5_scoring(marginals, shapes, variances):
    fisher = sum(np.einsum("kab,lba->kl", h @ shapes, h @ shapes) for h, _ in marginals)
    slope = sum(np.array([g @ s @ g - np.trace(h @ s) for s in shapes]) for h, g in marginals)
    target = slope + fisher @ variances + 1 / C.STARTING_VARIANCES
    root = np.linalg.cholesky(fisher + np.diag(1 / C.STARTING_VARIANCES**2))
    return nnls(root.T, inv(root) @ target)[0].clip(C.LEAST_VARIANCE)


def step_5(full, static, covariates, shapes):
    """The likelihoods are by query and era."""

    def regress(v):
        return step_5_ridge(
            of_coefficients([step_5_marginal(joint(e), v) for e in static], covariates), shapes
        )

    def robust(likelihoods, eras):
        pairs = zip(likelihoods, first_curves, strict=True)
        return [step_5_marginal(joint(own[eras], curve), v, robust=True) for own, curve in pairs]

    variances, eras = C.STARTING_VARIANCES, len(full[0])
    v = np.tensordot(variances, shapes, 1)
    first_curves = covariates @ regress(v)[0]
    for _ in range(int(C.SCORING_ROUNDS)):
        variances = step_5_scoring(robust(full, slice(None)), shapes, variances)
        v = np.tensordot(variances, shapes, 1)

    by_era = [of_coefficients(robust(static, slice(e, e + 1)), covariates) for e in range(eras)]
    a, r = joint(by_era)
    shared, factors = inv(a + np.eye(len(r))), {eras: C.CHANGE_LOG_BAYES_FACTOR}
    for n in range(1, eras):
        a_n, r_n = joint(by_era[:n])
        factors[n] = step_5_ridge((a_n - a_n @ shared @ a_n, r_n - a_n @ shared @ r), shapes)[2]
    if (n := max(factors, key=factors.get)) < eras:
        return step_5([e[:n] for e in full], [e[:n] for e in static], covariates, shapes)
    return *regress(v)[:2], v, eras


def step_6(full, curves, v, shapes):
    exceptional = C.EXCEPTIONAL_MULTIPLE * v + np.tensordot(C.EXCEPTIONAL_VARIANCES, shapes, 1)
    priors, eras = ((v, 1), (exceptional, C.EXCEPTIONAL_ODDS)), len(full[0])
    scenarios = list(product(range(1, eras + 1), priors))

    def scenario(own, curve, n, prior):
        mean, covariance, log_marginal = update(joint(own[:n], curve), prior)
        if n < eras:
            earlier = [update(joint(own[n:], curve), p)[2] + np.log(odds) for p, odds in priors]
            log_marginal += np.logaddexp(*earlier) - np.log(1 + C.EXCEPTIONAL_ODDS)
        return mean, covariance, log_marginal

    results = [
        list(zip(*(scenario(own, curve, n, prior) for n, (prior, _) in scenarios), strict=True))
        for own, curve in zip(full, curves, strict=True)
    ]
    counts = [
        odds * (C.CHANGED_COUNT if n < eras else C.UNCHANGED_COUNT) for n, (_, odds) in scenarios
    ]
    weights = mixture_weights(np.array([result[2] for result in results]).T, np.array(counts))
    return [mixture_moments(w, *result[:2]) for w, result in zip(weights.T, results, strict=True)]


def steps_4_to_7(h, s, covariates, eras):
    first_guess = np.log(s.market_curve)
    first_guess[0] = first_guess[1 if h.arms[0] == 0 else 0]
    place = np.interp(np.sqrt(h.arms), np.sqrt([h.arms[0], h.arms[-1]]), [-0.5, 0.5])
    bend, identity = np.exp(-C.BEND_DECAY * (place[:, None] - place) ** 2), np.eye(len(place))
    shapes = np.array([np.outer(place, place), bend, identity])
    full, static = (
        [[step(h, s, first_guess, q, era) for era in eras] for q in range(len(covariates))]
        for step in (step_4_full, step_4_static)
    )
    coefficients, u, v, kept = step_5(full, static, covariates, shapes)
    random_effects = step_6([own[:kept] for own in full], covariates @ coefficients, v, shapes)

    means, covariances = [], []
    for q, (x, (random_effect, random_effect_covariance)) in enumerate(
        zip(covariates, random_effects, strict=True)
    ):
        shares = s.market_curve * (s.recency[:, q] @ h.searches[..., q])
        shares, relative = shares / shares.sum(), x @ coefficients + random_effect - coefficients[0]
        unscaled = np.exp(coefficients[0] - first_guess) * (1 + relative - shares @ relative).clip(
            0
        )
        per_level = s.market_curve * unscaled / (shares @ unscaled)
        means.append(s.today[q] * per_level)

        reliance = random_effect_covariance @ inv(v)
        reliance /= max(np.trace(reliance) / len(v), 1)
        of_prior_curve = np.kron(x, identity) @ u @ np.kron(x, identity).T
        of_curve = random_effect_covariance + reliance @ of_prior_curve @ reliance.T
        jacobian = s.today[q] * np.diag(s.market_curve) @ (identity - shares)
        from_level = s.today_variance[q] * np.outer(per_level, per_level)
        covariances.append(jacobian @ of_curve @ jacobian.T + from_level)
    return np.stack(means, -1), np.stack(covariances, -1), kept


def posteriors(h, arrived=None, traffic=None):
    """The mean, covariance and eras kept of conversions, then of revenue.

    It needs both measures, searches of every query in every era, and few enough queries that each
    has a curve of its own.
    """

    def hours(twelfths):
        return sorted({ceil(twelfth * h.window_hours / 12) for twelfth in twelfths})

    edges = hours(C.BLOCK_TWELFTHS)
    cuts = [0, *map(edges.index, hours(C.ERA_TWELFTHS)), len(edges) - 1]
    eras = [list(range(start, stop)) for start, stop in pairwise(cuts)]
    histories = [matured(h, shares, traffic) for shares in arrived] if arrived else [h, h]
    levels = [step_2(own, edges, *m) for own, m in zip(histories, step_1(h), strict=True)]
    volume = h.searches.sum((0, 1))
    return [
        steps_4_to_7(own, s, step_3(volume, *levels, s), eras)
        for own, s in zip(histories, levels, strict=True)
    ]
