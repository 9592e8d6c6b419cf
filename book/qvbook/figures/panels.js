// Six phase diagrams. One can be enlarged, and a point shows the run that it is the mean of.
// A phone shows one diagram at a time, so that the run has room below it.

const STARTS = ["order", "disorder"];
const START_OF = { points: 0, open: 1 }; // by the style of a marker
const NARROW = 600; // pixels
const HEIGHTS = [205, 150]; // of a panel, before and after a point is picked

/** A time course from its changes, which are in ten-thousandths. */
function unpacked(changes) {
  let total = 0;
  return changes.map(change => (total += change) / 1e4);
}

class Panels extends Live {
  begin() {
    this.plots = this.data.panels.map((panel, n) => {
      if (n === 3) this.row();
      const onpick = (curve, i) => this.choose(n, START_OF[curve.style], i);
      return this.add(new Plot({ ...panel.axes, yticks: [0.2, 0.4, 0.6, 0.8], height: HEIGHTS[0] + 18 * (n >= 3), width: 280, onpick }));
    });
    this.enlargeable(this.plots, 350);
    this.row(0.7);
    this.course = this.add(new Plot({ height: 135, xlabel: "time $t$ (steps)", ylabel: "$c_{max}$", alt: "The time course of the picked run" }));
    this.course.element.hidden = true;
    this.letters = this.data.panels.map(panel => panel.axes.title[1]);
    this.chooser = this.choice("letter", this.letters.toSorted(), { label: "Plot" });
  }

  /** The run of another diagram must not stay under this one. */
  changed() {
    this.chosen = null;
    this.plots.forEach(plot => (plot.picked = null));
    this.course.element.hidden = true;
  }

  choose(panel, start, i) {
    this.chosen = { panel: this.data.panels[panel], start, i };
    this.plots.forEach((plot, n) => n === panel || (plot.picked = null));
    this.course.element.hidden = false;
    // The panels make room, so that they and the time course share one screen.
    this.plots.forEach((plot, n) => plot.element.style.setProperty("--height", `${HEIGHTS[1] + 18 * (n >= 3)}px`));
    this.set("letter", this.letters[panel]);
    this.draw();
    for (const part of [this.note, this.course.element]) part.scrollIntoView({ block: "nearest" });
  }

  draw() {
    const narrow = this.live.clientWidth < NARROW;
    this.chooser.hidden = !narrow;
    this.plots.forEach((plot, n) => {
      plot.element.hidden = narrow ? this.letters[n] !== this.values.letter : Boolean(this.enlarged) && plot !== this.enlarged;
      plot.element.querySelector(".enlarge").hidden = narrow;
    });
    this.plots.forEach((plot, n) => {
      const zoom = plot === this.enlarged ? 1.8 : 1;
      const marks = this.data.panels[n].marks.map(mark =>
        mark.style in MARKERS ? { ...mark, size: zoom * mark.size, pick: mark.style in START_OF } : mark);
      // Alone, a panel needs the labels that it otherwise shares.
      const [left, low] = [n % 3 === 0, n >= 3].map(edge => edge || narrow || plot === this.enlarged);
      plot.draw(marks, { xlabel: low ? "$p$" : "", ylabel: left ? "$c_{max}$ and $c_{min}$" : "" });
    });
    this.legend(this.data.panels.flatMap(panel => panel.marks));
    if (this.chosen) this.drawRun(this.chosen);
    else this.say("Pick a point, by click, tap or arrow keys, to see the run behind it. Where a ring lies on a dot, pick the spot again for the other run.");
  }

  drawRun({ panel, start, i }) {
    const colours = Object.keys(START_OF).map(style => panel.marks.find(mark => mark.style === style).colour);
    const [other, own] = [1 - start, start].map(s => ({ x: panel.t, y: unpacked(panel.course[s][i]), colour: colours[s] }));
    // The first steps down from consensus would squash all the rest.
    const late = [own, other].flatMap(({ y }) => y.filter((_, j) => panel.t[j] > panel.window[1] / 50));
    const [low, high] = [Math.min(...late), Math.max(...late)];
    const margin = 0.15 * (high - low);
    const p = `$p$ = ${format(panel.p[i], 3)}`;
    this.course.title = `${panel.axes.title}, ${p}, from ${STARTS[start]}`;
    this.course.draw(
      [{ style: "span", x: panel.window, colour: GUIDE }, { ...other, size: 1, opacity: 0.45 }, own],
      { xlim: [0, panel.window[1]], ylim: [low - margin, high + margin] },
    );
    const drift = `It is ${panel.drifting[start][i] ? "" : "not "}flagged as drifting.`;
    const error = panel.c_max_error[start][i];
    const why = panel.quenched ? "one draw of types cannot show how far another would move it" : "it changes too slowly to give one";
    const bar = error === null ? `, with no error bar: ${why}` : ` ± ${format(error, 5)}`;
    this.say(
      `Over the shaded steps this run has $c_{max}$ = **${format(panel.c_max[start][i], 5)}**${bar}. ` +
      `${drift} The faint line is the run from ${STARTS[1 - start]}.`,
    );
  }
}

define(Panels);
