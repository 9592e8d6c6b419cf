// What can be said of a rule whose stationary states are not isolated, as when an epidemic burns out.
// All of it comes from plain time courses. The functions are generators, as in thresholds.js.

const FEW = 1e-40; // a share that stays negligible however it grows, until it reaches MANY
const MANY = 1e-20;
const GONE = 1e-140; // far below FEW, since a few voters can dwindle for long and then spread
const PATIENCE = 1280; // steps, after which a course is given up
const AT_REST = 0.002; // a change of the shares, while the time doubles, of less than half a pixel

const distance = (x, y) => x.reduce((most, value, i) => Math.max(most, Math.abs(value - y[i])), 0);

/** e after a `time`, in the longest steps that keep it positive. */
function* later(rhs, e, time) {
  for (let step = 0; step < 2 * time; step++) {
    e = advance(rhs, e, 1 / 2);
    if (step % 20 === 0) yield;
  }
  return e;
}

/** Whether a consensus on state s lasts for ever. */
const absorbing = ({ S, behaviours }, s) =>
  behaviours.every(({ q, table }) => !sum(table[panels(S, q).findIndex(panel => panel[s] === q)][s]));

/**
 * Whether a few voters in the other states spread in a consensus on s. Those who fail may stay for
 * ever, so their number tells nothing. What grows or fades is the speed at which their edges change.
 * They are scattered, but if `together`, some are also each other's neighbours.
 */
function* spreads(rule, k, s, p, time, together = false) {
  const [{ S }, rhs] = [rule, equations(rule, p, k)];
  let e = independent(rule, p, range(S).map(state => (state === s ? 1 : FEW * (1 + state))));
  if (together) independent(rule, p, Array(S).fill(1 / S)).forEach((share, i) => (e[i] += FEW * share));
  const n = Math.sqrt(e.length);
  const size = values => sum(values.filter((_, i) => i % S !== s || Math.floor(i / n) % S !== s).map(Math.abs));
  const speeds = [];
  for (let t = 0; t < time; t += 20) {
    e = yield* later(rhs, e, 20);
    speeds.push(size(rhs(e)));
    if (size(e) > MANY) return true;
    if (size(e) < GONE || speeds.at(-1) < 1e-12 * size(e)) return false;
  }
  return speeds.at(-1) > speeds[speeds.length / 2];
}

/** Each p at which an absorbing consensus opens to invasion, or NaN if a far longer course disagrees. `grid` rises. */
function* invasions(rule, k, grid) {
  const [found, margin] = [[], 2e-5];
  for (const s of range(rule.S).filter(s => absorbing(rule, s))) {
    const open = [];
    for (const p of grid) open.push(yield* spreads(rule, k, s, p, 400));
    for (const i of range(grid.length - 1).filter(i => open[i] !== open[i + 1])) {
      let [low, high] = [grid[i], grid[i + 1]];
      while (high - low > margin / 10) {
        const middle = (low + high) / 2;
        if ((yield* spreads(rule, k, s, middle, 400)) === open[i]) low = middle;
        else high = middle;
      }
      const [below, above] = [yield* spreads(rule, k, s, low - margin, 1600), yield* spreads(rule, k, s, high + margin, 1600)];
      // Scattered voters of two states can take far longer still to meet, and only then spread.
      const late = yield* spreads(rule, k, s, below ? high + margin : low - margin, 1600, true);
      found.push(below === above || late ? NaN : (low + high) / 2);
    }
  }
  return found;
}

/** The shares at which a start comes to rest. They are NaN if it does not. */
function* restingShares(rule, k, p, start) {
  const rhs = equations(rule, p, k);
  const speed = e => Math.hypot(...rhs(e));
  let e = flatCourse(rule, { p, k, start, steps: 20 }).at(-1); // short steps, while errors would last
  for (let t = 20; t < PATIENCE; t *= 2) {
    const before = e;
    e = yield* later(rhs, e, t);
    const [was, now] = [before, e].map(each => stateShares(each, rule.S));
    // A rare state that is gathering speed has hardly moved yet, and a cycle may just have come round.
    if (distance(was, now) < AT_REST && speed(e) <= Math.max(1e-15, Math.min(speed(before), AT_REST / t))) return now;
  }
  return start.map(() => NaN);
}
