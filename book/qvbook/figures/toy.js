// A few voters in slow motion, beside a large crowd and the path of its largest share.

const STEPS_A_FRAME = 16;
const MILLISECONDS_A_FRAME = 25; // a slow device takes fewer steps, and stays responsive
const MILLISECONDS_A_BEAT = 750; // of the few: one to ask a panel, and one to respond
// Steps at one p before its point is drawn. At a distance d from a spinodal, the annealed crowd
// relaxes in about 1.4/d steps. A point drawn sooner lags, and the lag looks like hysteresis.
const WAIT = { least: 60, near: 3, most: 1000 };
const HEIGHT = 190; // with the title and the opening words, the toy fits a screen of 720 pixels

class Toy extends Live {
  begin() {
    const { few, voters, p } = this.data;
    this.voters = new RuleVoters(voters);
    this.few = fewVoters(few, voters.rule, voters.seed);
    Object.assign(this, { beat: 0, story: "", trail: [], heading: 1, steps: 0 });

    const crowd = `${voters.n.toLocaleString("en")} voters`;
    this.network = this.add(new Network({ title: `${few.places.length} voters, slowly`, radius: 7, width: 180, height: HEIGHT }));
    this.bars = this.add(new Plot({
      title: "Shares", grow: 0.4, width: 280, height: HEIGHT, alt: `The three shares among ${crowd}`,
      xlim: [-0.6, 2.6], ylim: [0, 1], xticks: range(voters.rule.S), xlabel: "opinion",
    }));
    this.plot = this.add(new Plot({ title: `${crowd}, at full speed`, grow: 1.6, width: 190, height: HEIGHT, ...this.data.axes }));

    const slider = this.slider("p", { label: "$p$", ...p });
    this.choice("disorder", ["annealed", "quenched"], { value: "quenched" });
    this.tour = this.button("Trace the loop", () => {
      this.trace(!this.touring);
      if (this.touring) this.run(true);
    }, { primary: true });
    // Each button has room for its longer text, so that none moves when one is pressed.
    this.tour.style.width = "9.5em";
    this.player({ running: true }).style.width = "5.5em";
    for (const event of ["pointerdown", "keydown"]) slider.addEventListener(event, () => this.trace(false));
    this.changed();
  }

  get quenched() {
    return this.values.disorder === "quenched";
  }

  trace(touring) {
    this.touring = touring;
    this.tour.textContent = touring ? "Hold p here" : "Trace the loop";
  }

  changed(name) {
    if (name === "p") this.heading = Math.sign(this.values.p - this.earlier) || this.heading;
    else this.trail = [];
    [this.earlier, this.stay] = [this.values.p, []];
    this.wait = this.patience();
  }

  /** The steps to let pass at this p. A crowd is slow near a spinodal, and after a long move of p. */
  patience() {
    const { p, disorder } = this.values;
    const distance = Math.min(...this.data.spinodals[disorder].map(end => Math.abs(p - end)));
    const notches = Math.abs(p - (this.trail.at(-1)?.p ?? Infinity)) / this.data.p.step;
    return Math.round(Math.min(WAIT.most, Math.max(WAIT.least, WAIT.near / distance) * Math.max(1, notches)));
  }

  get settled() {
    return this.stay.length === this.wait;
  }

  tick() {
    if (performance.now() > this.beat) this.moveFew();
    const { p } = this.values;
    const deadline = performance.now() + MILLISECONDS_A_FRAME;
    for (let i = 0; i < STEPS_A_FRAME && performance.now() < deadline; i++) {
      this.voters.step(p, this.quenched);
      this.steps++;
      if (this.stay.push(Math.max(...this.voters.shares())) > this.wait) this.stay.shift();
      if (this.touring && this.settled) break;
    }
    if (!this.settled) return;

    // The trail has one point for each p and direction: the mean over the later half of the wait.
    const [later, { heading }] = [this.stay.slice(this.wait / 2), this];
    this.trail = this.trail.filter(point => point.p !== p || point.heading !== heading);
    this.trail.push({ p, heading, c: sum(later) / later.length });
    if (this.touring) {
      const { min, max, step } = this.data.p;
      this.set("p", p + step * (p === min ? 1 : p === max ? -1 : heading));
      this.changed("p");
    }
  }

  /** Half an update of the few: ask a panel, or respond to it. */
  moveFew() {
    this.asked = !this.asked;
    if (this.asked) {
      this.update = askOne(this.few, this.values.p, this.quenched);
      this.story = "The ringed voter asks two neighbours.";
    } else {
      this.story = REASONS[respondTo(this.few, this.update)];
    }
    this.beat = performance.now() + MILLISECONDS_A_BEAT * (this.asked ? 1 : 2);
  }

  draw() {
    const { p, disorder } = this.values;
    const { few, theory } = this.data;
    // An annealed voter is an anticonformist only for the length of its own update.
    const types = few.thresholds.map((threshold, v) =>
      this.quenched ? threshold < p : v === this.update?.v && this.update.rebels);
    this.network.draw(updateScene(few, this.few.state, types, this.update));

    const shares = this.voters.shares();
    this.bars.draw(shares.map((share, s) => ({ x: [s], y: [share], style: "bars", colour: STATES[s], opacity: 1 })));
    const way = heading => {
      const points = this.trail.filter(point => point.heading === heading);
      return { x: points.map(point => point.p), y: points.map(point => point.c) };
    };
    const curves = [
      ...theory[disorder],
      { ...way(1), label: "$p$ rising", style: "points", size: 1.5 },
      { ...way(-1), label: "$p$ falling", style: "open", size: 2.8, colour: PICKED },
      { x: [p], y: [Math.max(...shares)], label: "now", style: "crosses", size: 6 },
    ];
    this.plot.draw(curves);
    this.legend([{ type: 0, label: "conformist" }, { type: 1, label: "anticonformist" }, { panel: true, label: "asked" }, ...curves]);
    this.say(`The crowd has shares ${shares.map(share => format(share)).join(", ")} after ${this.steps} steps.`
      + `${this.settled ? "" : " Its point is drawn once it settles."}\n${this.story}`);
  }
}

define(Toy);
