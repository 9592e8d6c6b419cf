// One run in the browser, beside the pair approximation and mean field.

const MOVING = 0.01; // a theory that changes by more in the last half of the run has not settled
const NOISE = 10; // a crowd at rest wanders by up to this many times 1 / sqrt(n)
const THEORIES = [
  { label: "pair approximation", colour: COLOURS.pair },
  { label: "mean field", colour: COLOURS["mean field"], style: "dashed", k: Infinity },
];

/** What can be plotted, from the shares `c` of the classes and a function for that of active edges. */
function observed(c, active, S) {
  const shares = range(S).map(s => c[s] + (c[S + s] ?? 0));
  return {
    largest: () => Math.max(...shares),
    active,
    conformists: () => c[0] / sum(c.slice(0, S)),
    anticonformists: () => c[S] / sum(c.slice(S)),
  };
}

class Course extends Live {
  begin() {
    const { plots, degrees, k, p } = this.data;
    this.plots = plots.map(axes => this.add(new Plot({ ...axes, alt: axes.ylabel, height: 230 })));
    this.slider("k", { label: "$k$", values: degrees, value: k });
    this.slider("p", { label: "$p$", ...p });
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
    const { S, times, rule } = this.data;
    this.voters.step(this.values.p, rule.quenched);
    const parts = this.t < 20 ? 5 : 1; // only the first steps change the shares quickly
    for (const each of this.solving) for (let i = 0; i < parts; i++) each.e = advance(each.rhs, each.e, 1 / parts);
    if (++this.t < times[this.simulated.length]) return;
    this.simulated.push(this.count());
    this.solving.forEach(({ e }, i) => {
      const n = Math.sqrt(e.length);
      const active = () => sum(e.filter((_, j) => Math.floor(j / n) % S !== j % S));
      this.theories[i].push(this.read(range(n).map(a => sum(e.subarray(a * n, (a + 1) * n))), active));
    });
  }

  place() {
    const [{ n, rule, seed }, { k, p }] = [this.data, this.values];
    this.solving = THEORIES.map(theory => ({ rhs: equations(rule, p, theory.k ?? k), e: independent(rule, p, [1, 0, 0]) }));
    this.t = 0;
    if (this.voters?.neighbours.length !== n * k) this.voters = new RuleVoters({ n, k, rule, seed, graph: regularGraph });
    this.voters.state.fill(0);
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

  /** The first plot's mean over the last half of the run, and whether it moves by more than `allowed` in it. */
  ending(rows, allowed) {
    const { times } = this.data;
    const late = rows.filter((_, i) => times[i] > times.at(-1) / 2).map(row => row[0]);
    const mean = values => sum(values) / values.length;
    const moved = Math.abs(mean(late.slice(0, 3)) - mean(late.slice(-3)));
    return `**${format(mean(late))}**${moved > allowed ? " (not settled)" : ""}`;
  }

  draw() {
    const curve = (rows, i) => ({ x: this.data.times.slice(0, rows.length), y: rows.map(row => row[i]) });
    const run = { label: `${this.data.n.toLocaleString("en")} voters`, style: "points", size: 1.6 };
    this.plots.forEach((plot, i) =>
      plot.draw([...THEORIES.map((look, j) => ({ ...look, ...curve(this.theories[j], i) })), { ...run, ...curve(this.simulated, i) }]));
    this.legend([{ ...run, size: 2 }, ...THEORIES]);
    if (!this.finished) return this.say("The run has not ended yet.");
    const ends = [this.ending(this.simulated, NOISE / Math.sqrt(this.data.n)), ...this.theories.map(rows => this.ending(rows, MOVING))];
    this.say(`In the last half of the run, ${this.data.plots[0].ylabel}: simulation ${ends[0]}, pair approximation ${ends[1]}, mean field ${ends[2]}.`);
  }
}

define(Course);
