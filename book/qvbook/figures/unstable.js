// A state that is stable over a narrow range of p is seldom met by a time course. But it lies on a
// curve of stationary states, most of them unstable, which can be walked along through its folds.
// `states` is a StableStates of thresholds.js, and the functions are generators, as there.

const STRIDE = { least: 2e-4, most: 0.04 }; // along a curve, in p and the shares of edges together

/** The points of the curve through `first`, up to the next known stable state. It sets off towards lower p (-1) or higher (1). */
function* walk(states, first, way) {
  const points = [];
  let last = yield* onto(states, first, [...states.unknowns.map(() => 0), way]);
  for (let stride = STRIDE.most / 4; last && points.length < 300 && stride > STRIDE.least / 2; ) {
    // No share may change by half, so the walk ends where one of them dies out.
    stride = Math.min(stride, 0.5 / Math.max(...last.tangent.map(Math.abs)));
    const guess = shifted(states, last, last.tangent.map(part => part * stride));
    const point = yield* onto(states, guess, last.tangent);
    if (!point || distance(point.e, guess.e) > stride / 4) {
      stride /= 2;
      continue;
    }
    if (point.growth < 0 && last.growth > 0 && states.known(point.p, point.e)) break;
    points.push(point);
    // Slow down while an instability fades, so as not to step over a short stable stretch.
    const left = 0 < point.growth && point.growth < last.growth ? (stride * point.growth) / (last.growth - point.growth) : 1;
    [last, stride] = [point, Math.min(1.6 * stride, STRIDE.most, Math.max(left, STRIDE.least))];
  }
  return points;
}

/** A point after a change: a relative one of each unknown, and last that of p. */
function shifted(states, { p, e }, change) {
  const next = e.slice();
  states.unknowns.forEach(([i, mirror], u) => (next[i] = next[mirror] = e[i] * Math.exp(change[u])));
  return { p: p + change.at(-1), e: states.balanced(next, p + change.at(-1)) };
}

/** The stationary state beside `guess`, across the direction `along`, with its tangent. Or null. */
function* onto(states, guess, along) {
  const [zeros, h] = [states.unknowns.map(() => 0), 1e-7];
  for (let point = guess, tries = 6; tries-- && P_RANGE[0] < point.p && point.p < P_RANGE[1]; ) {
    const { p, e } = point;
    const rhs = states.trickling(p);
    const [F, beside] = [rhs(e), states.trickling(p + h)(states.balanced(e, p + h))];
    const rates = states.unknowns.map(([i]) => F[i] / e[i]);
    const J = states.jacobian(rhs, e, states.sums(e));
    const scales = [...states.unknowns.map(([i]) => e[i]), 1];
    const bordered = states.unknowns.map(([i], u) => [...J[u], (beside[i] - F[i]) / (h * e[i])]);
    bordered.push(along.map((part, u) => part * scales[u] ** 2));
    yield;
    if (rates.every(rate => Math.abs(rate) < 1e-7)) {
      const { x } = solve(bordered, [...zeros, 1]);
      const length = Math.hypot(...x.map((part, u) => part * scales[u]));
      return { p, e, growth: growthRate(J), tangent: x.map(part => part / length) };
    }
    point = shifted(states, point, solve(bordered, [...rates.map(rate => -rate), 0]).x);
  }
  return null;
}

/** The most stable point of each stable stretch of a curve. */
function stableStretches(points) {
  const stretches = [[]];
  for (const point of points) point.growth < 0 ? stretches.at(-1).push(point) : stretches.push([]);
  return stretches.filter(each => each.length).map(each => each.reduce((best, point) => (point.growth < best.growth ? point : best)));
}
