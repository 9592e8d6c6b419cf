// A start beside the hysteresis loop, and where the quenched pair approximation takes it.

/** c_0 at p on a part of a branch, or undefined beyond its ends. */
function onBranch([ps, shares], p) {
  const i = ps.findIndex(each => each >= p);
  if (i > 0) return shares[i - 1] + ((shares[i] - shares[i - 1]) * (p - ps[i - 1])) / (ps[i] - ps[i - 1]);
}

/**
 * The stationary c_0 that a time course is heading for. Near a spinodal it takes too long to get
 * there, but by its last step only its slowest mode is left, which cannot pass the unstable branch.
 */
function destination(shares, order, p) {
  const [stable, unstable] = [onBranch(order.stable, p), onBranch(order.unstable, p)];
  if (!stable || !unstable) return stable ?? 1 / 3;
  const [before, last] = shares.slice(-2);
  // Close to the unstable branch, the way that the course moves is surer than its side of the line.
  const close = last > (1 / 3 + unstable) / 2 && last < (unstable + stable) / 2;
  return (close ? last > before : last > unstable) ? stable : 1 / 3;
}

class Tipping extends Live {
  begin() {
    const { axes, loops, steps, values } = this.data;
    const onpoint = (p, start) => {
      this.set("p", p);
      this.moved("start", start);
    };
    this.loop = this.add(new Plot({ title: "Pick a start", ...axes, onpoint }));
    this.time = this.add(new Plot({ title: `Its first ${steps} steps`, xlabel: "$t$", xlim: [0, steps], ylim: axes.ylim }));
    this.slider("p", { label: "$p$", min: 0.24, max: 0.32, step: 0.001, value: values.p });
    this.slider("start", { min: 0.335, max: 0.75, step: 0.005, value: values.start });
    this.choice("k", Object.keys(loops).map(Number), { label: "$k$", value: values.k });
    this.changed();
  }

  changed() {
    const { p, start, k } = this.values;
    const shares = [start, (1 - start) / 2, (1 - start) / 2];
    this.shares = course(this.data.rule, { p, k, start: shares, steps: this.data.steps }).map(c => c[0]);
    this.end = destination(this.shares, this.data.order[k], p);
  }

  draw() {
    const [{ p, k }, { steps, loops }] = [this.values, this.data];
    const [first, last] = [this.shares[0], this.shares[steps]];
    const start = x => ({ style: "open", x: [x], y: [first], size: 5, colour: PICKED, label: "start" });
    const curves = [
      ...loops[k],
      { style: "dotted", x: [p, p], y: [first, this.end], colour: PICKED },
      start(p),
      { style: "points", x: [p], y: [this.end], size: 5, colour: PICKED, label: "end" },
    ];
    this.loop.draw(curves);
    this.time.draw([
      { style: "dotted", x: [0, steps], y: [this.end, this.end], colour: PICKED },
      { x: range(steps + 1), y: this.shares, colour: PICKED },
      start(0),
    ]);
    this.legend(curves);
    const late = Math.abs(last - this.end) > 0.002 ? ", but is not there yet" : "";
    this.say(`From ${format(first, 3)}, state 0 has the share **${format(this.shares[steps / 2], 3)}** after ${steps / 2} steps, `
      + `and **${format(last, 3)}** after ${steps}. It ends in **${this.end > 1 / 3 ? "order" : "disorder"}**${late}.`);
  }
}

define(Tipping);
