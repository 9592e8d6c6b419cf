// The stable states of any rule against p, and its thresholds, where one of them comes or goes.
//
// Time courses from a few starts find stable states. Each is followed both ways in p, in steps that
// shrink as it nears its end, and unstable.js looks for more along the unstable states. That holds
// only for isolated states. If the voters can freeze, or a state is lost, nothing of it is kept, and
// freezing.js says what can still be said.
// The methods are generators, so that a page can spread the work out.

const P_RANGE = [0.001, 0.999]; // as in the package
// None is a round number, as thresholds often are. The last two are just within the range's ends.
const SEARCHED = [0.51, 0.31, 0.71, 0.16, 0.86, 0.41, 0.23, 0.61, 0.08, 0.96, 0.04, 0.02, 0.003, 0.98, 0.994].map(p => p + 0.0013)
  .concat(P_RANGE[0] + 1e-6, P_RANGE[1] - 1e-6);
const FINEST = 1e-6; // step in p
const NEUTRAL = 2e-8; // a growth rate that rounding could account for
// Voters change their states by chance at this rate. A state that dies out keeps a trace, and with it a theta.
const TRICKLE = 1e-16;
const TRACE = 1e-11; // a share that only the trickle keeps up
const STILL = 1e-4; // a relative change of a trace that is neither growth nor decay
const SAME_P = 5e-5; // two findings of one threshold

const logit = p => Math.log(p / (1 - p));
const logs = e => e.map(Math.log);

const orderings = items => (items.length < 2 ? [items]
  : items.flatMap(first => orderings(items.filter(item => item !== first)).map(rest => [first, ...rest])));

/** The relabellings of the states that leave a rule as it is. The first changes nothing. */
function symmetries({ S, behaviours }) {
  return orderings(range(S)).filter(order => behaviours.every(({ q, table }) => {
    const rows = new Map(panels(S, q).map((panel, row) => [String(panel), table[row]]));
    return panels(S, q).every((panel, row) => {
      const other = rows.get(String(order.map(s => panel[s])));
      return other.every((chances, own) => distance(chances, order.map(to => table[row][order[own]][to])) < 1e-12);
    });
  }));
}

/** For each class, the first of the classes that flips connect it with. No voter leaves such a group. */
function groups({ S, quenched, behaviours }) {
  let first = range(quenched ? 2 * S : S);
  behaviours.forEach(({ table }, type) => table.forEach(row => row.forEach((chances, own) => chances.forEach((chance, to) => {
    const ends = [own, to].map(s => first[quenched ? type * S + s : s]);
    if (chance) first = first.map(group => (ends.includes(group) ? Math.min(...ends) : group));
  }))));
  return first;
}

/** A reason why the stable states cannot be followed. Its message is "freezes" or "lost". */
class Doubt extends Error {}

/**
 * `solve` gives `thresholds`, each {p, kind}, and `curves`, each {p, shares}. With a `doubt`, the
 * thresholds are only those of an absorbing consensus, and the curve is where the start comes to
 * rest. `mixes` is false if some voters can never reach some state, or come from it.
 */
class StableStates {
  constructor(rule, k) {
    Object.assign(this, { rule, k, branches: [], thresholds: [], curves: [], doubt: null, done: false });
    this.orders = symmetries(rule);
    const group = groups(rule);
    const n = (this.n = group.length);
    // e is symmetric, so the unknowns are its upper half. A block, the edges between two groups, keeps its sum.
    this.unknowns = range(n).flatMap(a => range(n).slice(a).map(b => [a * n + b, b * n + a]));
    this.mixes = new Set(group).size === n / rule.S;
    this.block = range(n * n).map(i => [group[Math.floor(i / n)], group[i % n]].sort().join());
    this.kin = range(n).map(a => range(n).filter(b => b !== a && group[b] === group[a]));
    this.searching = this.search(); // a new start takes it up where the last one left it
  }

  /** A generator that does the work. */
  solve(start) {
    Object.assign(this, { curves: [], done: false });
    return this.findCurves(start);
  }

  *findCurves(start) {
    yield* this.searching;
    if (this.doubt) {
      const [p, shares] = [range(41).map(i => 0.01 + 0.0245 * i), []];
      for (const each of p) shares.push(yield* restingShares(this.rule, this.k, each, start));
      this.curves = [{ p, shares }];
    } else {
      this.curves = this.branches.map(points => this.curve(points, start));
    }
    this.done = true;
  }

