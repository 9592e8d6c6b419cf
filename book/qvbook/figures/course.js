// One run in the browser, beside the pair approximation and mean field.

// Exactly equal shares would hold the equations on an unstable state, which no crowd stays on.
const STARTS = { ordered: [1, 0, 0], "40:30:30": [0.4, 0.3, 0.3], "34:33:33": [0.34, 0.33, 0.33] };
const MOVING = 0.01; // a curve that changes by more while the time doubles has not settled
const THEORIES = [
  { label: "pair approximation", colour: COLOURS.pair },
  { label: "mean field", colour: COLOURS["mean field"], style: "dashed", k: Infinity },
];

/** What can be plotted, from the shares `c` of the classes and a function for that of active edges. */
function observed(c, active, S) {
  const shares = range(S).map(s => c[s] + (c[S + s] ?? 0));
  return {
    leader: () => shares[0],
    largest: () => Math.max(...shares),
    active,
    conformists: () => c[0] / sum(c.slice(0, S)),
    anticonformists: () => c[S] / sum(c.slice(S)),
  };
}

class Course extends Live {
  begin() {
    const { plots, degrees, k, p, starts, disorders } = this.data;
    this.plots = plots.map(axes => this.add(new Plot({ ...axes, alt: axes.ylabel, height: 230 })));
    Object.assign(this.values, { k, start: starts[0], disorder: disorders[0] });
    if (degrees.length > 1) this.slider("k", { label: "$k$", values: degrees, value: k });
    this.slider("p", { label: "$p$", ...p });
    if (starts.length > 1) this.choice("start", starts);
    if (disorders.length > 1) this.choice("disorder", disorders);
    this.player({ text: "Run again" });
    this.changed();
  }

  changed() {
    this.simulated = [];
    this.theories = THEORIES.map(() => []);
    this.run(true);
  }

  get finished() {
    return this.simulated.length === this.data.times.length;
  }

  /** One number for each plot. */
  read(c, active) {
    const values = observed(c, active, this.data.S);
    return this.data.plots.map(({ name }) => values[name]());
  }

  /** The graph is built on the first frame in sight, so that the page loads without waiting for it. */
  tick() {
    if (this.finished) this.changed();
    if (!this.simulated.length) this.place();
    const until = performance.now() + 12;
    do this.step();
    while (!this.finished && performance.now() < until);
    if (this.finished) this.run(false);
    return this.finished || !matchMedia("(prefers-reduced-motion: reduce)").matches;
  }

  /** One Monte Carlo step of the voters and of both theories, recorded if it is one of the times. */
  step() {
    const { S, times } = this.data;
    this.voters.step(this.values.p, this.values.disorder === "quenched");
    for (const each of this.solving) for (let i = 0; i < 5; i++) each.e = advance(each.rhs, each.e, 1 / 5);
    if (++this.t < times[this.simulated.length]) return;
    this.simulated.push(this.count());
    this.solving.forEach(({ e }, i) => {
      const n = Math.sqrt(e.length);
      const active = () => sum(e.filter((_, j) => Math.floor(j / n) % S !== j % S));
      this.theories[i].push(this.read(range(n).map(a => sum(e.subarray(a * n, (a + 1) * n))), active));
    });
  }

  place() {
    const { n, S, regular, seed } = this.data;
    const { k, p, start, disorder } = this.values;
    const rule = { ...this.data.rule, quenched: disorder === "quenched" };
    this.solving = THEORIES.map(theory => ({ rhs: equations(rule, p, theory.k ?? k), e: independent(rule, p, STARTS[start]) }));
    this.t = 0;
    if (this.voters?.neighbours.length !== n * k) this.voters = new RuleVoters({ n, k, rule, seed, graph: regular ? regularGraph : randomGraph });
    // The voters' numbers say nothing of the graph, so to fill blocks of them is to place states at random.
    range(S).forEach(s => this.voters.state.fill(s, Math.round(n * sum(STARTS[start].slice(0, s)))));
    this.voters.threshold.forEach((_, v, all) => (all[v] = this.voters.uniform()));
  }

  count() {
    const { n, S, state, threshold, first, neighbours } = this.voters;
    const [c, { p }] = [range(2 * S).map(() => 0), this.values];
    for (let v = 0; v < n; v++) c[state[v] + (threshold[v] < p ? S : 0)] += 1 / n;
    return this.read(c, () => {
      let active = 0;
      for (let v = 0; v < n; v++) for (let i = first[v]; i < first[v + 1]; i++) active += state[v] !== state[neighbours[i]];
      return active / neighbours.length;
    });
  }

  /** The first plot's mean over the last half of the run, and whether the quarter before differs. */
  ending(rows) {
    const { times } = this.data;
    const [before, value] = [2, 1].map(part => {
      const inside = rows.filter((_, i) => times[i] > times.at(-1) / part / 2 && times[i] <= times.at(-1) / part);
      return sum(inside.map(row => row[0])) / inside.length;
    });
    return `**${format(value)}**${Math.abs(value - before) > MOVING ? " (not settled)" : ""}`;
  }

  draw() {
    const curve = (rows, i) => ({ x: this.data.times.slice(0, rows.length), y: rows.map(row => row[i]) });
    const run = { label: `${this.data.n.toLocaleString("en")} voters`, style: "points", size: 1.6 };
    this.plots.forEach((plot, i) =>
      plot.draw([...THEORIES.map((look, j) => ({ ...look, ...curve(this.theories[j], i) })), { ...run, ...curve(this.simulated, i) }]));
    this.legend([{ ...run, size: 2 }, ...THEORIES]);
    if (!this.finished) return this.say("The run has not ended yet.");
    const [pair, field] = this.theories.map(rows =>
      format(Math.max(0, ...this.simulated.flatMap((row, t) => row.map((value, i) => Math.abs(value - rows[t][i])))), 3));
    const ends = [this.simulated, ...this.theories].map(rows => this.ending(rows));
    this.say(`In the last half of the run, ${this.data.plots[0].ylabel}: simulation ${ends[0]}, pair approximation ${ends[1]}, mean field ${ends[2]}.
      Largest error on the way: pair approximation ${pair}, mean field ${field}.`);
  }
}

define(Course);
