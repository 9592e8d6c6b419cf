// The equations of any rule, in the form that the head of voters.js describes.

/**
 * A behaviour's rates as a polynomial in the chances of a neighbour's states: each term has the
 * `powers` of those chances, and `weights[own][to]`. The powers count distinct neighbours, so that
 * with repetition their sum, `size`, may be less than q. `seating` gives the factor of each size.
 */
function polynomial(S, { q, repetition, table }) {
  const rows = new Map(panels(S, q).map((panel, row) => [String(panel), table[row]]));
  const count = states => range(S).map(s => states.filter(state => state === s).length);
  const terms = new Map();
  const seat = (people, panel) => {
    if (panel.length < q) {
      for (const s of range(S)) seat([...people, s], [...panel, s]);
      if (repetition) for (const s of people) seat(people, [...panel, s]);
      return;
    }
    const powers = count(people);
    const term = terms.get(String(powers)) ?? { powers, size: people.length, weights: range(S).map(() => new Float64Array(S)) };
    rows.get(String(count(panel))).forEach((row, own) => row.forEach((move, to) => (term.weights[own][to] += move)));
    terms.set(String(powers), term);
  };
  seat([], []);
  return [...terms.values()];
}

/** The chance that `size` distinct neighbours share the q seats in one given way. */
const seating = ({ q, repetition }, size, k) => (repetition ? range(size).reduce((chance, i) => chance * (1 - i / k), k ** (size - q)) : 1);

/** The function from e, flat, to de/dt in the pair approximation. With k = Infinity it is mean field. */
function equations({ S, quenched, behaviours }, p, k) {
  const n = quenched ? 2 * S : S;
  const polynomials = behaviours.map(behaviour => polynomial(S, behaviour));
  const termsOf = range(n).map(a => polynomials.flatMap((terms, type) => terms.map(term => {
    const share = seating(behaviours[type], term.size, k) * (quenched ? Number(type === Math.floor(a / S)) : [1 - p, p][type]);
    return { ...term, weights: term.weights[a % S].map(weight => share * weight) };
  })).filter(term => term.weights.some(Boolean)));
  const theta = new Float64Array(S);

  /** A term's product of chances, with one factor for the state `marked` left out. */
  const product = (powers, marked) => {
    let value = 1;
    for (let s = 0; s < S; s++) for (let i = Number(s === marked); i < powers[s]; i++) value *= theta[s];
    return value;
  };

  return e => {
    const F = new Float64Array(n * n);
    for (let a = 0; a < n; a++) {
      theta.fill(0);
      let total = 0;
      for (let b = 0; b < n; b++) total += e[a * n + b];
      if (!total) continue; // an empty class has no voters to flip
      for (let b = 0; b < n; b++) theta[b % S] += e[a * n + b] / total;
      for (const { powers, size, weights } of termsOf[a]) {
        const offPanel = (1 - size / k) * product(powers, -1);
        for (let s = 0; s < S; s++) {
          const chance = offPanel + (powers[s] && (powers[s] / k) * product(powers, s));
          for (let to = 0; to < S; to++) {
            for (let b = s; b < n && weights[to]; b += S) {
              const flow = e[a * n + b] * chance * weights[to];
              F[(a - (a % S) + to) * n + b] += flow;
              F[a * n + b] -= flow;
            }
          }
        }
      }
    }
    for (let a = 0; a < n; a++) for (let b = 0; b <= a; b++) F[a * n + b] = F[b * n + a] += F[a * n + b];
    return F;
  };
}

/** e, flat, for voters whose types are placed at random, and their states too, in the shares `start`. */
function independent({ quenched }, p, start) {
  const c = quenched ? [1 - p, p].flatMap(share => start.map(part => share * part)) : start;
  return Float64Array.from(c.flatMap(a => c.map(b => a * b)));
}

/** The shares of the states, from e, flat. */
function stateShares(e, S) {
  const shares = Array(S).fill(0);
  e.forEach((share, i) => (shares[i % S] += share));
  return shares;
}

/**
 * e, flat, a time `dt` later. This Runge-Kutta method of third order only averages Euler steps. No
 * edge is lost at a rate above 2, so up to dt = 1/2 none turns negative, and theta stays a chance
 * while a state dies out.
 */
function advance(rhs, e, dt) {
  const stage = (from, weight) => {
    const next = rhs(from);
    for (let i = 0; i < e.length; i++) next[i] = (1 - weight) * e[i] + weight * (from[i] + next[i] * dt);
    return next;
  };
  return stage(stage(stage(e, 1), 1 / 4), 2 / 3);
}

/** e, flat, at t = 0 to `steps`. */
function flatCourse(rule, { p, k, start, steps }) {
  const [rhs, parts] = [equations(rule, p, k), 5];
  let e = independent(rule, p, start);
  return range(steps + 1).map(t => {
    for (let i = 0; t && i < parts; i++) e = advance(rhs, e, 1 / parts);
    return e;
  });
}

/** The shares of the states at t = 0 to `steps`, from states and types that are placed at random. */
const course = (rule, setting) => flatCourse(rule, setting).map(e => stateShares(e, rule.S));

/**
 * Mean field for a rule whose states are alike, as a function of the share of state 0 while the
 * others are equal. It gives each behaviour's `activity`, the rate of joining state 0 plus that of
 * leaving it, and its `target`, the share of state 0 at which the two would balance.
 */
function targets({ S, behaviours }) {
  const polynomials = behaviours.map(behaviour => polynomial(S, { ...behaviour, repetition: false }));
  return c0 => polynomials.map(terms => {
    const other = (1 - c0) / (S - 1);
    let [joins, leaves] = [0, 0];
    for (const { powers, size, weights } of terms) {
      const chance = c0 ** powers[0] * other ** (size - powers[0]);
      joins += chance * weights[1][0];
      leaves += chance * weights[0][1] * (S - 1);
    }
    return { target: joins / (joins + leaves), activity: joins + leaves };
  });
}