  *search() {
    // Voters who cannot mix are shared evenly, as in the package, and so have no consensus.
    const invaded = this.mixes ? yield* invasions(this.rule, this.k, [...P_RANGE, ...SEARCHED].sort((a, b) => a - b)) : [];
    try {
      yield* this.findBranches();
      if (invaded.includes(NaN)) throw new Doubt("lost");
    } catch (doubt) {
      if (!(doubt instanceof Doubt)) throw doubt;
      [this.doubt, this.thresholds] = [doubt.message, []];
    }
    for (const p of invaded.filter(Number.isFinite)) this.record(p, "branch");
  }

  /** Fill `branches`, each a list of points {p, e} rising in p. Of mirror images it keeps one. */
  *findBranches() {
    const { S } = this.rule;
    const scaled = parts => parts.map(part => part / sum(parts));
    // Each set of states in the lead. No two shares are equal, or they would stay so.
    const starts = range(2 ** S).slice(1).map(set => range(S).map(s => (set >> s) & 1))
      .filter(lead => this.orders.every(order => order.map(s => lead[s]).join("") <= lead.join("")))
      .map(lead => scaled(lead.map((leads, s) => (leads || 0.004) * (1 - 0.03 * s))));
    const queue = SEARCHED.map(p => ({ p }));
    for (const { p, near } of queue) {
      const shaken = near ? [scaled(stateShares(near, S).map((share, s) => share + 0.004 * (S - s)))] : [];
      for (const start of [...shaken, ...starts]) {
        const point = yield* this.settle(p, start);
        for (const next of point ? yield* this.addBranch(point) : []) {
          const inside = P_RANGE[0] < next.p && next.p < P_RANGE[1];
          if (inside && !queue.some(({ p }) => Math.abs(p - next.p) < SAME_P)) queue.push(next);
        }
      }
    }
    yield* this.findNarrowBranches(starts);
  }

  /** Walk on past each end of a stable state, and along what Newton's method finds beside it or from the most even start. */
  *findNarrowBranches(starts) {
    const [guesses, walked] = [SEARCHED.map(p => [p, starts.at(-1)]), []];
    for (const branch of this.branches) {
      for (const [points, way] of [[branch.toReversed(), -1], [branch, 1]]) {
        const end = points.at(-1);
        if (P_RANGE.includes(end.p)) continue;
        walked.push(yield* walk(this, points.findLast(({ p }) => Math.abs(p - end.p) > 0.001) ?? points[0], way));
        const shaken = starts.map(start => stateShares(end.e, this.rule.S).map((share, s) => 0.9 * share + 0.1 * start[s]));
        for (const gap of [0.004, 0.02]) guesses.push(...shaken.map(start => [end.p - way * gap, start]));
      }
    }
    const alike = (image, there) => distance(logs(image), logs(there)) < 0.1;
    for (const [p, start] of guesses.filter(([p]) => P_RANGE[0] < p && p < P_RANGE[1])) {
      const seed = yield* this.newton(p, this.balanced(independent(this.rule, p, start), p), 16);
      if (!seed || (seed.growth < 0 && this.known(p, seed.e)) || this.lies(seed, walked, alike)) continue;
      walked.push([...(yield* walk(this, seed, -1)).reverse(), seed, ...(yield* walk(this, seed, 1))]);
    }
    for (const { p, e, growth } of walked.flatMap(stableStretches)) {
      if (growth > -10 * NEUTRAL || this.known(p, e) || this.thresholds.some(known => Math.abs(known.p - p) < FINEST)) continue;
      const point = yield* this.newton(p, e, 12);
      if (!point) throw new Doubt("lost");
      yield* this.addBranch(point);
    }
  }

  /** Add the branch through a point, with its thresholds. It returns where to look for what takes over. */
  *addBranch(point) {
    const [down, up] = [yield* this.follow(point, -1), yield* this.follow(point, 1)];
    const branch = [...down.toReversed(), ...up.slice(1)];
    const [low, high] = [branch[0].p, branch.at(-1).p];
    for (const part of [0.1, 0.5, 0.9]) {
      const inside = branch.find(({ p }) => p - low >= part * (high - low));
      if ((yield* this.traceChange(inside)) > -STILL) throw new Doubt("freezes");
    }
    this.branches.push(branch);

    const beyond = [];
    for (const [points, way] of [[down, -1], [up, 1]]) {
      const end = points.at(-1);
      if (P_RANGE.includes(end.p)) continue;
      beyond.push({ p: end.p + 0.004 * way, near: end.e });
      // The trickle can move the end of a state that has traces. For a consensus, `invasions` knows better.
      if (Math.max(...stateShares(end.e, this.rule.S)) > 1 - 1000 * TRACE) continue;
      const close = points.findLast(({ p }) => Math.abs(p - end.p) > SAME_P) ?? points[0];
      // If it is all but neutral that far from its end, then rounding has ended it early.
      if (close.growth > -10 * NEUTRAL || (yield* this.traceChange(close)) > STILL) throw new Doubt("lost");
      this.record(end.p, this.kind(points));
    }
    return beyond;
  }

