// Voters on a graph, who follow any rule. A rule is {S, quenched, behaviours}. A behaviour is
// {q, repetition, table}, where table[row][own][to] is a chance and the rows follow panels(S, q).

/** Every way to share q voters among S states, beginning with all in state 0. */
function panels(S, q) {
  if (S === 1) return [[q]];
  return range(q + 1).flatMap(left => panels(S - 1, left).map(rest => [q - left, ...rest]));
}

/** The paper's random graph: each voter joins k/2 others, as in a ring that is wholly rewired. */
function randomGraph(n, k, random) {
  const lists = range(n).map(() => []);
  for (let v = 0; v < n; v++) {
    for (let made = 0; made < k / 2; ) {
      const w = random.below(n);
      if (w === v || lists[v].includes(w)) continue;
      lists[v].push(w);
      lists[w].push(v);
      made++;
    }
  }
  return lists;
}

/** A random k-regular graph, for even n: k pairings of all the voters, none with a link twice. */
function regularGraph(n, k, random) {
  const [lists, order] = [range(n).map(() => []), range(n)];
  const swap = (i, j) => ([order[i], order[j]] = [order[j], order[i]]);
  const taken = i => lists[order[i]].includes(order[i ^ 1]);
  for (let round = 0; round < k; round++) {
    for (let i = n - 1; i > 0; i--) swap(i, random.below(i + 1));
    for (let i = 0; i < n; i += 2) {
      while (taken(i)) {
        const j = random.below(n);
        swap(i, j);
        if (taken(j)) swap(i, j);
      }
    }
    order.forEach((v, i) => lists[v].push(order[i ^ 1]));
  }
  return lists;
}

/** Voters, at first in consensus. The neighbours of v are `neighbours` from `first[v]` up to `first[v + 1]`. */
class RuleVoters extends Random {
  constructor({ n, k, rule, seed, graph = randomGraph }) {
    super(seed);
    const lists = graph(n, k, this);
    this.n = n;
    this.first = new Int32Array(n + 1);
    this.neighbours = new Uint16Array(sum(lists.map(list => list.length))); // half the memory to wait for, while n <= 65,536
    lists.forEach((list, v) => {
      this.neighbours.set(list, this.first[v]);
      this.first[v + 1] = this.first[v] + list.length;
    });
    this.state = new Uint8Array(n);
    // Under quenched disorder a voter is a nonconformist while p exceeds its threshold.
    this.threshold = Float32Array.from({ length: n }, () => this.uniform());
    // For each update of a step: its voter, its behaviour, and the number that decides its move.
    [this.picked, this.types, this.lots] = [new Int32Array(n), new Uint8Array(n), new Float64Array(n)];
    this.follow(rule);
  }

  /** Take up a rule. A panel's counts, as digits, and the behaviour above them number its row of `chances`. */
  follow({ S, behaviours }) {
    const base = 1 + Math.max(...behaviours.map(({ q }) => q));
    this.S = S;
    this.sizes = Int32Array.from(behaviours, ({ q }) => q);
    this.repeats = Uint8Array.from(behaviours, ({ repetition }) => repetition);
    this.digits = Int32Array.from(range(S + 1), s => base ** s);
    this.seats = new Int32Array(this.n * (base - 1)); // the panels of a step, one after another
    this.chances = new Float64Array(2 * base ** S * S * S);
    behaviours.forEach(({ q, table }, type) => panels(S, q).forEach((panel, i) => {
      const row = sum([...panel, type].map((count, s) => count * this.digits[s]));
      this.chances.set(table[i].flat(), row * S * S);
    }));
  }

  /** Draw every voter's state anew, with chances in proportion to `start`, and its type too. */
  scatter(start) {
    for (let v = 0; v < this.n; v++) [this.state[v], this.threshold[v]] = [this.weighted(start), this.uniform()];
  }

  /** One Monte Carlo step: n updates. Every voter must have enough neighbours for its panels. */
  step(p, quenched) {
    this.ask(this.n, p, quenched);
    this.respond(this.n);
  }

  /**
   * Draw all that chance decides in `count` updates. None of it depends on a state, and drawing it
   * first lets the processor wait for many memory reads at once.
   */
  ask(count, p, quenched) {
    const { n, first, neighbours, threshold, picked, types, lots, sizes, repeats, seats } = this;
    let filled = 0;
    for (let u = 0; u < count; u++) {
      const v = (picked[u] = this.below(n));
      const coin = this.uniform();
      const type = (types[u] = Number((quenched ? threshold[v] : coin) < p));
      lots[u] = this.uniform();
      const row = first[v], degree = first[v + 1] - row, begin = filled;
      while (filled < begin + sizes[type]) {
        seats[filled] = row + this.below(degree);
        let same = begin;
        while (seats[same] !== seats[filled]) same++;
        if (same === filled || repeats[type]) filled++;
      }
    }
    for (let i = 0; i < filled; i++) seats[i] = neighbours[seats[i]];
  }

  /** Make the updates that `ask` drew, one after another. */
  respond(count) {
    const { S, state, picked, types, lots, sizes, seats, digits, chances } = this;
    for (let u = 0, seat = 0; u < count; u++) {
      const v = picked[u], type = types[u];
      let row = type * digits[S];
      for (const end = seat + sizes[type]; seat < end; seat++) row += digits[state[seats[seat]]];
      const moves = (row * S + state[v]) * S;
      for (let to = 0, left = lots[u]; to < S; to++) {
        left -= chances[moves + to];
        if (left < 0) {
          state[v] = to;
          break;
        }
      }
    }
  }

  /** The concentration of each state. */
  shares() {
    const counts = new Array(this.S).fill(0);
    for (let v = 0; v < this.n; v++) counts[this.state[v]]++;
    return counts.map(count => count / this.n);
  }
}
