// The mean-field drift of the order parameter as a landscape, with a ball that rolls in it.

const DISORDERS = ["annealed", "quenched"];
const LEADS = range(181).map(i => i / 200);
const LEAST = 0.002; // the order that chance always gives a real crowd
const ROLL = 0.5; // of the drift, in one move of the ball

/** The average of the two behaviours' targets, minus the share of state 0. */
function drift(m, p, disorder, { S, behavioursAt }) {
  const c0 = (1 + (S - 1) * m) / S;
  const behaviours = behavioursAt(c0);
  const weights = [1 - p, p].map((share, i) => (disorder === "quenched" ? share : share * behaviours[i].activity));
  return sum(behaviours.map(({ target }, i) => weights[i] * target)) / sum(weights) - c0;
}

/** Minus the integral of the drift from 0 to m, by Simpson's rule. */
function height(m, ...setting) {
  const weight = i => (i % 16 === 0 ? 1 : i % 2 ? 4 : 2);
  return (-m / 48) * sum(range(17).map(i => weight(i) * drift((m * i) / 16, ...setting)));
}

/** The bottom of the well into which a ball rolls from m. Near a threshold, rolling takes too long. */
function bottom(m, ...setting) {
  const way = Math.sign(drift(m, ...setting));
  for (const step of [way * 1e-3, way * 1e-5]) {
    while (m >= LEAST && way * drift(m + step, ...setting) > 0) m += step;
  }
  return m < LEAST ? 0 : m;
}

class Landscape extends Live {
  begin() {
    const size = { height: 240, width: 200, xlim: [-0.03, LEADS.at(-1)], xticks: [0, 0.4, 0.8], yticks: [], xlabel: "order parameter $m$" };
    this.model = { S: this.data.rule.S, behavioursAt: targets(this.data.rule) };
    this.balls = DISORDERS.map(() => 0.8);
    this.hills = DISORDERS.map((disorder, i) => this.add(new Plot({
      ...size,
      title: disorder,
      onpoint: m => {
        this.balls[i] = Math.max(m, LEAST);
        this.draw();
      },
    })));
    const { p } = this.data;
    this.diagram = this.add(new Plot({
      title: "where the ball can rest", height: 240, width: 200,
      xlim: [p.min, p.max], xticks: [0.2, 0.3, 0.4], ylim: [-0.02, 0.8], xlabel: "$p$", ylabel: "order parameter $m$",
    }));
    this.slider("p", { label: "$p$", ...p });
    this.player({ running: true, text: "Let it roll" });
    this.settle();
  }

  changed() {
    if (!this.running) this.settle();
  }

  settle() {
    this.balls = this.balls.map((m, i) => Math.max(LEAST, bottom(m, this.values.p, DISORDERS[i], this.model)));
  }

  tick() {
    const earlier = this.balls;
    this.roll(3);
    return this.balls.some((m, i) => Math.abs(m - earlier[i]) > 1e-7);
  }

  roll(moves) {
    this.balls = this.balls.map((m, i) => {
      for (let n = 0; n < moves; n++) m = Math.max(LEAST, m + ROLL * drift(m, this.values.p, DISORDERS[i], this.model));
      return m;
    });
  }

  draw() {
    const { p } = this.values;
    const stories = DISORDERS.map((disorder, i) => {
      const colour = COLOURS[disorder];
      const y = LEADS.map(m => height(m, p, disorder, this.model));
      const [low, high, end] = [LEAST, LEADS.at(-1), this.balls[i]].map(from => bottom(from, p, disorder, this.model));
      const wells = high - low > LEAST ? [low, high] : [high];
      // The wells differ in depth a hundredfold, so the view follows them.
      const depth = Math.max(-Math.min(...y), this.data.shallowest);
      const ylim = [-1.3 * depth, 1.6 * depth];
      const m = this.balls[i];
      this.hills[i].draw([
        { x: [0, ...LEADS, LEADS.at(-1)], y: [ylim[0], ...y, ylim[0]], style: "area", colour },
        { x: LEADS, y, colour, size: 2.5 },
        { x: [m], y: [Math.min(height(m, p, disorder, this.model), 1.4 * depth) + 0.11 * depth], style: "points", size: 6 },
      ], { ylim });
      const names = wells.map(well => (well ? "order" : "disorder")).join(" and ");
      return `**${disorder}**: ${wells.length > 1 ? "two wells" : "one well"}, ${names}. The ball ${Math.abs(m - end) < 0.005 ? "rests at" : "is on its way to"} $m$ = ${format(end)}.`;
    });
    this.diagram.draw([
      { x: [p], style: "vertical", colour: PICKED },
      ...this.data.branches,
      { x: [p, p], y: this.balls, style: "points", size: 4 },
    ]);
    this.say(stories.join("\n"));
  }
}

define(Landscape);