  /** Add a threshold, unless it is known. */
  record(p, kind) {
    if (this.thresholds.some(known => Math.abs(known.p - p) < SAME_P)) return;
    this.thresholds = [...this.thresholds, { p, kind }].sort((a, b) => a.p - b.p);
  }

  /** A branch as {p, shares}. Of its mirror images it is the one that is most like `start`. */
  curve(points, start) {
    const shares = points.map(({ e }) => stateShares(e, this.rule.S));
    const match = order => sum(shares.map(row => sum(order.map((s, i) => row[s] * start[i]))));
    const best = this.orders.reduce((best, order) => (match(order) > match(best) + 1e-9 ? order : best));
    return { p: points.map(({ p }) => p), shares: shares.map(row => best.map(s => row[s])) };
  }

  /** The equations with the trickle. */
  trickling(p) {
    const [{ n, kin }, rhs] = [this, equations(this.rule, p, this.k)];
    return e => {
      const F = rhs(e);
      for (let a = 0; a < n; a++) {
        for (let b = 0; b < n; b++) {
          let flow = 0;
          for (const other of kin[a]) flow += TRICKLE * (e[other * n + b] - e[a * n + b]);
          F[a * n + b] += flow;
          F[b * n + a] += flow;
        }
      }
      return F;
    };
  }

  /**
   * The trickle can hide that a few voters would stay for ever, or spread. So follow a state without
   * it, and give the greatest relative change of a trace from t = 300 to 400. It is -1 if all are gone.
   */
  *traceChange({ p, e }) {
    const [{ n }, rhs] = [this, equations(this.rule, p, this.k)];
    const share = (e, a) => sum(e.subarray(a * n, (a + 1) * n));
    const traces = range(n).filter(a => share(e, a) < TRACE);
    if (!traces.length) return -1;
    const before = yield* later(rhs, e, 300);
    const after = yield* later(rhs, before, 100);
    return Math.max(...traces.map(a => share(after, a) / Math.max(1e-100, share(before, a)) - 1));
  }

  /** The stable state that a start leads to, if there is one and it is new. */
  *settle(p, start) {
    const rhs = this.trickling(p);
    let e = this.balanced(independent(this.rule, p, start), p);
    for (const time of [20, 60, 200, 600]) {
      e = yield* later(rhs, e, time);
      if (this.known(p, e)) return null;
      const point = yield* this.newton(p, e, 50, 1 / time);
      if (!point || point.growth > NEUTRAL) continue;
      if (this.known(p, point.e)) return null;
      if (point.growth < -10 * NEUTRAL) return point;
      throw new Doubt("freezes");
    }
    return null;
  }

  known(p, e) {
    return this.lies({ p, e }, this.branches, (image, there) => distance(image, there) < 0.005);
  }

  /** Whether a mirror image of a point is `close` to one of the curves, where that passes its p. */
  lies({ p, e }, curves, close) {
    const images = this.orders.map(order => this.relabelled(e, order));
    return curves.some(points => points.slice(1).some((high, i) => {
      const low = points[i];
      if (low.p < p === high.p < p) return false;
      const there = low.e.map((share, j) => share + ((high.e[j] - share) * (p - low.p)) / (high.p - low.p));
      return images.some(image => close(image, there));
    }));
  }

  /** The points of a stable state from `first` to its end, towards lower p (-1) or higher (1). */
  *follow(first, way) {
    const [points, limit, likeness] = [[first], P_RANGE[(way + 1) / 2], this.likeness(first.e)];
    for (let step = 1e-3; step > FINEST && points.at(-1).p !== limit && points.length < 1000; ) {
      const [last, before = last] = [points.at(-1), points.at(-2)];
      const p = way * (limit - last.p) < step ? limit : last.p + way * step;
      // Near p = 0 and 1 the shares are powers of p or 1 - p, which these scales make straight.
      const onward = (logit(p) - logit(last.p)) / (logit(last.p) - logit(before.p));
      const guess = this.balanced(last.e.map((share, i) => (before === last ? share : share * (share / before.e[i]) ** onward)), p);
      const point = yield* this.newton(p, guess, 12);
      // It must not slip on to another state: one far away, one with a class less, or a more symmetric one.
      const same = point && distance(point.e, guess) < 0.003 && distance(logs(point.e), logs(guess)) < 0.7;
      if (!(same && point.growth < NEUTRAL && this.likeness(point.e) <= likeness)) {
        step /= 2;
        continue;
      }
      points.push(point);
      const slope = (point.growth - last.growth) / step;
      const left = slope > 0 && point.growth < -10 * NEUTRAL ? -point.growth / slope : 1;
      step = Math.min(1.6 * step, 0.025, 0.6 * left, 0.5 * Math.min(p, 1 - p));
    }
    return points;
  }

  /**
   * How a branch ends. At a distance d from it, det J goes as the root of d before a fold,
   * and as d or a higher power before a branching. It stays put if a complex pair crosses.
   */
  kind(points) {
    const end = points.at(-1);
    const away = point => Math.abs(point.p - end.p);
    const near = points.findLast(point => away(point) > 5 * FINEST) ?? points[0];
    const far = points.findLast(point => away(point) > 8 * away(near)) ?? points[0];
    const span = Math.log(away(far) / away(near));
    const power = (far.logDet - near.logDet) / span;
    if (power > 0.85) return "branch";
    // Close to a branching, a second slow mode raises a fold's power. The growth rate alone still goes as a root.
    if (power > 0.25) return Math.min(power, Math.log(far.growth / near.growth) / span) < 0.7 ? "fold" : "branch";
    if (end.growth > far.growth / 4) return "oscillation";
    throw new Doubt("lost");
  }

  /**
   * The stationary state near e, with its growth rate, or null. Changes are relative, so a trace keeps
   * its digits. Damped, a step is an implicit one of the time 1 / damping, which follows a slow course.
   */
  *newton(p, e, tries, damping = 0) {
    const rhs = this.trickling(p);
    const totals = this.sums(e);
    for (let earlier = Infinity; tries--; damping /= 2) {
      const F = rhs(e);
      const rates = this.unknowns.map(([i]) => F[i] / e[i]);
      const size = Math.max(...rates.map(Math.abs));
      if (!(size < Infinity)) return null;
      const J = this.jacobian(rhs, e, totals);
      const { x, logDet } = solve(J.map((row, i) => row.map((value, j) => (i === j) * Math.max(damping, 2 * NEUTRAL) - value)), rates);
      yield;
      if (size < 1e-13 || (Math.max(size, damping) < NEUTRAL && size > earlier / 2)) return { p, e, logDet, growth: growthRate(J) };
      e = e.slice();
      this.unknowns.forEach(([i, mirror], u) => (e[i] = e[mirror] = e[i] * Math.min(100, Math.max(0.01, 1 + x[u]))));
      [e, earlier] = [this.balanced(e, p), size];
    }
    return null;
  }

  /** For relative changes of the unknowns. The zero eigenvalue of each block's sum is moved to -1. */
  jacobian(rhs, e, totals) {
    const [h, moved] = [1e-5, e.slice()];
    const columns = this.unknowns.map(([j, mirror]) => {
      const [more, less] = [h, -h].map(change => {
        moved[j] = moved[mirror] = e[j] * (1 + change);
        return rhs(moved);
      });
      [moved[j], moved[mirror]] = [e[j], e[mirror]];
      const part = ((j === mirror ? 1 : 2) * e[j]) / totals[this.block[j]];
      return this.unknowns.map(([i]) => (more[i] - less[i]) / (2 * h * e[i]) - (this.block[i] === this.block[j]) * part);
    });
    return columns.map((_, i) => columns.map(column => column[i]));
  }

  sums(e) {
    const totals = {};
    e.forEach((share, i) => (totals[this.block[i]] = (totals[this.block[i]] ?? 0) + share));
    return totals;
  }

  /** e with the sums that its blocks have at p. Groups that cannot mix have the shares of an even start. */
  balanced(e, p) {
    const { S } = this.rule;
    const [wanted, totals] = [independent(this.rule, p, Array(S).fill(1 / S)), e].map(each => this.sums(each));
    return e.map((share, i) => (share * wanted[this.block[i]]) / totals[this.block[i]]);
  }

  relabelled(e, order) {
    const [{ S }, { n }] = [this.rule, this];
    const other = a => a - (a % S) + order[a % S];
    return e.map((_, i) => e[other(Math.floor(i / n)) * n + other(i % n)]);
  }

  /** How many of the rule's symmetries e has too. */
  likeness(e) {
    return this.orders.filter(order => distance(logs(this.relabelled(e, order)), logs(e)) < 1e-4).length;
  }
}
